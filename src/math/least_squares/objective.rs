//! An objective that supplies its Gauss–Newton Hessian, and its value and derivatives at a point.

use crate::math::buffer::Buffer;
use crate::math::lanes::{Lanes, Mask};
use crate::math::minimisation::Free;

/// An objective's value at a point, and its derivatives with respect to the free parameters.
#[derive(Clone, Debug)]
pub struct Point {
    /// The values of all the parameters, free or not.
    pub at: Vec<Lanes>,
    /// The objective's value, which is NaN or infinite where the point is infeasible.
    pub value: Lanes,
    pub gradient: Buffer,
    /// The Gauss–Newton approximation to the Hessian, in row-major order. Only the lower triangle is used.
    pub hessian: Buffer,
    /// The derived quantity that replaces the pivot in the reparameterisation: ln(final biomass) in the
    /// production model. Unlike the parameters, it changes smoothly along the objective's valley.
    pub guide: Lanes,
    pub guide_gradient: Buffer,
    /// The position, among the free parameters, of the parameter that the guide replaces. Where the valley is
    /// too narrow for floating-point precision, all derivatives are in the reparameterised coordinates: the
    /// pivot's entry is with respect to the guide, and the other entries hold the guide constant.
    pub pivot: Option<usize>,
    /// The derivative of the pivot with respect to each coordinate of `gradient`.
    pub pivot_rates: Buffer,
    /// The secant correction to the Hessian from the last search, which warm-starts the next search on
    /// similar data. It may be empty.
    pub correction: Vec<Lanes>,
}

impl Point {
    pub fn new(at: Vec<Lanes>, free: usize) -> Self {
        Self {
            at,
            value: Lanes::ZERO,
            gradient: Buffer::zeros(free),
            hessian: Buffer::zeros(free * free),
            guide: Lanes::ZERO,
            guide_gradient: Buffer::zeros(free),
            pivot: None,
            pivot_rates: Buffer::zeros(free),
            correction: Vec::new(),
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

    /// Computes the value, the derivatives and the guide at `point.at`, after moving the pivot to meet
    /// `target` if the objective has a pivot.
    fn evaluate(&mut self, point: &mut Point, target: GuideTarget);
}
