//! The results of an assessment by age as plain numbers, for methods that also accept them from a table.

use crate::data::Age;
use crate::math::exp;
use crate::units::Year;
use std::ops::{Range, RangeInclusive};

#[derive(Clone, Debug)]
pub struct AssessmentTable {
    pub first_year: Year,
    pub ages: RangeInclusive<Age>,
    pub plus_group: bool,
    /// The ages of the mean F, counted from the first age.
    pub f_ages: Option<Range<usize>>,
    /// The values by year of catch, and by age.
    pub years: Vec<Vec<AgeInYear>>,
}

/// Returns the positions of the `chosen` ages among `all` the ages, or `None` unless they are a range within them.
pub fn age_positions(chosen: RangeInclusive<Age>, all: &RangeInclusive<Age>) -> Option<Range<usize>> {
    let is_within = !chosen.is_empty() && all.contains(chosen.start()) && all.contains(chosen.end());
    is_within.then(|| (chosen.start() - all.start()) as usize..(chosen.end() + 1 - all.start()) as usize)
}

#[derive(Clone, Copy, Debug)]
pub struct AgeInYear {
    pub numbers: f64,
    pub f: f64,
    pub m: f64,
    /// The weight in the stock times the share that is mature.
    pub fecundity: f64,
    pub catch_weight: f64,
    /// The weight that is landed for each fish that is caught.
    pub landed_weight: f64,
    pub f_before_spawning: f64,
    pub m_before_spawning: f64,
}

impl AgeInYear {
    pub fn spawning_biomass(&self) -> f64 {
        self.numbers
            * self.fecundity
            * exp(-self.f * self.f_before_spawning - self.m * self.m_before_spawning)
    }
}
