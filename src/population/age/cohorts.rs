//! The expected value of each data series in a year of an age-structured stock.

use super::baranov::mean_survival;
use super::biology::AgeClass;
use crate::data::{Age, Index, Measure, Part};
use crate::math::buffer::pooled;
use crate::math::{Buffer, Lanes, vectorised};
use crate::population::harvest::Observable;

/// The state of one age in one year.
pub struct Cohort {
    pub age: Age,
    /// The numbers at the start of the year.
    pub numbers: Lanes,
    pub f: Lanes,
    pub selectivity: Lanes,
    pub class: AgeClass,
}

pooled!(Cohort);

impl Cohort {
    /// Returns the mean numbers within a part of the year.
    fn mean_numbers(&self, window: [f64; 2]) -> Lanes {
        vectorised(
            #[inline(always)]
            || self.numbers * mean_survival(self.f + self.class.m, window),
        )
    }

    /// Returns the contribution of one fish to the given part of the biomass.
    fn weight_in(&self, part: Part) -> Lanes {
        match part {
            Part::Exploitable => self.selectivity * self.class.catch_weight,
            Part::Spawning => (self.class.weight * self.class.maturity).into(),
            Part::AtSpawning => self.class.survival_to_spawning(self.f) * self.weight_in(Part::Spawning),
            Part::Total => self.class.weight.into(),
        }
    }
}

/// All ages of one year, from the youngest.
pub struct Cohorts(pub Buffer<Cohort>);

impl Cohorts {
    /// Returns the mature biomass at the start of the year.
    pub fn mature_biomass(&self) -> Lanes {
        self.0.iter().map(|cohort| cohort.numbers * (cohort.class.weight * cohort.class.maturity)).sum()
    }

    fn at(&self, age: Age) -> &Cohort {
        &self.0[(age - self.0[0].age) as usize]
    }
}

impl Observable for Cohorts {
    fn expected(&self, index: &Index) -> Lanes {
        match index.measure {
            Measure::Biomass(part @ Part::AtSpawning) => {
                self.0.iter().map(|cohort| cohort.numbers * cohort.weight_in(part)).sum()
            }
            Measure::Biomass(part) => self
                .0
                .iter()
                .map(|cohort| cohort.mean_numbers(index.timing.window()) * cohort.weight_in(part))
                .sum(),
            Measure::Numbers { age, window } => self.at(age).mean_numbers(window),
            // This is the Baranov catch equation: C = F × the mean numbers over the year.
            Measure::Catch { age } => self.at(age).f * self.at(age).mean_numbers([0.0, 1.0]),
            Measure::Effort | Measure::Lengths { .. } => Lanes::NAN,
        }
    }
}
