//! From observed data to an estimate of the stock.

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
pub use settings::{Declared, EstimatorSettings};
pub use squares::Squares;

use crate::data::{AvailableData, Data, Observations};
use crate::math::least_squares::{Goal, Objective, Point};
use crate::math::{Lanes, Mask};
use crate::noise::Residuals;
use crate::population::{Population, Stock};
use crate::problem::Problem;
use crate::units::Year;

/// A fitted f above this takes nearly all of the stock, or more.
const HIGH_F: f64 = 0.9;
/// The instantaneous F that takes nine tenths of the fish.
const HIGH_INSTANT_F: f64 = 2.3;
const LN_TAU: f64 = 1.837_877_066_409_345_3;
/// Keeps a likelihood finite on data that the model fits exactly.
const LEAST_SIGMA: f64 = 1e-6;

/// A model that can be fitted. Its parameters are passed as `at`, in the order of `parameters`
/// and on the scale of the search.
pub trait Estimator: Send + Sync {
    fn capabilities(&self) -> Capabilities;

    fn parameters(&self) -> &[Parameter];

    /// The same, of a model whose components can be reweighted.
    fn parameters_mut(&mut self) -> &mut [Parameter] {
        &mut []
    }

    /// Those of each component, in the order of their sigmas.
    fn squares(&self, _available: AvailableData, _at: &[Lanes]) -> Vec<Squares> {
        Vec::new()
    }

    /// The indices that it is fitted to, by their place in the data.
    fn indices(&self) -> Vec<usize>;

    /// Why the recorded data are too few for a fit, if they are.
    fn shortage(&self, data: &Data) -> Option<Problem>;

    fn likelihood<'a>(&'a self, available: AvailableData<'a>, freedom: Freedom) -> Box<dyn Likelihood + 'a>;

    fn quantities(&self, available: AvailableData, at: &[Lanes]) -> Quantities;

    /// Those of lane 0, for each series that has any. The series of one source come together.
    fn residuals(&self, available: AvailableData, at: &[Lanes]) -> Vec<Residuals>;

    /// The fit in lane 0 to each sample by length.
    fn compositions(&self, _available: AvailableData, _at: &[Lanes]) -> Vec<FittedShare> {
        Vec::new()
    }

    /// The data as they might have been, with other errors.
    fn simulate(&self, available: AvailableData, at: &[Lanes], errors: &SimulatedErrors) -> Observations;

    /// Those of lane 0.
    fn relations(&self, available: AvailableData, at: &[Lanes]) -> Vec<Relation>;

    /// What this kind of model must warn of, at the fit in lane 0.
    fn caveats(&self, _available: AvailableData, _at: &[Lanes]) -> Vec<String> {
        Vec::new()
    }

    /// Says where a fit contradicts an assumption of the model, if it has an assumption that can be contradicted.
    fn contradiction(&self, _available: AvailableData, _at: &[Lanes]) -> Option<Contradiction> {
        None
    }

    /// The tests of simpler link models, at the fit in lane 0.
    fn comparisons(&self, _available: AvailableData, _at: &[Lanes]) -> Vec<Comparison> {
        Vec::new()
    }

    /// `None` for a model that ignores time, and so has no stock to manage or project.
    fn dynamics(&self) -> Option<&dyn Dynamics>;
}

/// An assumption that some fits contradict. Such a fit to the recorded data is refused, and such a refit fails.
pub struct Contradiction {
    pub lanes: Mask,
    /// The refusal, with the values of the first lane.
    pub problem: Problem,
}

/// The lanes whose fit contradicts no assumption of its model.
pub fn is_consistent(estimator: &dyn Estimator, available: AvailableData, at: &[Lanes]) -> Mask {
    estimator.contradiction(available, at).map_or(Mask::ALL, |contradiction| !contradiction.lanes)
}

/// What a model knows of the stock through time.
pub trait Dynamics: Sync {
    /// The stock at the start of the year after the data.
    fn assess(&self, available: AvailableData, at: &[Lanes]) -> Estimate;

    /// The same for a refit in the closed loop, whose parameters alone may not determine a collapsed stock precisely.
    fn assess_refit(&self, available: AvailableData, solution: &Solution) -> Estimate {
        self.assess(available, &solution.at)
    }

