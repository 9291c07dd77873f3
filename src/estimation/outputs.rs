//! The optional outputs of a fit, besides its quantities and residuals.

use crate::data::Age;
use crate::math::Mask;
use crate::noise::Residuals;
use crate::problem::Problem;
use crate::units::Year;

/// A fitted curve, such as sustainable catch against biomass, with the historical points to plot beside it.
pub struct Relation {
    pub x: &'static str,
    pub y: &'static str,
    /// The fleet that the curve belongs to, or an empty string.
    pub series: String,
    pub curve: Vec<[f64; 2]>,
    pub recorded: Vec<[f64; 2]>,
}

/// The residuals of the total catch, in a model that does not take it as exact.
#[derive(Clone)]
pub struct CatchResiduals {
    pub at_mode: Residuals,
    pub one_step_ahead: Residuals,
}

/// An assumption of the model that some lanes' fits contradict. A fit to the recorded data that contradicts
/// it is refused, and a refit that does so counts as failed.
pub struct Contradiction {
    pub lanes: Mask,
    /// The error to report, with the values of the first lane.
    pub problem: Problem,
}

/// The observed and expected values of one cell of a composition.
pub struct FittedShare {
    pub fleet: String,
    pub view: &'static str,
    pub year: Year,
    /// The time step, counted from 1.
    pub step: usize,
    pub age: Option<Age>,
    pub length: Option<f64>,
    pub mature: Option<bool>,
    pub observed: f64,
    pub expected: f64,
}

/// The fit of one link model, and its F-test against the declared model.
pub struct Comparison {
    pub link: String,
    pub terms: String,
    pub fit: Option<ResidualSumOfSquares>,
    pub test: Option<FTest>,
}

/// A residual sum of squares and its degrees of freedom.
#[derive(Clone, Copy)]
pub struct ResidualSumOfSquares {
    pub squares: f64,
    pub degrees: usize,
}

pub struct FTest {
    pub statistic: f64,
    pub degrees: usize,
    pub p_value: f64,
}
