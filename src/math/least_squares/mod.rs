//! The Levenberg–Marquardt method with bounds (Levenberg 1944; Marquardt 1963), on a separate problem in each
//! lane.
//!
//! Objectives are negative log-likelihoods, and parameters are on a log scale or a similar one, so the
//! tolerances here mean the same for every model and unit.
//!
//! # Reparameterisation: the guide and the pivot
//!
//! An objective whose minimum lies in a narrow, curved valley may offer a reparameterisation that straightens
//! the valley. The *guide* is a derived quantity that takes the place of one free parameter, the *pivot*. In
//! the production model the guide is ln(final biomass), and the pivot is usually ln K. Each step predicts a
//! new value of the guide, and the objective then solves for the pivot that gives that value. Objectives
//! without a reparameterisation have no pivot and ignore the guide.

mod search;
mod secant;

pub use search::minimise;

use super::{Lanes, Mask};

/// A fit has converged when the Gauss–Newton step predicts a smaller reduction in the objective than this.
const DEFAULT_TOLERANCE: f64 = 1e-9;
const MAX_STEPS: usize = 300;

/// A free parameter and its bounds.
#[derive(Clone, Debug)]
pub struct Free {
    /// The parameter's position among all the parameters.
    pub slot: usize,
    pub lower: Lanes,
    pub upper: Lanes,
}

/// An objective's value at a point, and its derivatives with respect to the free parameters.
#[derive(Clone, Debug)]
pub struct Point {
    /// The values of all the parameters, free or not.
    pub at: Vec<Lanes>,
    /// The objective's value, which is NaN or infinite where the point is infeasible.
    pub value: Lanes,
    pub gradient: Vec<Lanes>,
    /// The Gauss–Newton approximation to the Hessian, in row-major order. Only the lower triangle is used.
    pub hessian: Vec<Lanes>,
    /// The derived quantity that replaces the pivot in the reparameterisation: ln(final biomass) in the
    /// production model. Unlike the parameters, it changes smoothly along the objective's valley.
    pub guide: Lanes,
    pub guide_gradient: Vec<Lanes>,
    /// The position, among the free parameters, of the parameter that the guide replaces. Where the valley is
    /// too narrow for floating-point precision, all derivatives are in the reparameterised coordinates: the
    /// pivot's entry is with respect to the guide, and the other entries hold the guide constant.
    pub pivot: Option<usize>,
    /// The derivative of the pivot with respect to each coordinate of `gradient`.
    pub pivot_rates: Vec<Lanes>,
    /// The secant correction to the Hessian from the last search, which warm-starts the next search on
    /// similar data. It may be empty.
    pub correction: Vec<Lanes>,
}

impl Point {
    pub fn new(at: Vec<Lanes>, free: usize) -> Self {
        let zeros = |count| vec![Lanes::ZERO; count];
        Self {
            at,
            value: Lanes::ZERO,
            gradient: zeros(free),
            hessian: zeros(free * free),
            guide: Lanes::ZERO,
            guide_gradient: zeros(free),
            pivot: None,
            pivot_rates: zeros(free),
            correction: Vec::new(),
        }
    }

    /// Returns a point with one lane's parameters, value and guide in every lane, and zero derivatives.
    pub fn lane(&self, lane: usize) -> Self {
        let at = self.at.iter().map(|at| at[lane].into()).collect();
        Self {
            value: self.value[lane].into(),
            guide: self.guide[lane].into(),
            ..Self::new(at, self.gradient.len())
        }
    }

    /// Copies `other` into the given lanes.
    #[inline(always)]
    pub fn adopt(&mut self, other: &Self, lanes: Mask) {
        lanes.assign_all(&mut self.at, &other.at);
        lanes.assign(&mut self.value, other.value);
        lanes.assign_all(&mut self.gradient, &other.gradient);
        lanes.assign_all(&mut self.hessian, &other.hessian);
        lanes.assign(&mut self.guide, other.guide);
        lanes.assign_all(&mut self.guide_gradient, &other.guide_gradient);
        lanes.assign_all(&mut self.pivot_rates, &other.pivot_rates);
        if !other.correction.is_empty() {
            self.correction.resize(other.correction.len(), Lanes::ZERO);
            lanes.assign_all(&mut self.correction, &other.correction);
        }
    }

    /// Returns the change that `step` makes in the `i`th free parameter.
    #[inline(always)]
    pub fn movement(&self, i: usize, step: &[Lanes]) -> Lanes {
        if self.pivot != Some(i) {
            return step[i];
        }
        let mut movement = Lanes::ZERO;
        for (&rate, &step) in self.pivot_rates.iter().zip(step) {
            movement += rate * step;
        }
        movement
    }

