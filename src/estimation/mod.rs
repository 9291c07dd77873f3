//! Estimation models, which estimate the state of the stock from observed data.

mod age_length;
mod cohort;
mod coordinates;
pub mod diagnostics;
mod fit;
mod optimiser;
mod parameter;
mod production;
mod productivity;
mod quantity;
mod regression;
mod resample;
mod reweighting;
pub mod search;
mod settings;
mod squares;
mod stock_recruit;
mod surplus;
mod warnings;

pub use age_length::FittedShare;
pub use cohort::Comparison;
pub use coordinates::Coordinates;
pub use fit::Fit;
pub use optimiser::Optimiser;
pub use parameter::Parameter;
pub use quantity::{Quantities, Quantity, STATUS, is_leading};
pub use resample::SimulatedErrors;
pub use reweighting::{Conflict, Reweighting};
pub use settings::{Declared, EstimatorSettings, Reweighted};
pub use squares::Squares;

use crate::data::{AvailableData, Data, Observations};
use crate::math::least_squares::{Goal, Objective, Point};
use crate::math::{Lanes, Mask};
use crate::noise::Residuals;
use crate::population::{Population, Stock};
use crate::problem::Problem;
use crate::units::Year;

/// A fitted harvest rate above this takes nearly all of the stock, or more than all of it.
const HIGH_F: f64 = 0.9;
/// The instantaneous F that corresponds to a harvest rate of 0.9.
const HIGH_INSTANT_F: f64 = 2.3;
const LN_TAU: f64 = 1.837_877_066_409_345_3;
/// The floor on sigma, which keeps the likelihood finite when a model fits its data exactly.
const LEAST_SIGMA: f64 = 1e-6;

/// A model that can be fitted. Its parameter values are passed as `at`, in the order of `parameters` and on
/// the transformed scale that the optimiser uses.
pub trait Estimator: Send + Sync {
    fn capabilities(&self) -> Capabilities;

    fn parameters(&self) -> &[Parameter];

    /// Returns the parameters for modification. Only a model that supports reweighting implements this.
    fn parameters_mut(&mut self) -> &mut [Parameter] {
        &mut []
    }

    /// Returns the sum of squares of each likelihood component, in the order of the sigma parameters.
    fn squares(&self, _available: AvailableData, _at: &[Lanes]) -> Vec<Squares> {
        Vec::new()
    }

    /// Returns the positions in the data of the indices that the model is fitted to.
    fn indices(&self) -> Vec<usize>;

    /// Returns a problem if the recorded data are too few for a fit.
    fn shortage(&self, data: &Data) -> Option<Problem>;

    fn likelihood<'a>(&'a self, available: AvailableData<'a>, freedom: Freedom) -> Box<dyn Likelihood + 'a>;

    fn quantities(&self, available: AvailableData, at: &[Lanes]) -> Quantities;

    /// Returns the residuals of the first lane, for each series that has any. The series of one data source
    /// are adjacent.
    fn residuals(&self, available: AvailableData, at: &[Lanes]) -> Vec<Residuals>;

    /// Returns the observed and fitted length compositions of the first lane.
    fn compositions(&self, _available: AvailableData, _at: &[Lanes]) -> Vec<FittedShare> {
        Vec::new()
    }

    /// Returns simulated data: the fitted values with new errors applied.
    fn simulate(&self, available: AvailableData, at: &[Lanes], errors: &SimulatedErrors) -> Observations;

    /// Returns the fitted curves of the first lane, such as the yield curve.
    fn relations(&self, available: AvailableData, at: &[Lanes]) -> Vec<Relation>;

    /// Returns the warnings that are specific to this kind of model, for the fit in the first lane.
    fn caveats(&self, _available: AvailableData, _at: &[Lanes]) -> Vec<String> {
        Vec::new()
    }

