//! What a short-term forecast needs from a stock, besides advancing it.

use super::dynamics::AgeDynamics;
use super::fishing::Fishery;
use super::stock::AgeStock;
use crate::math::Lanes;
use crate::population::recruitment::{Curve, Recruitment};
use std::ops::Range;
use std::sync::Arc;

impl AgeStock {
    /// Returns this year's spawning biomass at the time of spawning, if the stock is fished at `f`.
    pub fn spawning_biomass_at(&self, f: Lanes) -> Lanes {
        self.model().ssb(&Fishery::open(self.model()).fish_at_f(f, &self.numbers).within)
    }

    /// Returns the mean F over some ages, counted from the first, for each unit of `f`.
    pub fn f_bar_per_f(&self, ages: Range<usize>) -> Lanes {
        self.model().f_bar(&Fishery::open(self.model()).fish_at_f(Lanes::ONE, &self.numbers).within, ages)
    }

    /// Makes the recruitment of every later year constant, and that of this year too if `from_now`.
    pub fn assume_recruits(&mut self, recruits: Lanes, from_now: bool) {
        let recruitment = Recruitment::new(Curve::Mean, recruits, Lanes::ONE);
        self.dynamics = Arc::new(AgeDynamics { recruitment, ..AgeDynamics::clone(&self.dynamics) });
        let ages = self.model().structure.age_count();
        for (cell, &share) in
            self.numbers.iter_mut().step_by(ages).zip(&self.schedule.recruit_shares).filter(|_| from_now)
        {
            *cell = recruits * share;
        }
    }
}
