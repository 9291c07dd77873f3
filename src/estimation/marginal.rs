//! The marginal likelihood of a state-space model, as a likelihood with a gradient.

use super::likelihood::{Spread, Start};
use super::quasi_newton::Differentiable;
use crate::math::laplace::Laplace;
use crate::math::{Goal, Lanes, Mask};

/// The tolerances of a refit, for the negative log-likelihood and for the Newton decrement of the states.
const REFIT_TOLERANCE: f64 = 1e-5;
const REFIT_DECREMENT: f64 = 1e-6;
/// The rounding error of a sum over thousands of terms limits the tolerance to this.
const FINEST_TOLERANCE: f64 = 1e-10;

/// Each trial of a line search is costly, and a step that is shortened this often gains nothing.
const MAX_HALVINGS: usize = 12;

type Guess<'a> = Box<dyn Fn(Spread) -> Vec<Lanes> + 'a>;

pub struct Marginal<'a> {
    laplace: Laplace,
    /// The starting values of the states, for a fit without an earlier solution.
    first_states: Vec<Lanes>,
    states_in_a_year: usize,
    can_fit: Mask,
    guess: Guess<'a>,
    /// The finest tolerance on the negative log-likelihood that a search uses.
    tolerance: f64,
}

impl<'a> Marginal<'a> {
    pub fn new(laplace: Laplace, states_in_a_year: usize, can_fit: Mask, guess: Guess<'a>) -> Self {
        let first_states = laplace.states().to_vec();
        Self { laplace, first_states, states_in_a_year, can_fit, guess, tolerance: FINEST_TOLERANCE }
    }
}

impl Differentiable for Marginal<'_> {
    fn can_fit(&self) -> Mask {
        self.can_fit
    }

    fn guess(&self, spread: Spread) -> Vec<Lanes> {
        (self.guess)(spread)
    }

    fn nll(&mut self, at: &[Lanes], gradient: &mut [Lanes]) -> Lanes {
        self.laplace.nll(at, gradient)
    }

    /// A warm start takes the earlier states, and repeats their last year for each year that is new.
    fn prepare(&mut self, start: Start) {
        let mut states = self.first_states.clone();
        if let Start::Warm(earlier) = start
            && earlier.states.len() >= self.states_in_a_year
        {
            for position in 0..states.len() {
                let value = earlier
                    .states
                    .get(position)
                    .copied()
                    .unwrap_or_else(|| states[position - self.states_in_a_year]);
                earlier.found.assign(&mut states[position], value);
            }
        }
        self.laplace.start_from(states);
    }

    fn states(&mut self, at: &[Lanes]) -> Vec<Lanes> {
        self.laplace.find_mode(at);
        self.laplace.states().to_vec()
    }

    fn is_costly(&self) -> bool {
        true
    }

    fn loosen_tolerances(&mut self) {
        (self.tolerance, self.laplace.tolerance) = (REFIT_TOLERANCE, REFIT_DECREMENT);
    }

    fn attainable(&self, goal: Goal) -> Goal {
        goal.no_finer_than(self.tolerance).within_halvings(MAX_HALVINGS)
    }
}
