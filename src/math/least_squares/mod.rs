//! Levenberg–Marquardt with bounds, on a separate problem in each lane.
//!
//! Objectives are negative log-likelihoods and parameters are logarithms or the like, so the
//! tolerances here mean the same for every model and unit.

mod search;
mod secant;

pub use search::minimise;

use super::{Lanes, Mask};

/// A fit has converged when Newton's step promises less than this gain.
const CONVERGED: f64 = 1e-9;
const MOST_STEPS: usize = 300;

/// The parameters that a search may move, and how far.
#[derive(Clone, Debug)]
pub struct Free {
    /// Its place among all the parameters.
    pub slot: usize,
    pub lower: Lanes,
    pub upper: Lanes,
}

/// An objective's value at a point, and its derivatives by the free parameters.
#[derive(Clone, Debug)]
pub struct Point {
    /// All the parameters, free or not.
    pub at: Vec<Lanes>,
    /// NaN or infinite where the point is impossible.
    pub value: Lanes,
    pub gradient: Vec<Lanes>,
    /// The Gauss–Newton matrix, row by row. Only the lower triangle is used.
    pub curvature: Vec<Lanes>,
    /// A quantity that changes smoothly along the objective's valley, where the parameters do not.
    pub guide: Lanes,
    pub guide_gradient: Vec<Lanes>,
    /// The free parameter that steers the guide. Where the valley is too narrow for the arithmetic,
    /// all derivatives are by the guide in its place, and so hold the guide and not the pivot steady.
    pub pivot: Option<usize>,
    /// How far the pivot moves with a step in each of the variables that the derivatives are by.
    pub pivot_rates: Vec<Lanes>,
    /// What a search has learnt that `curvature` lacks, for the next one on like data to start from. It may be empty.
    pub correction: Vec<Lanes>,
}

impl Point {
    pub fn new(at: Vec<Lanes>, free: usize) -> Self {
        let zeros = |count| vec![Lanes::ZERO; count];
        Self {
            at,
            value: Lanes::ZERO,
            gradient: zeros(free),
            curvature: zeros(free * free),
            guide: Lanes::ZERO,
            guide_gradient: zeros(free),
            pivot: None,
            pivot_rates: zeros(free),
            correction: Vec::new(),
        }
    }

    /// One lane's place and value in every lane, without its derivatives.
    pub fn lane(&self, lane: usize) -> Self {
        let at = self.at.iter().map(|at| at[lane].into()).collect();
        Self {
            value: self.value[lane].into(),
            guide: self.guide[lane].into(),
            ..Self::new(at, self.gradient.len())
        }
    }

    /// Becomes `other` in some lanes.
    #[inline(always)]
    pub fn adopt(&mut self, other: &Self, lanes: Mask) {
        lanes.assign_all(&mut self.at, &other.at);
        lanes.assign(&mut self.value, other.value);
        lanes.assign_all(&mut self.gradient, &other.gradient);
        lanes.assign_all(&mut self.curvature, &other.curvature);
        lanes.assign(&mut self.guide, other.guide);
        lanes.assign_all(&mut self.guide_gradient, &other.guide_gradient);
        lanes.assign_all(&mut self.pivot_rates, &other.pivot_rates);
        if !other.correction.is_empty() {
            self.correction.resize(other.correction.len(), Lanes::ZERO);
            lanes.assign_all(&mut self.correction, &other.correction);
        }
    }

    /// How far a step moves the `i`th free parameter.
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

    /// Adds half the square of a residual, given its derivative by each variable.
    #[inline(always)]
    pub fn add_square(&mut self, residual: Lanes, slope: impl Fn(&Self, usize) -> Lanes) {
        let n = self.gradient.len();
        self.value += 0.5 * residual.squared();
        for j in 0..n {
            let own = slope(self, j);
            self.gradient[j] += residual * own;
            for k in 0..=j {
                let product = own * slope(self, k);
                self.curvature[j * n + k] += product;
            }
        }
    }

    /// The same for a residual that depends on the `i`th free parameter alone.
    #[inline(always)]
    pub fn add_penalty(&mut self, i: usize, residual: Lanes, slope: Lanes) {
        if self.pivot == Some(i) {
            return self.add_square(
                residual,
                #[inline(always)]
                |point, j| slope * point.pivot_rates[j],
            );
        }
        self.value += 0.5 * residual.squared();
        self.gradient[i] += residual * slope;
        self.curvature[i * (self.gradient.len() + 1)] += slope.squared();
    }
}

