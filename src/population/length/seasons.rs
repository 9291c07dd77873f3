//! What each series sees of a year with steps.

use super::Life;
use crate::data::{Age, Index, Measure, Part};
use crate::math::Lanes;
use std::sync::Arc;

/// A year as observers can see it: the numbers at the start of each step, and the shares taken in it.
#[derive(Clone)]
pub struct Seasons {
    pub life: Arc<Life>,
    pub numbers: Vec<Vec<Lanes>>,
    pub(super) taken: Vec<Vec<Lanes>>,
}

impl Seasons {
    /// A window sees the stock at the start of each step that it touches. An effort is not measured here.
    pub(in crate::population) fn measure(&self, index: &Index) -> Lanes {
        let (life, steps) = (&*self.life, self.numbers.len());
        let mean = |[start, end]: [f64; 2], of: &dyn Fn(&[Lanes]) -> Lanes| {
            let first = ((start * steps as f64) as usize).min(steps - 1);
            let touched = &self.numbers[first..((end * steps as f64).ceil() as usize).max(first + 1)];
            touched.iter().map(|numbers| of(numbers)).sum::<Lanes>() / touched.len() as f64
        };
        let cells = |age: Age| {
            let first = (age - life.frame().ages.start()) as usize * life.cohort_size();
            first..first + life.cohort_size()
        };
        match index.measure {
            Measure::Biomass(Part::Exploitable) => {
                mean(index.timing.window(), &|numbers| life.weigh(numbers, &life.suitability[0]))
            }
            Measure::Biomass(Part::Spawning) => mean(index.timing.window(), &|numbers| life.ssb(numbers)),
            Measure::Biomass(Part::Total) => mean(index.timing.window(), &|numbers| life.biomass(numbers)),
            Measure::Numbers { age, window } => {
                mean(window, &|numbers| numbers[cells(age)].iter().copied().sum())
            }
            Measure::Lengths { fleet, step, bins } => life.index(fleet, bins, &self.numbers[step]),
            Measure::Catch { age } => {
                let caught = self
                    .numbers
                    .iter()
                    .zip(&self.taken)
                    .flat_map(|(numbers, taken)| numbers[cells(age)].iter().zip(taken.iter().cycle()));
                caught.map(|(&number, &share)| number * share).sum()
            }
            Measure::Effort => f64::NAN.into(),
        }
    }
}
