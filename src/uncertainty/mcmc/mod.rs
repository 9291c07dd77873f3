//! Bayesian uncertainty by Hamiltonian Monte Carlo.
//!
//! JABBA's parameters and states are sampled together. Another state-space model has its parameters sampled with the
//! states integrated out by the Laplace approximation, and its states are then drawn from that approximation.

mod summary;
mod warnings;

use super::draws::Draws;
use super::outcome::{Method, Outcome};
use super::request::{FitContext, Request};
use crate::estimation::{Freedom, Posterior, Status};
use crate::math::hamiltonian::{Chains, Tuning, sample};
use crate::math::{Batch, LANES, Lanes};
use crate::problem::{Checked, Problem, Under};
use crate::units::counted;
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::Deserialize;
use summary::Values;

const USUAL: Tuning =
    Tuning { warmup: 400, iterations: 500, target_acceptance: 0.85, trajectory_length: 2.0, max_steps: 128 };
/// The defaults for a model that finds the mode of its states at every step.
const COSTLY: Tuning = Tuning { warmup: 150, iterations: 200, max_steps: 24, ..USUAL };
/// The most numbers that the draws may hold in all, which is 2 GB.
const MAX_VALUES: usize = 250_000_000;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Settings {
    /// The number of draws, over all 16 chains. By default 8000, or 3200 for SPiCT and SAM.
    #[schemars(range(min = 128, max = 200_000))]
    replicates: Option<usize>,
    /// The number of iterations of each chain that adapt the sampler and are discarded. By default 400, or 150 for SPiCT and SAM.
    #[schemars(range(min = 40, max = 100_000))]
    warmup: Option<usize>,
    /// The mean probability of acceptance that the step size is adapted to. By default 0.85.
    #[schemars(range(min = 0.5, max = 0.995))]
    target_acceptance: Option<f64>,
    /// The mean length of a trajectory, in standard deviations of the posterior. By default 2.
    #[schemars(range(min = 0.1, max = 50))]
    trajectory_length: Option<f64>,
}

pub struct Mcmc {
    tuning: Tuning,
    is_drawn_from: bool,
}

impl Settings {
    pub fn build(&self, FitContext { fit, recorded, .. }: FitContext, is_drawn_from: bool) -> Checked<Mcmc> {
        let likelihood = fit.likelihood(recorded.all(), Freedom::All).under(&["method"])?;
        likelihood.check_smooth().under(&["method"])?;
        if fit.estimator.length_samples().is_some() {
            let message =
                "a sum of squares of length proportions is not a true likelihood, so it gives no posterior";
            return Err(Problem::new(message, "use `method = \"block-bootstrap\"`").at("method"));
        }
        let is_joint = fit
            .estimator
            .state_space()
            .is_some_and(|model| model.joint_posterior(recorded.all(), &fit.solution.at).is_some());
        if likelihood.searched().free.is_empty() && !is_joint {
            return Err(Problem::new("the estimator has no free parameter to sample", "use another method")
                .at("method"));
        }
        let default = if likelihood.is_costly() && !is_joint { COSTLY } else { USUAL };
        let most = MAX_VALUES / (fit.estimates.len() + 2 * fit.solution.states.len());
        if self.replicates > Some(most) {
            return Err(Problem::new(
                "so many draws of this model need over 2 GB of memory",
                format!("use at most {}", counted(most)),
            )
            .at("replicates"));
        }
        let tuning = Tuning {
            warmup: self.warmup.unwrap_or(default.warmup),
            iterations: self.replicates.map_or(default.iterations, |draws| draws.div_ceil(LANES)),
            target_acceptance: self.target_acceptance.unwrap_or(default.target_acceptance),
            trajectory_length: self.trajectory_length.unwrap_or(default.trajectory_length),
            // A request for smaller steps or longer trajectories must not be undone by the limit on their number.
            max_steps: default.max_steps
                * if self.target_acceptance.or(self.trajectory_length).is_some() { 4 } else { 1 },
        };
        Ok(Mcmc { tuning, is_drawn_from })
    }
}

