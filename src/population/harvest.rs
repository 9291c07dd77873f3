//! The outcome of one year of fishing, from which the expected value of any data series is computed.

use super::age::Cohort;
use super::age::baranov::mean_survival;
use super::length::Seasons;
use crate::data::{Index, Measure, Part, Timing};
use crate::math::{Lanes, vectorised};

#[derive(Clone)]
pub struct Harvest {
    pub catch: Lanes,
    pub f: Lanes,
    /// The value of `Stock::biomass` at the start of the year.
    pub start_biomass: Lanes,
    /// The mean biomass over the year for a production model, and NaN for other models.
    pub mid_biomass: Lanes,
    /// The state of each age. It is empty unless the model is structured by age alone.
    pub cohorts: Vec<Cohort>,
    /// The state in each time step, for an age–length model.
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

    /// Returns the quantity that a series measures, before catchability is applied. If the series is for one
    /// age, the stock must have that age.
    pub fn measure(&self, index: &Index) -> Lanes {
        if let Some(seasons) = self.seasons.as_ref().filter(|_| index.measure != Measure::Effort) {
            return seasons.measure(index);
        }
        let mean_numbers = |cohort: &Cohort, window| {
            vectorised(
                #[inline(always)]
                || cohort.numbers * mean_survival(cohort.f + cohort.class.m, window),
            )
        };
        let cohort_at = |age| &self.cohorts[(age - self.cohorts[0].age) as usize];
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
                .map(|cohort| mean_numbers(cohort, index.timing.window()) * cohort.weight_in(part))
                .sum(),
            Measure::Numbers { age, window } => mean_numbers(cohort_at(age), window),
            Measure::Catch { age } => cohort_at(age).f * mean_numbers(cohort_at(age), [0.0, 1.0]),
        }
    }
}

impl Cohort {
    /// Returns the contribution of one fish to the given part of the biomass.
    fn weight_in(&self, part: Part) -> Lanes {
        match part {
            Part::Exploitable => self.selectivity * self.class.catch_weight,
            Part::Spawning => (self.class.weight * self.class.maturity).into(),
            Part::Total => self.class.weight.into(),
        }
    }
}
