//! Asymptotic normal intervals from the inverse Hessian and the delta method (Restrepo and Kell 2002, 4.1
//! and A2).
//!
//! ```text
//! Cov(θ) = H⁻¹
//! Var(g) = ∇gᵀ H⁻¹ ∇g
//! ```
//!
//! H is the Hessian of the negative log-likelihood at the optimum, and g is any derived quantity. The
//! interval is g exp(±z sd / g) for a positive quantity, and g ± z sd otherwise. A state-space model adds the variance
//! that its states give g at fixed parameters.

use super::draws::Draws;
use super::intervals::{End, Interval};
use super::outcome::{Covariance, Method, Outcome};
use super::request::{FitContext, Request};
use super::states::States;
use crate::estimation::{Coordinates, Fit, Freedom, Quantity, Status};
use crate::math::distributions::normal_quantile;
use crate::math::{Batch, CentralDifferences, Lanes, cholesky, exp, inverse, product};
use crate::problem::{Checked, Problem, Under};
use crate::units::rounded;
use ndarray::{Array1, Array2};
use schemars::JsonSchema;
use serde::Deserialize;

/// The step of the central differences. The Hessian is found by differencing the analytic gradient.
const STEP: f64 = 1e-5;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Settings {
    /// The number of draws for operating models and projections. By default 1000.
    #[schemars(range(min = 1, max = 200_000))]
    replicates: Option<usize>,
}

pub struct Hessian {
    draws: Option<usize>,
}

impl Hessian {
    pub const WITHOUT_DRAWS: Self = Self { draws: None };
}

impl Settings {
    pub fn build(&self, subject: FitContext, drawn_from: bool) -> Checked<Hessian> {
        let likelihood = subject.fit.likelihood(subject.recorded.all(), Freedom::All);
        likelihood.and_then(|likelihood| likelihood.check_smooth()).under(&["method"])?;
        if self.replicates.is_some() && !drawn_from {
            return Err(Problem::no_effect(
                "replicates",
                "no operating model or projection draws from this Hessian",
            ));
        }
        Ok(Hessian { draws: drawn_from.then(|| self.replicates.unwrap_or(1000)) })
    }
}

/// The derivatives at the optimum with respect to each coordinate that is not on a bound. Each matrix has a
/// column for each of `axes`.
struct Derivatives {
    axes: Vec<usize>,
    hessian: Array2<f64>,
    parameters: Array2<f64>,
    quantities: Array2<f64>,
    /// The derivatives of the mode of a state-space model's states.
    states: Array2<f64>,
}

impl Derivatives {
    fn new(
        coordinates: &mut dyn Coordinates,
        FitContext { fit, recorded, .. }: FitContext,
        state_count: usize,
    ) -> Self {
        let (free, centre) = (coordinates.free().to_vec(), coordinates.centre());
        let axes: Vec<usize> =
            (0..free.len()).filter(|&i| !free[i].at_bound(&fit.solution.at).any()).collect();
        let matrix = |rows: usize| Array2::zeros((rows, axes.len()));
        let (mut hessian, mut parameters, mut quantities) =
            (matrix(axes.len()), matrix(axes.len()), matrix(fit.estimates.len()));
        let mut states = matrix(state_count);
        for differences in CentralDifferences::cover(axes.len(), STEP) {
            let shifted = |i: usize| {
                centre[i] + axes.binary_search(&i).map_or(Lanes::ZERO, |axis| differences.shift(axis))
            };
            let point = coordinates.evaluate(&(0..free.len()).map(shifted).collect::<Vec<_>>());
            let record = |matrix: &mut Array2<f64>, values: Vec<Lanes>| {
                for (row, values) in values.into_iter().enumerate() {
                    for (axis, derivative) in differences.derivatives(values) {
                        matrix[[row, axis]] = derivative;
                    }
                }
            };
            record(&mut hessian, axes.iter().map(|&i| point.gradient[i]).collect());
            record(
                &mut parameters,
                axes.iter()
                    .map(|&i| free[i].slot)
                    .map(|slot| fit.estimator.parameters()[slot].transform.to_logarithm(point.at[slot]))
                    .collect(),
            );
            let mode = fit
                .estimator
                .state_space()
                .map_or(Vec::new(), |model| model.conditional(recorded.all(), &point.at).states().to_vec());
            record(
                &mut quantities,
                fit.estimator.quantities(recorded.all(), &[&point.at[..], &mode].concat()).values,
            );
            record(&mut states, mode);
        }
        Self { axes, hessian, parameters, quantities, states }
    }
}

impl Method for Hessian {
    fn work(&self) -> usize {
        1
    }

    fn draws(&self) -> usize {
        self.draws.unwrap_or(0)
    }

    fn describe(&self) -> String {
        "the Hessian".into()
    }