    /// Returns the lanes whose fit contradicts an assumption of the model, or `None` if the model has no
    /// assumption that a fit can contradict.
    fn contradiction(&self, _available: AvailableData, _at: &[Lanes]) -> Option<Contradiction> {
        None
    }

    /// Returns the tests of simpler link models against the fit in the first lane.
    fn comparisons(&self, _available: AvailableData, _at: &[Lanes]) -> Vec<Comparison> {
        Vec::new()
    }

    /// Returns the stock dynamics, or `None` for a model that ignores time and so has no stock to manage or
    /// project.
    fn dynamics(&self) -> Option<&dyn Dynamics>;
}

/// An assumption of the model that some lanes' fits contradict. A fit to the recorded data that contradicts
/// it is refused, and a refit that does so counts as failed.
pub struct Contradiction {
    pub lanes: Mask,
    /// The error to report, with the values of the first lane.
    pub problem: Problem,
}

/// Returns the lanes whose fit contradicts no assumption of the model.
pub fn is_consistent(estimator: &dyn Estimator, available: AvailableData, at: &[Lanes]) -> Mask {
    estimator.contradiction(available, at).map_or(Mask::ALL, |contradiction| !contradiction.lanes)
}

/// The stock dynamics of a fitted model.
pub trait Dynamics: Sync {
    /// Returns the estimated stock at the start of the year after the data.
    fn assess(&self, available: AvailableData, at: &[Lanes]) -> Estimate;

    /// Returns the estimated stock for a refit in the closed loop. It takes the whole solution, because the
    /// parameters alone may not determine a collapsed stock precisely.
    fn assess_refit(&self, available: AvailableData, solution: &Solution) -> Estimate {
        self.assess(available, &solution.at)
    }

    /// Returns the stock and its history, for use as an operating model.
    fn population(&self, available: AvailableData, at: &[Lanes]) -> Population;

    /// Returns the recruitment residuals of the first lane, if the model fits a stock–recruit curve.
    fn process_residuals(&self, _available: AvailableData, _at: &[Lanes]) -> Option<Residuals> {
        None
    }
}

/// Returns the error for a model without `Dynamics` that is used where a stock is needed.
pub fn no_dynamics_problem() -> Problem {
    Problem::new(
        "this estimator ignores time, or follows one cohort, so it has no stock to project or manage",
        "use a production model, or a cohort model of all ages",
    )
}

/// The properties of an estimator that the model-independent code depends on.
pub struct Capabilities {
    /// The family of the likelihood. Likelihoods can be compared only within one family.
    pub family: Option<String>,
    /// Whether the likelihood has second derivatives.
    pub smooth: bool,
    /// Whether the residuals are observation errors in the indices, as opposed to process errors.
    pub observation_error: bool,
    /// Whether the model's biomass is spawning biomass, as opposed to exploitable biomass.
    pub spawning: bool,
    /// An f above this takes nearly all of the stock.
    pub high_f: f64,
    /// The maximum number of restarts with which a refit checks an optimum that it has found. Clamped to
    /// between 1 and 4, it is also the number of batches of starting points in a multi-start. It is lower for
    /// a model that seldom has a second optimum or is expensive to fit.
    pub fresh_starts: usize,
    /// If true, iterative reweighting uses a loose tolerance, and keeps its optimum as a starting point for
    /// later fits.
    pub is_expensive: bool,
    /// Whether a scenario can give the parameters priors and fixed values.
    pub takes_priors: bool,
    /// Whether the model is fitted to length samples, which can be resampled only by their sampling units.
    pub reads_samples: bool,
    /// Whether the index drives the stock dynamics, and so cannot end before the catches do.
    pub needs_every_year: bool,
}

impl Capabilities {
    /// Returns the capabilities of a smooth biomass model with observation error in the indices.
    fn of_biomass(family: String) -> Self {
        Self {
            family: Some(family),
            smooth: true,
            observation_error: true,
            spawning: false,
            high_f: HIGH_F,
            fresh_starts: search::FRESH_STARTS,
            is_expensive: false,
            takes_priors: true,
            reads_samples: false,
            needs_every_year: false,
        }
    }

