//! What happened to a stock in a year, as any series can see it.

use super::age::Cohort;
use super::age::baranov::presence;
use super::length::Seasons;
use crate::data::{Index, Measure, Part, Timing};
use crate::math::{Lanes, vectorised};

#[derive(Clone)]
pub struct Harvest {
    pub catch: Lanes,
    pub f: Lanes,
    /// What `Stock::biomass` was at the start of the year.
    pub start_biomass: Lanes,
    /// The year's mean biomass, for a stock without ages.
    pub mid_biomass: Lanes,
    /// None for a stock without ages.
    pub cohorts: Vec<Cohort>,
    /// In their place, for a stock with lengths.
    pub seasons: Option<Seasons>,
}

impl Harvest {
    pub(super) fn of_biomass(catch: Lanes, f: Lanes, start_biomass: Lanes, mid_biomass: Lanes) -> Self {
        Self { catch, f, start_biomass, mid_biomass, cohorts: Vec::new(), seasons: None }
    }

    pub(super) fn of_lengths(catch: Lanes, f: Lanes, start_biomass: Lanes, seasons: Seasons) -> Self {
        Self { seasons: Some(seasons), ..Self::of_biomass(catch, f, start_biomass, f64::NAN.into()) }
    }

    pub(super) fn of_ages(catch: Lanes, f: Lanes, cohorts: Vec<Cohort>) -> Self {
        let start_biomass =
            cohorts.iter().map(|cohort| cohort.numbers * (cohort.class.weight * cohort.class.maturity)).sum();
        Self { catch, f, start_biomass, mid_biomass: f64::NAN.into(), cohorts, seasons: None }
    }

    /// What a series measures, before its catchability. An age must be one of the stock's.
    pub fn measure(&self, index: &Index) -> Lanes {
        if let Some(seasons) = self.seasons.as_ref().filter(|_| index.measure != Measure::Effort) {
            return seasons.measure(index);
        }
        let mean = |cohort: &Cohort, window| {
            vectorised(
                #[inline(always)]
                || cohort.numbers * presence(cohort.f + cohort.class.m, window),
            )
        };
        let of_age = |age| &self.cohorts[(age - self.cohorts[0].age) as usize];
        match index.measure {
            Measure::Effort => self.f,
            Measure::Lengths { .. } => f64::NAN.into(),
            Measure::Biomass(_) if self.cohorts.is_empty() && index.timing == Timing::Start => {
                self.start_biomass
            }
            Measure::Biomass(_) if self.cohorts.is_empty() => self.mid_biomass,
            Measure::Biomass(part) => self
                .cohorts
                .iter()
                .map(|cohort| mean(cohort, index.timing.window()) * cohort.weight_in(part))
                .sum(),
            Measure::Numbers { age, window } => mean(of_age(age), window),
            Measure::Catch { age } => of_age(age).f * mean(of_age(age), [0.0, 1.0]),
        }
    }
}

impl Cohort {
    /// What each fish adds to that part of the biomass.
    fn weight_in(&self, part: Part) -> Lanes {
        match part {
            Part::Exploitable => self.selectivity * self.class.catch_weight,
            Part::Spawning => (self.class.weight * self.class.maturity).into(),
            Part::Total => self.class.weight.into(),
        }
    }
}