/// Where the guide should be at a point. A straight step leaves a curved valley; an objective may
/// bring it back by moving the point until the guide is within the tolerance.
#[derive(Clone, Copy)]
pub struct Aim {
    pub lanes: Mask,
    pub guide: Lanes,
    pub tolerance: Lanes,
}

impl Aim {
    /// Leaves the point where it is.
    pub const NONE: Self = Self { lanes: Mask::NONE, guide: Lanes::ZERO, tolerance: Lanes::ZERO };
}

pub trait Objective {
    fn free(&self) -> &[Free];

    fn free_mut(&mut self) -> &mut [Free];

    /// Fills in everything at `point.at`.
    fn evaluate(&mut self, point: &mut Point, aim: Aim);
}

/// What a search is after.
#[derive(Clone, Copy)]
pub struct Goal {
    pub lanes: Mask,
    /// A search gives up once it plainly will not get below this value.
    rival: Lanes,
    tolerance: f64,
    most_steps: usize,
}

impl Goal {
    pub const ALL: Self = Self::of(Mask::ALL);
    /// As near to the bottom as the arithmetic allows.
    pub const EXACT: Self = Self { tolerance: 1e-4 * CONVERGED, ..Self::ALL };

    pub const fn of(lanes: Mask) -> Self {
        Self { lanes, rival: Lanes::splat(f64::INFINITY), tolerance: CONVERGED, most_steps: MOST_STEPS }
    }

    /// Puts a floor under the tolerance, even that of `EXACT`.
    pub fn no_finer_than(self, tolerance: f64) -> Self {
        Self { tolerance: self.tolerance.max(tolerance), ..self }
    }

    /// So many times coarser, unless it is coarse already. Unlike a floor, it keeps `EXACT` finer than the rest.
    pub fn coarser(self, factor: f64) -> Self {
        self.no_finer_than(self.tolerance.min(CONVERGED) * factor)
    }

    pub fn within_steps(self, most_steps: usize) -> Self {
        Self { most_steps, ..self }
    }

    pub fn against(self, rival: Lanes) -> Self {
        Self { rival, ..self }
    }
}

impl Free {
    /// The lanes in which a bound stops a move in that direction.
    #[inline(always)]
    fn blocks(&self, point: &Point, direction: Lanes) -> Mask {
        let at = point.at[self.slot];
        (at.at_most(self.lower) & direction.at_most(0.0))
            | (at.at_least(self.upper) & direction.at_least(0.0))
    }

    /// The lanes in which the parameter rests on a bound.
    pub fn at_bound(&self, at: &[Lanes]) -> Mask {
        at[self.slot].at_most(self.lower + 1e-8) | at[self.slot].at_least(self.upper - 1e-8)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Rosenbrock's valley, with residuals 10 (y − x²) and 1 − x.
    struct Banana(Vec<Free>);

    impl Objective for Banana {
        fn free(&self) -> &[Free] {
            &self.0
        }

        fn free_mut(&mut self) -> &mut [Free] {
            &mut self.0
        }

        fn evaluate(&mut self, point: &mut Point, _: Aim) {
            let (x, y) = (point.at[0], point.at[1]);
            let (across, along) = (10.0 * (y - x * x), 1.0 - x);
            point.value = 0.5 * (across.squared() + along.squared());
            point.gradient = vec![-20.0 * x * across - along, 10.0 * across];
            point.curvature = vec![400.0 * x * x + 1.0, Lanes::ZERO, -200.0 * x, 100.0.into()];
        }
    }

    #[test]
    fn each_lane_finds_its_own_bounded_minimum() {
        let limit = Lanes::from_fn(|lane| 0.1 * lane as f64);
        let free = |slot, upper| Free { slot, lower: Lanes::splat(-5.0), upper };
        let mut banana = Banana(vec![free(0, limit), free(1, 5.0.into())]);
        let mut point = Point::new(vec![Lanes::splat(-1.2), Lanes::ONE], 2);
        banana.evaluate(&mut point, Aim::NONE);
        assert_eq!(minimise(&mut banana, &mut point, Goal::ALL), Mask::ALL);
        let x = limit.min(1.0);
        assert_eq!((point.at[0] - x).abs().at_most(1e-4), Mask::ALL);
        assert_eq!((point.at[1] - x * x).abs().at_most(2e-4), Mask::ALL);
    }
}