    /// Returns the capabilities of a smooth age-structured model, which reports spawning biomass and
    /// instantaneous F.
    fn of_ssb() -> Self {
        Self { family: None, spawning: true, high_f: HIGH_INSTANT_F, ..Self::of_biomass(String::new()) }
    }
}

/// A fitted curve, such as sustainable catch against biomass, with the historical points to plot beside it.
pub struct Relation {
    pub x: &'static str,
    pub y: &'static str,
    /// The fleet that the curve belongs to, or an empty string.
    pub series: String,
    pub curve: Vec<[f64; 2]>,
    pub recorded: Vec<[f64; 2]>,
}

/// Selects the parameters that the optimiser treats as free.
#[derive(Clone, Copy, PartialEq)]
pub enum Freedom {
    /// The estimated parameters that have no closed form.
    Searched,
    /// All the estimated parameters.
    All,
}

/// A negative log-likelihood, including the priors.
pub trait Likelihood: Objective {
    /// Returns the lanes that have enough data for a fit.
    fn can_fit(&self) -> Mask;

    /// Switches on any calculation that keeps a collapsed stock precise. The solution must then be read with `assess_refit`.
    fn prepare_for_collapse(&mut self) {}

    /// Returns the lanes in which the calculation for a collapsed stock applies.
    fn has_collapsed(&self, _point: &Point) -> Mask {
        Mask::NONE
    }

    /// Returns an evaluated starting point. For each dimension, `spread` gives a position from 0 to 1 within
    /// the plausible range.
    fn guess(&mut self, spread: &dyn Fn(usize) -> Lanes, lanes: Mask) -> Point;

    /// Returns an evaluated starting point near an earlier solution, for a warm start.
    fn resume(&mut self, earlier: &Solution, lanes: Mask) -> Point;

    /// Moves `point` to a local optimum, and returns the lanes that converged.
    fn minimise(&mut self, point: &mut Point, goal: Goal) -> Mask;
}

/// The result of a fit in each lane.
#[derive(Clone, Debug)]
pub struct Solution {
    pub at: Vec<Lanes>,
    /// The guide at the solution (ln(final biomass) for a production model), which warm-starts the next fit.
    pub guide: Lanes,
    /// The secant correction to the Hessian, which warm-starts the next year's fit. It may be empty.
    pub correction: Vec<Lanes>,
    /// The negative log-likelihood per observation, or NaN if it is unknown. The next fit uses it to detect
    /// new data that fit unexpectedly badly.
    pub mean_nll: Lanes,
    /// The lanes that converged, whether or not at a bound.
    pub found: Mask,
    pub at_bound: Mask,
}

#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Status {
    Converged,
    AtBound,
    Failed,
}

impl Status {
    pub fn of(found: Mask, at_bound: Mask, lane: usize) -> Self {
        match (found.holds(lane), at_bound.holds(lane)) {
            (false, _) => Self::Failed,
            (true, true) => Self::AtBound,
            (true, false) => Self::Converged,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::AtBound => "at-bound",
            Self::Failed => "failed",
        }
    }
}

/// An estimated stock at the start of a year, and f/f_msy in the year before.
pub struct Estimate {
    pub year: Year,
    pub stock: Box<dyn Stock>,
    pub last_f_ratio: Lanes,
    /// The lanes in which some year's fitted f is above `Capabilities::high_f`.
    pub has_high_f: Mask,
}

/// Converts a point to a solution that can serve as a warm start.
impl From<Point> for Solution {
    fn from(point: Point) -> Self {
        Self {
            mean_nll: Lanes::NAN,
            found: point.value.is_finite(),
            at: point.at,
            guide: point.guide,
            correction: Vec::new(),
            at_bound: Mask::NONE,
        }
    }
}
