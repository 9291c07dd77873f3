//! JABBA's exact posterior of the parameters and the states together.

use super::density::{Density, Variables};
use super::model::{EARLY_SIGMA, INITIAL, Jabba, PROCESS_SIGMA};
use crate::data::AvailableData;
use crate::estimation::estimator::StateSpace;
use crate::estimation::solution::Solution;
use crate::math::hamiltonian::{Point, Target, Tuning, sample};
use crate::math::laplace::{NodeId, Recorder, Tape};
use crate::math::{Batch, LANES, Lanes, Mask, quantile};
use crate::units::Year;

/// The short sample from which a procedure takes its medians.
const REFIT: Tuning =
    Tuning { warmup: 150, iterations: 150, target_acceptance: 0.8, trajectory_length: 2.0, max_steps: 64 };

pub struct JointPosterior {
    tape: Tape,
    /// The values of all the tape's parameters, and the positions among them that are sampled.
    inputs: Vec<Lanes>,
    sampled: Vec<usize>,
    /// The nodes of the model's parameters and states.
    drawn: Vec<NodeId>,
}

impl JointPosterior {
    /// Returns the posterior of data that are the same in every lane, centred on the approximation's estimates `at`.
    pub fn new(model: &Jabba, available: AvailableData, at: &[Lanes]) -> Self {
        let (count, states) = (model.parameters.len(), model.states(available, at));
        let years =
            || model.links.iter().flat_map(|link| model.values(link, available).years.iter().copied());
        let observed = years().min().unwrap_or(Year::MAX)..=years().max().unwrap_or(Year::MIN);

        let mut inputs = [&at[..count], &states].concat();
        let first_deviation = states[0] - model.parameters[INITIAL].transform.to_logarithm(at[INITIAL]);
        let deviations =
            [first_deviation].into_iter().chain(model.history(available, &inputs).process_deviations());
        let ln_depletions = inputs[count..].iter_mut().step_by(model.states_in_a_year());
        for ((year, deviation), input) in (available.first_year()..).zip(deviations).zip(ln_depletions) {
            if !observed.contains(&year) {
                *input = deviation
                    / if year < model.full_process_error_from {
                        EARLY_SIGMA.into()
                    } else {
                        at[PROCESS_SIGMA].fast_exp()
                    };
            }
        }

        let recorder = Recorder::new(0, inputs.len());
        let terms = Density::new(model, &recorder, Variables::Sampled { observed }).record(available);
        let drawn = (0..count).chain(terms.states.iter().map(|state| state.node())).collect();
        let sampled = (0..inputs.len())
            .filter(|&slot| model.parameters.get(slot).is_none_or(|parameter| parameter.is_fitted()))
            .collect();
        Self { tape: recorder.finish(), inputs, sampled, drawn }
    }
}

impl Target for JointPosterior {
    fn centre(&self) -> Vec<f64> {
        self.sampled.iter().map(|&slot| self.inputs[slot].first()).collect()
    }

    fn evaluate(&mut self, point: &mut Point) {
        self.sampled.iter().zip(&point.position).for_each(|(&slot, &value)| self.inputs[slot] = value);
        point.value = self.tape.evaluate(&[], &self.inputs);
        let gradient = self.tape.gradient();
        point.gradient.clear();
        point.gradient.extend(self.sampled.iter().map(|&slot| gradient[slot]));
        point.draw.clear();
        point.draw.extend(self.drawn.iter().map(|&node| self.tape.value(node)));
    }
}

impl Jabba {
    /// Replaces each lane's parameters and states by their posterior medians. The random numbers are the same for all
    /// data, so the result depends on nothing else.
    pub(super) fn sampled_medians(&self, available: AvailableData, approximation: Solution) -> Solution {
        let (observations, mut solution) = (available.to_owned(), approximation.clone());
        for lane in (0..LANES).filter(|&lane| approximation.found.holds(lane)) {
            let start = approximation.lane(lane);
            let mut posterior = JointPosterior::new(
                self,
                observations.of_lane(lane).all(),
                &[start.at, start.states].concat(),
            );
            let Some(chains) =
                sample(&mut posterior, REFIT, Batch::nth(0, LANES, 0).streams("refit"), &|| ())
            else {
                solution.found &= Mask::from_fn(|other| other != lane);
                continue;
            };
            for (position, estimate) in solution.at.iter_mut().chain(&mut solution.states).enumerate() {
                let mut values: Vec<f64> = chains.draws.iter().flat_map(|draw| draw[position].0).collect();
                values.sort_unstable_by(f64::total_cmp);
                estimate.0[lane] = quantile(&values, 0.5);
            }
        }
        solution
    }
}
