//! The bounds and stopping criteria that every minimiser shares.
//!
//! Objectives are negative log-likelihoods, and parameters are on a log scale or a similar one, so the
//! tolerances here mean the same for every model and unit.

use super::buffer::pooled;
use super::lanes::{Lanes, Mask};

/// A fit has converged when the next step predicts a smaller reduction in the objective than this.
const DEFAULT_TOLERANCE: f64 = 1e-9;
const MAX_STEPS: usize = 300;
const MAX_HALVINGS: usize = 40;

/// A free parameter and its bounds.
#[derive(Clone, Debug)]
pub struct Free {
    /// The parameter's position among all the parameters.
    pub slot: usize,
    pub lower: Lanes,
    pub upper: Lanes,
}

pooled!(Free);

impl Free {
    /// Returns the lanes in which a bound prevents a move in `direction`.
    #[inline(always)]
    pub fn blocks(&self, at: &[Lanes], direction: Lanes) -> Mask {
        let at = at[self.slot];
        (at.at_most(self.lower) & direction.at_most(0.0))
            | (at.at_least(self.upper) & direction.at_least(0.0))
    }

    /// Returns the lanes in which the parameter is at a bound.
    pub fn at_bound(&self, at: &[Lanes]) -> Mask {
        at[self.slot].at_most(self.lower + 1e-8) | at[self.slot].at_least(self.upper - 1e-8)
    }
}

/// The lanes that a search works on, and its stopping criteria.
#[derive(Clone, Copy)]
pub struct Goal {
    pub lanes: Mask,
    /// The best value known from another start. A search stops once it clearly will not get below this value.
    pub(super) best_known: Lanes,
    pub(super) tolerance: f64,
    pub(super) max_steps: usize,
    /// The most times that a quasi-Newton line search halves its step.
    pub(super) max_halvings: usize,
}

impl Goal {
    pub const ALL: Self = Self::of(Mask::ALL);
    /// Converges as tightly as floating-point precision allows.
    pub const EXACT: Self = Self { tolerance: 1e-4 * DEFAULT_TOLERANCE, ..Self::ALL };

    pub const fn of(lanes: Mask) -> Self {
        Self {
            lanes,
            best_known: Lanes::splat(f64::INFINITY),
            tolerance: DEFAULT_TOLERANCE,
            max_steps: MAX_STEPS,
            max_halvings: MAX_HALVINGS,
        }
    }

    /// Raises the tolerance to at least `tolerance`, even for `EXACT`.
    pub fn no_finer_than(self, tolerance: f64) -> Self {
        Self { tolerance: self.tolerance.max(tolerance), ..self }
    }

    /// Loosens the tolerance to `factor` times the smaller of itself and the default, unless it is already
    /// looser. Unlike `no_finer_than`, this keeps `EXACT` tighter than the default.
    pub fn coarser(self, factor: f64) -> Self {
        self.no_finer_than(self.tolerance.min(DEFAULT_TOLERANCE) * factor)
    }

    pub fn within_steps(self, max_steps: usize) -> Self {
        Self { max_steps, ..self }
    }

    pub fn within_halvings(self, max_halvings: usize) -> Self {
        Self { max_halvings, ..self }
    }

    pub fn against(self, best_known: Lanes) -> Self {
        Self { best_known, ..self }
    }
}
