//! The expected value of each data series in a year with time steps.

use super::dynamics::LengthDynamics;
use crate::data::{Age, Index, Measure, Part};
use crate::math::Lanes;
use crate::population::harvest::Observable;
use std::sync::Arc;

/// The numbers at the start of each time step of a year, and the harvest rates at length in that step.
#[derive(Clone)]
pub struct Seasons {
    pub dynamics: Arc<LengthDynamics>,
    pub numbers: Vec<Vec<Lanes>>,
    pub(super) harvest_rates: Vec<Vec<Lanes>>,
    /// The catch in weight of each time step.
    pub catches: Vec<Lanes>,
}

impl Observable for Seasons {
    /// A series that covers part of the year averages the stock at the start of each time step that overlaps that part.
    fn expected(&self, index: &Index) -> Lanes {
        let (dynamics, steps) = (&*self.dynamics, self.numbers.len());
        let mean = |[start, end]: [f64; 2], quantity: &dyn Fn(&[Lanes]) -> Lanes| {
            let first = ((start * steps as f64) as usize).min(steps - 1);
            let overlapping = &self.numbers[first..((end * steps as f64).ceil() as usize).max(first + 1)];
            overlapping.iter().map(|numbers| quantity(numbers)).sum::<Lanes>() / overlapping.len() as f64
        };
        let cells = |age: Age| {
            let first = (age - dynamics.frame().ages.start()) as usize * dynamics.cohort_size();
            first..first + dynamics.cohort_size()
        };
        match index.measure {
            Measure::Biomass(Part::Exploitable) => mean(index.timing.window(), &|numbers| {
                dynamics.selected_biomass(numbers, &dynamics.suitability[0])
            }),
            Measure::Biomass(Part::Spawning) => mean(index.timing.window(), &|numbers| dynamics.ssb(numbers)),
            Measure::Biomass(Part::AtSpawning) => dynamics.ssb(&self.numbers[0]),
            Measure::Biomass(Part::Total) => {
                mean(index.timing.window(), &|numbers| dynamics.biomass(numbers))
            }
            Measure::Numbers { age, window } => {
                mean(window, &|numbers| numbers[cells(age)].iter().copied().sum())
            }
            Measure::Lengths { fleet, step, bins } => dynamics.index(fleet, bins, &self.numbers[step]),
            Measure::Catch { age } => {
                let caught =
                    self.numbers.iter().zip(&self.harvest_rates).flat_map(|(numbers, harvest_rates)| {
                        numbers[cells(age)].iter().zip(harvest_rates.iter().cycle())
                    });
                caught.map(|(&number, &share)| number * share).sum()
            }
            Measure::Effort | Measure::LengthClass { .. } | Measure::MeanLength { .. } => Lanes::NAN,
        }
    }

    fn landed_at_length(&self, fleet: Option<&str>, edges: &[f64]) -> Option<Vec<Lanes>> {
        let (frame, fishery) = (self.dynamics.frame(), &self.dynamics.structure.fleets[0]);
        let in_bin = |bin: usize| -> Lanes {
            let steps = self.numbers.iter().zip(&self.harvest_rates);
            steps
                .map(|(numbers, rates)| {
                    rates[bin] * numbers[bin..].iter().step_by(frame.bins).copied().sum::<Lanes>()
                })
                .sum()
        };
        let landed: Vec<Lanes> = (0..frame.bins).map(in_bin).collect();
        let share_below =
            |bin: usize, length: f64| ((length - frame.middle(bin)) / frame.width + 0.5).clamp(0.0, 1.0);
        let in_class = |class: &[f64]| {
            landed
                .iter()
                .enumerate()
                .map(|(bin, &number)| number * (share_below(bin, class[1]) - share_below(bin, class[0])))
                .sum()
        };
        fleet.is_none_or(|name| name == fishery).then(|| edges.windows(2).map(in_class).collect())
    }
}
