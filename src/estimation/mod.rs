//! From observed data to an estimate of the stock.

mod fit;
mod parameter;
pub mod production;
mod quantity;
pub mod search;
mod warnings;

pub use fit::Fit;
pub use parameter::Parameter;
pub use quantity::{Quantities, Quantity};

use crate::data::{Data, Seen};
use crate::math::least_squares::{Objective, Point};
use crate::math::{Lanes, Mask};
use crate::noise::{ErrorSettings, Residuals};
use crate::population::{Population, Stock};
use crate::problem::{Checked, Problem};
use crate::units::Year;
use schemars::JsonSchema;
use serde::Deserialize;
use std::sync::Arc;

/// An estimation model.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(tag = "model", rename_all = "kebab-case")]
pub enum EstimatorSettings {
    /// A surplus production model, fitted to abundance indices.
    Production(Box<production::Settings>),
    /// No fit: the true stock, seen with an error.
    Shortcut {
        /// The error in the biomass. The reference points are the true ones.
        errors: ErrorSettings,
    },
}

/// What an `[estimators.NAME]` table stands for.
#[derive(Clone)]
pub enum Declared {
    Model(Arc<dyn Estimator>),
    Shortcut(ErrorSettings),
}

impl EstimatorSettings {
    pub fn build(&self, data: &Data) -> Checked<Declared> {
        Ok(match self {
            Self::Production(settings) => Declared::Model(Arc::new(settings.build(data)?)),
            Self::Shortcut { errors } => Declared::Shortcut(errors.clone()),
        })
    }
}

/// A model that can be fitted. Its parameters are passed as `at`, in the order of `parameters`
/// and on the scale of the search.
pub trait Estimator: Send + Sync {
    fn parameters(&self) -> &[Parameter];

    /// The indices that it is fitted to, by their place in the data.
    fn indices(&self) -> Vec<usize>;

    /// Why the recorded data are too few for a fit, if they are.
    fn shortage(&self, data: &Data) -> Option<Problem>;

    fn likelihood<'a>(&'a self, seen: Seen<'a>, freedom: Freedom) -> Box<dyn Likelihood + 'a>;

    /// The stock at the start of the year after the data.
    fn assess(&self, seen: Seen, at: &[Lanes]) -> Estimate;

    /// The stock and its history, to serve as an operating model.
    fn population(&self, seen: Seen, at: &[Lanes]) -> Population;

    fn quantities(&self, seen: Seen, at: &[Lanes]) -> Quantities;

    /// Those of lane 0, for each of `indices`.
    fn residuals(&self, seen: Seen, at: &[Lanes]) -> Vec<Residuals>;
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

    /// A starting point. `spread` gives, for each dimension, a place from 0 to 1 in its plausible range.
    fn guess(&mut self, spread: &dyn Fn(usize) -> Lanes, lanes: Mask) -> Point;

    /// A starting point near an earlier solution.
    fn resume(&mut self, earlier: &Solution, lanes: Mask) -> Point;

    /// Moves `point` to the nearest top, and returns the lanes that got there.
    fn descend(&mut self, point: &mut Point, lanes: Mask) -> Mask;
}

/// A fit in each lane.
#[derive(Clone, Debug)]
pub struct Solution {
    pub at: Vec<Lanes>,
    /// The likelihood's guide, which the next fit starts from.
    pub guide: Lanes,
    /// The lanes that reached a top, on a bound or not.
    pub found: Mask,
    pub at_bound: Mask,
}

#[derive(Clone, Copy, Debug, PartialEq)]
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
}