impl Mcmc {
    /// Returns the chains, whose draws have any states after the parameters.
    fn chains(&self, FitContext { fit, recorded, seed, .. }: FitContext, done: &dyn Fn()) -> Option<Chains> {
        let (available, state_space) = (recorded.all(), fit.estimator.state_space());
        let streams = Batch::nth(seed, LANES, 0).streams("mcmc");
        if let Some(mut posterior) =
            state_space.and_then(|model| model.joint_posterior(available, &fit.solution.at))
        {
            return sample(&mut *posterior, self.tuning, streams, done);
        }
        let mut likelihood = fit.likelihood(available, Freedom::All).ok()?;
        let mut posterior =
            Posterior::new(likelihood.coordinates(&fit.solution.at), fit.estimator.parameters());
        let mut chains = sample(&mut posterior, self.tuning, streams, done)?;
        chains.draws.par_iter_mut().enumerate().for_each(|(iteration, draw)| {
            let Some(laplace) = fit.estimator.state_space().map(|model| model.conditional(available, draw))
            else {
                return;
            };
            let mut streams = Batch::nth(seed, self.draws(), iteration).streams("states");
            let deviations = laplace
                .covariance_factor()
                .deviations(laplace.states().iter().map(|_| streams.normal()).collect());
            draw.extend(
                laplace
                    .states()
                    .iter()
                    .zip(deviations)
                    .map(|(&mode, deviation)| laplace.found().select(mode + deviation, f64::NAN)),
            );
        });
        Some(chains)
    }

    /// Returns the draws with their iterations in bit-reversed order. Their values are kept only if something draws from them.
    fn usable_draws(&self, chains: &Chains) -> Draws {
        let of_iteration = |draw: &[Lanes]| {
            let of_chain = |chain: usize| match draw.iter().all(|value| value[chain].is_finite()) {
                true => (
                    Status::Converged,
                    self.is_drawn_from.then(|| draw.iter().map(|value| value[chain]).collect()),
                ),
                false => (Status::Failed, None),
            };
            (0..LANES).map(of_chain).collect::<Vec<_>>()
        };
        Draws::new(
            bit_reversed_order(chains.draws.len())
                .into_iter()
                .flat_map(|iteration| of_iteration(&chains.draws[iteration])),
        )
    }
}

/// Returns the iterations in bit-reversed order, so that the first few draws are far apart in their chains.
fn bit_reversed_order(iterations: usize) -> Vec<usize> {
    let mut order: Vec<usize> = (0..iterations).collect();
    order.sort_by_key(|iteration| iteration.reverse_bits());
    order
}

impl Method for Mcmc {
    fn work(&self) -> usize {
        self.tuning.warmup + self.tuning.iterations
    }

    fn draws(&self) -> usize {
        LANES * self.tuning.iterations
    }

    fn describe(&self) -> String {
        format!("{} draws by Hamiltonian Monte Carlo", counted(self.draws()))
    }

    fn run(&self, subject: FitContext, request: &Request, done: &(dyn Fn(usize) + Sync)) -> Outcome {
        let Some(chains) = self.chains(subject, &|| done(1)) else {
            return Outcome {
                warnings: vec!["the posterior density is zero next to the best fit, so the chains cannot start. Give the parameters on a bound a prior.".into()],
                draws: Some(Draws::new((0..self.draws()).map(|_| (Status::Failed, None)))),
                ..Outcome::default()
            };
        };
        let values = Values::new(subject, &chains);
        let summary = values.summary(&chains, self.tuning.warmup);
        let intervals = values.intervals(request);
        let draws = self.usable_draws(&chains);
        Outcome {
            warnings: warnings::of(subject.fit, &summary, &draws, values.share_without_reference_points()),
            samples: values.samples(request, &bit_reversed_order(chains.draws.len())),
            draws: Some(draws),
            posterior: Some(summary),
            intervals,
            ..Outcome::default()
        }
    }
}