    /// The stock and its history, to serve as an operating model.
    fn population(&self, available: AvailableData, at: &[Lanes]) -> Population;

    /// The residuals of lane 0's recruitment, if the model fits a curve to it.
    fn process_residuals(&self, _available: AvailableData, _at: &[Lanes]) -> Option<Residuals> {
        None
    }
}

/// Why a model without `Dynamics` is refused where a stock is needed.
pub fn timeless() -> Problem {
    Problem::new(
        "this estimator ignores time, or follows one cohort, so it has no stock to project or manage",
        "use a production model, or a cohort model of all ages",
    )
}

/// What the general methods must know of an estimator.
pub struct Capabilities {
    /// Likelihoods can be compared only within one family.
    pub family: Option<String>,
    /// Whether the likelihood has second derivatives.
    pub smooth: bool,
    /// Whether its residuals are errors in the indices, and not in the stock's growth.
    pub observation_error: bool,
    /// Whether its biomass is that of the spawners, and not the exploitable one.
    pub spawning: bool,
    /// An f above this takes nearly all of the stock.
    pub high_f: f64,
    /// The most fresh starts that a refit checks its top from, and the batches of starts in a survey
    /// (from 1 to 4). Fewer where a second top is rare or a fit is dear.
    pub fresh_starts: usize,
    /// Whether a fit costs so much that a reweighting makes its fits roughly, and keeps their top as a start.
    pub is_expensive: bool,
    /// Whether a scenario can give its parameters priors and values.
    pub takes_priors: bool,
    /// Whether it is fitted to samples by length, which only their own units can make again.
    pub reads_samples: bool,
    /// Whether its index drives its stock, and so cannot end before the catches do.
    pub needs_every_year: bool,
}

impl Capabilities {
    /// That of a smooth model of biomass with its error in the indices.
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

    /// That of a smooth model by age, whose biomass is the spawners' and whose f is instantaneous.
    fn of_ssb() -> Self {
        Self { family: None, spawning: true, high_f: HIGH_INSTANT_F, ..Self::of_biomass(String::new()) }
    }
}

/// A fitted curve, such as sustainable catch against biomass, and the history's own points beside it.
pub struct Relation {
    pub x: &'static str,
    pub y: &'static str,
    /// The fleet that it is of, or an empty string.
    pub series: String,
    pub curve: Vec<[f64; 2]>,
    pub recorded: Vec<[f64; 2]>,
}

/// Which parameters a likelihood leaves to the search.
#[derive(Clone, Copy, PartialEq)]
pub enum Freedom {
    /// Those without a closed form.
    Searched,
    /// Every fitted one.
    All,
}

/// A negative log-likelihood, with the priors added.
pub trait Likelihood: Objective {
    /// The lanes whose data are enough for a fit.
    fn can_fit(&self) -> Mask;

    /// Switches on any calculation that keeps a collapsed stock precise. The solution must then be read with `assess_refit`.
    fn prepare_for_collapse(&mut self) {}

    /// The lanes in which that calculation applies.
    fn has_collapsed(&self, _point: &Point) -> Mask {
        Mask::NONE
    }

    /// A starting point. `spread` gives, for each dimension, a place from 0 to 1 in its plausible range.
    fn guess(&mut self, spread: &dyn Fn(usize) -> Lanes, lanes: Mask) -> Point;

    /// A starting point near an earlier solution.
    fn resume(&mut self, earlier: &Solution, lanes: Mask) -> Point;

    /// Moves `point` to the nearest top, and returns the lanes that got there.
    fn minimise(&mut self, point: &mut Point, goal: Goal) -> Mask;
}

/// A fit in each lane.
#[derive(Clone, Debug)]
pub struct Solution {
    pub at: Vec<Lanes>,
    /// The likelihood's guide, which the next fit starts from.
    pub guide: Lanes,
    /// What the search learnt of the curvature, which the next year's starts from. It may be empty.
    pub correction: Vec<Lanes>,
    /// The negative log-likelihood for each observation, by which the next fit knows a surprise. NaN if unknown.
    pub mean_nll: Lanes,
    /// The lanes that reached a top, on a bound or not.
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

/// A point to start from.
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
