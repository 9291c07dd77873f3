//! The interface of a negative log-likelihood, which is independent of the method that minimises it.
//!
//! A model does not implement `Likelihood` itself. It implements `LeastSquares` if it can supply a Gauss–Newton
//! Hessian, or `Differentiable` if it has only a gradient. `GaussNewton` or `QuasiNewton` then supplies the rest.

use super::parameter::{Freedom, Searched};
use super::penalty::Penalty;
use super::solution::Solution;
use crate::data::AvailableData;
use crate::math::{Free, Goal, Lanes, Mask};
use crate::problem::Checked;
use ndarray::Array1;

/// The usual number of starting points for a refit that has no reliable earlier solution.
pub const FRESH_STARTS: usize = 6;

/// A model that is fitted by maximum likelihood. The multi-start search, the Hessian and profiles need it.
pub trait LikelihoodModel {
    fn likelihood<'a>(&'a self, available: AvailableData<'a>, freedom: Freedom) -> Box<dyn Likelihood + 'a>;

    /// Returns the family of the likelihood. A likelihood ratio test compares only fits of one family.
    fn family(&self) -> Option<String> {
        None
    }
}

/// For each dimension of the multi-start design, a position from 0 to 1 within its plausible range.
pub type Spread<'a> = &'a dyn Fn(usize) -> Lanes;

/// The point from which a search starts.
#[derive(Clone, Copy)]
pub enum Start<'a> {
    /// A point that the model chooses within its range of plausible values.
    Guess(Spread<'a>),
    /// A point near an earlier solution, which may be for other data.
    Warm(&'a Solution),
    /// Exactly these parameters.
    At(&'a [Lanes]),
}

/// The negative log-likelihood of one data set in each lane, including the priors.
pub trait Likelihood {
    /// Returns the name of the method that `minimise` uses, for `searches.csv`.
    fn method(&self) -> &'static str;

    fn searched(&self) -> &Searched<'_>;

    /// Returns the free parameters, so that their bounds can be changed.
    fn free_mut(&mut self) -> &mut [Free];

    /// Returns the lanes that have enough data for a fit.
    fn can_fit(&self) -> Mask;

    /// Returns the starting point and its negative log-likelihood, without any search.
    fn evaluate(&mut self, start: Start) -> Solution;

    /// Returns the local optimum that a search reaches from `start`.
    fn minimise(&mut self, start: Start, goal: Goal) -> Solution;

    /// Returns the local minimum of the negative log-likelihood plus a penalty. All lanes must be the same.
    fn minimise_penalised(&mut self, at: &[Lanes], penalty: &Penalty) -> Solution;

    /// Returns the coordinates for a quadratic approximation about `centre`, which is the same in every lane.
    fn coordinates(&mut self, centre: &[Lanes]) -> Box<dyn Coordinates + '_>;

    /// Returns a problem if the likelihood has no second derivatives at its optimum.
    fn check_smooth(&self) -> Checked<()>;

    /// Returns the maximum number of restarts with which a refit checks an optimum that it has found. Clamped
    /// to between 1 and 4, it is also the number of batches of starting points in a multi-start.
    fn fresh_starts(&self) -> usize;

    /// Returns whether an evaluation is so costly that a sampler should make few.
    fn is_costly(&self) -> bool {
        false
    }

    /// Lets later searches stop within a small fraction of a standard error, if that saves much time. A refit
    /// needs no more, whereas a Hessian needs a gradient that is precise enough to be differenced.
    fn loosen_tolerances(&mut self) {}

    /// Returns the test for an unexpectedly poor fit, if the likelihood is known to have second optima.
    fn poor_fit_test(&self, solution: &Solution) -> Option<PoorFitTest>;
}

/// The inputs of the test for new data that fit so badly that they may favour another optimum.
pub struct PoorFitTest {
    pub observations: f64,
    /// The lanes in which another optimum is possible.
    pub lanes: Mask,
}

/// The free parameters, or a reparameterisation of them in which the likelihood is more nearly quadratic.
pub trait Coordinates {
    /// Returns the parameter that each coordinate stands for.
    fn free(&self) -> &[Free];

    fn centre(&self) -> Array1<f64>;

    /// Returns the position of the free parameter that another quantity replaces as a coordinate, if there is one.
    fn replaced(&self) -> Option<usize> {
        None
    }

    /// Returns the approximate second derivative at the centre with respect to the `i`th free parameter.
    fn information(&mut self, i: usize) -> f64;

    fn evaluate(&mut self, coordinates: &[Lanes]) -> Evaluation;
}

/// The negative log-likelihood at some coordinates.
pub struct Evaluation {
    /// The values of all the parameters.
    pub at: Vec<Lanes>,
    pub nll: Lanes,
    /// The gradient with respect to the coordinates.
    pub gradient: Vec<Lanes>,
    /// The derivative of the replaced parameter with respect to its coordinate, or 1 if there is none.
    pub jacobian: Lanes,
    /// The lanes in which the point is feasible and within the bounds.
    pub inside: Mask,
}