    /// Adds half the square of a residual to the objective, with its gradient and Gauss–Newton Hessian.
    /// `derivative` gives the residual's derivative with respect to each coordinate.
    #[inline(always)]
    pub fn add_square(&mut self, residual: Lanes, derivative: impl Fn(&Self, usize) -> Lanes) {
        let n = self.gradient.len();
        self.value += 0.5 * residual.squared();
        for j in 0..n {
            let by_j = derivative(self, j);
            self.gradient[j] += residual * by_j;
            for k in 0..=j {
                let product = by_j * derivative(self, k);
                self.hessian[j * n + k] += product;
            }
        }
    }

    /// Adds half the square of a residual that depends only on the `i`th free parameter, such as a prior's.
    #[inline(always)]
    pub fn add_penalty(&mut self, i: usize, residual: Lanes, derivative: Lanes) {
        if self.pivot == Some(i) {
            return self.add_square(
                residual,
                #[inline(always)]
                |point, j| derivative * point.pivot_rates[j],
            );
        }
        self.value += 0.5 * residual.squared();
        self.gradient[i] += residual * derivative;
        self.hessian[i * (self.gradient.len() + 1)] += derivative.squared();
    }
}

/// The value that the guide should have at a trial point. A straight step leaves a curved valley, so an
/// objective may move the pivot until the guide is within the tolerance of this value.
#[derive(Clone, Copy)]
pub struct GuideTarget {
    pub lanes: Mask,
    pub guide: Lanes,
    pub tolerance: Lanes,
}

impl GuideTarget {
    /// No target, so the objective leaves the pivot unchanged.
    pub const NONE: Self = Self { lanes: Mask::NONE, guide: Lanes::ZERO, tolerance: Lanes::ZERO };
}

pub trait Objective {
    fn free(&self) -> &[Free];

    fn free_mut(&mut self) -> &mut [Free];

    /// Computes the value, the derivatives and the guide at `point.at`, after moving the pivot to meet
    /// `target` if the objective has a pivot.
    fn evaluate(&mut self, point: &mut Point, target: GuideTarget);
}

/// The lanes that a search works on, and its stopping criteria.
#[derive(Clone, Copy)]
pub struct Goal {
    pub lanes: Mask,
    /// The best value known from another start. A search stops once it clearly will not get below this value.
    best_known: Lanes,
    tolerance: f64,
    max_steps: usize,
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

    pub fn against(self, best_known: Lanes) -> Self {
        Self { best_known, ..self }
    }
}

impl Free {
    /// Returns the lanes in which a bound prevents a move in `direction`.
    #[inline(always)]
    fn blocks(&self, point: &Point, direction: Lanes) -> Mask {
        let at = point.at[self.slot];
        (at.at_most(self.lower) & direction.at_most(0.0))
            | (at.at_least(self.upper) & direction.at_least(0.0))
    }

    /// Returns the lanes in which the parameter is at a bound.
    pub fn at_bound(&self, at: &[Lanes]) -> Mask {
        at[self.slot].at_most(self.lower + 1e-8) | at[self.slot].at_least(self.upper - 1e-8)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The Rosenbrock function, with residuals 10 (y − x²) and 1 − x.
    struct Rosenbrock(Vec<Free>);

    impl Objective for Rosenbrock {
        fn free(&self) -> &[Free] {
            &self.0
        }

        fn free_mut(&mut self) -> &mut [Free] {
            &mut self.0
        }

        fn evaluate(&mut self, point: &mut Point, _: GuideTarget) {
            let (x, y) = (point.at[0], point.at[1]);
            let (first, second) = (10.0 * (y - x * x), 1.0 - x);
            point.value = 0.5 * (first.squared() + second.squared());
            point.gradient = vec![-20.0 * x * first - second, 10.0 * first];
            point.hessian = vec![400.0 * x * x + 1.0, Lanes::ZERO, -200.0 * x, 100.0.into()];
        }
    }

    #[test]
    fn each_lane_finds_its_own_bounded_minimum() {
        let limit = Lanes::from_fn(|lane| 0.1 * lane as f64);
        let free = |slot, upper| Free { slot, lower: Lanes::splat(-5.0), upper };
        let mut rosenbrock = Rosenbrock(vec![free(0, limit), free(1, 5.0.into())]);
        let mut point = Point::new(vec![Lanes::splat(-1.2), Lanes::ONE], 2);
        rosenbrock.evaluate(&mut point, GuideTarget::NONE);
        assert_eq!(minimise(&mut rosenbrock, &mut point, Goal::ALL), Mask::ALL);
        let x = limit.min(1.0);
        assert_eq!((point.at[0] - x).abs().at_most(1e-4), Mask::ALL);
        assert_eq!((point.at[1] - x * x).abs().at_most(2e-4), Mask::ALL);
    }
}