    fn run(&self, subject: FitContext, request: &Request, done: &(dyn Fn(usize) + Sync)) -> Outcome {
        let fit = subject.fit;
        let Ok(mut likelihood) = fit.likelihood(subject.recorded.all(), Freedom::All) else {
            return Outcome::default();
        };
        let mut coordinates = likelihood.coordinates(&fit.solution.at);
        let states = States::of(subject);
        let derivatives = Derivatives::new(&mut *coordinates, subject, states.count());
        done(1);
        let Some(covariance) = inverse(&((&derivatives.hessian + &derivatives.hessian.t()) / 2.0)) else {
            let warning = "the likelihood is flat in some direction at the optimum, so the Hessian gives no intervals. Use a profile, or fix a parameter.";
            return Outcome {
                warnings: vec![warning.into()],
                draws: self.draws.map(|count| Draws::new((0..count).map(|_| (Status::Failed, None)))),
                ..Outcome::default()
            };
        };
        let root = cholesky(&covariance);
        let loadings = product(derivatives.quantities.view(), root.view());
        let state_variances = states.variances(subject);
        let z = normal_quantile(0.5 + 0.5 * request.level);
        let interval = |&i: &usize| {
            let (estimate, sd) = (
                &fit.estimates[i],
                (loadings.row(i).iter().map(|loading| loading * loading).sum::<f64>() + state_variances[i])
                    .sqrt(),
            );
            // An interval on the log scale stays positive, and has better coverage.
            let end = |z: f64| {
                if estimate.0.is_positive() && estimate.1 > 0.0 {
                    estimate.1 * exp(z * sd / estimate.1)
                } else {
                    estimate.1 + z * sd
                }
            };
            // A quantity that a bound holds fixed has zero variance, but that does not make it known.
            let is_fixed_by_bound = fit.status() == Status::AtBound && sd <= 1e-9 * estimate.1.abs();
            let ends = [end(-z), end(z)].map(|end| {
                if end.is_finite() && !is_fixed_by_bound { End::At(end) } else { End::Open(None) }
            });
            (sd.is_finite() && estimate.1.is_finite()).then(|| Interval {
                sd: (!is_fixed_by_bound).then_some(sd),
                ..Interval::new("normal", estimate, request.level, ends)
            })
        };
        let labels: Vec<&Quantity> = derivatives
            .axes
            .iter()
            .map(|&i| &fit.estimator.parameters()[coordinates.free()[i].slot].quantity)
            .collect();
        let covariances = covariances(&labels, &product(derivatives.parameters.view(), root.view()));
        Outcome {
            intervals: request.quantities.iter().filter_map(interval).collect(),
            warnings: warnings(&covariances, fit),
            draws: self.draws.map(|count| {
                draw(&mut *coordinates, &derivatives, &root, &states, Batch::cover(subject.seed, count))
            }),
            covariances,
            ..Outcome::default()
        }
    }
}

fn covariances(labels: &[&Quantity], loadings: &Array2<f64>) -> Vec<Covariance> {
    let matrix = product(loadings.view(), loadings.t());
    let entry = |((i, j), &covariance): ((usize, usize), &f64)| Covariance {
        pair: [labels[i].clone(), labels[j].clone()],
        covariance,
        correlation: (covariance / (matrix[[i, i]] * matrix[[j, j]]).sqrt()).clamp(-1.0, 1.0),
    };
    matrix.indexed_iter().map(entry).filter(|entry| entry.correlation.is_finite()).collect()
}

fn warnings(covariances: &[Covariance], fit: &Fit) -> Vec<String> {
    let other_method = match fit.estimator.simulator() {
        None if fit.estimator.state_space().is_some() => "a profile or `method = \"mcmc\"`",
        _ => "a profile or a bootstrap",
    };
    let widest = covariances
        .iter()
        .filter(|entry| entry.pair[0] == entry.pair[1])
        .max_by(|a, b| a.covariance.total_cmp(&b.covariance));
    let wide = widest.filter(|entry| entry.covariance > 0.25).map(|entry| {
        format!("the sd of ln `{}` is {}, too wide for the normal approximation to be trusted. Use {other_method}.", entry.pair[0], rounded(entry.covariance.sqrt(), 2))
    });
    let held = (fit.status() == Status::AtBound)
        .then(|| "a parameter on its bound is taken as known, so these intervals are too narrow.".to_owned());
    wide.into_iter().chain(held).collect()
}

/// Draws parameters from the multivariate normal approximation, in the fit's transformed coordinates. Most
/// normal draws of the untransformed parameters would miss the likelihood's narrow, curved ridge.
fn draw(
    coordinates: &mut dyn Coordinates,
    derivatives: &Derivatives,
    root: &Array2<f64>,
    states: &States,
    batches: Vec<Batch>,
) -> Draws {
    let (axes, state_loadings) = (&derivatives.axes, product(derivatives.states.view(), root.view()));
    let centre: Array1<f64> = coordinates.centre();
    let draw_batch = |batch: Batch| {
        let mut streams = batch.streams("hessian");
        let normals: Vec<Lanes> = axes.iter().map(|_| streams.normal()).collect();
        let mut drawn: Vec<Lanes> = centre.iter().map(|&value| value.into()).collect();
        for (&axis, row) in axes.iter().zip(root.rows()) {
            drawn[axis] +=
                row.iter().zip(&normals).map(|(&loading, &normal)| loading * normal).sum::<Lanes>();
        }
        let mut point = coordinates.evaluate(&drawn);
        point.at.extend(states.draw(&state_loadings, &normals, &mut streams));
        let lane = move |lane: usize| match point.inside.holds(lane) {
            true => (Status::Converged, Some(point.at.iter().map(|at| at[lane]).collect())),
            false => (if point.nll[lane].is_finite() { Status::AtBound } else { Status::Failed }, None),
        };
        (0..batch.size).map(lane)
    };
    Draws::new(batches.into_iter().flat_map(draw_batch))
}
