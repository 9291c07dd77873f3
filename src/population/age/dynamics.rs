//! The parameters of an age-structured stock's dynamics.

use super::equilibrium::Equilibrium;
use super::schedule::{Schedules, YearSchedule};
use super::structure::Structure;
use super::year::YearModel;
use crate::data::LONG_TERM;
use crate::math::Lanes;
use crate::population::per_recruit::{MsyBasis, PerRecruitModel};
use crate::population::recruitment::Recruitment;
use crate::population::reference_points::ReferencePoints;
use crate::units::Year;
use std::sync::Arc;

/// The structure of a stock and its schedules, which is everything but its recruitment.
#[derive(Clone)]
pub struct LifeCycle {
    pub structure: Arc<Structure>,
    schedules: Arc<dyn Schedules>,
    /// The schedule of the reference points, and of every year after the end of the tables.
    long_term: Arc<YearSchedule>,
    /// The multiplier on natural mortality.
    pub m_multiplier: Lanes,
}

impl LifeCycle {
    pub fn new(structure: Arc<Structure>, schedules: Arc<dyn Schedules>, m_multiplier: Lanes) -> Self {
        Self { structure, long_term: Arc::new(schedules.in_year(LONG_TERM)), schedules, m_multiplier }
    }

    /// Returns whether a year comes before those that have the long-term schedule.
    pub fn has_own_schedule(&self, year: Year) -> bool {
        year < self.schedules.constant_from()
    }

    pub fn schedule(&self, year: Year) -> Arc<YearSchedule> {
        if self.has_own_schedule(year) {
            Arc::new(self.schedules.in_year(year))
        } else {
            self.long_term.clone()
        }
    }

    pub fn model<'a>(&'a self, schedule: &'a YearSchedule) -> YearModel<'a> {
        YearModel { structure: &self.structure, schedule, m_multiplier: &self.m_multiplier }
    }

    /// Returns the equilibrium with the long-term biology.
    pub fn equilibrium(&self) -> Equilibrium<'_> {
        Equilibrium::new(self.model(&self.long_term))
    }

    /// Returns the unfished spawning biomass per recruit, with the biology of one year.
    pub fn unfished_ssb_per_recruit(&self, year: Year) -> Lanes {
        Equilibrium::new(self.model(&self.schedule(year))).unfished_ssb_per_recruit()
    }
}

/// The parameters of an age-structured stock's dynamics, which fishing does not change.
#[derive(Clone)]
pub struct AgeDynamics {
    pub cycle: LifeCycle,
    pub recruitment: Recruitment,
    pub msy_basis: MsyBasis,
    pub points: ReferencePoints,
}

impl AgeDynamics {
    /// Returns the dynamics with the reference points of their own equilibrium.
    pub fn new(cycle: LifeCycle, recruitment: Recruitment, msy_basis: MsyBasis) -> Self {
        let points = cycle.equilibrium().reference_points(msy_basis, &recruitment);
        Self { cycle, recruitment, msy_basis, points }
    }
}
