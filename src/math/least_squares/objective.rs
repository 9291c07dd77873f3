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
    /// The derived quantity that replaces a parameter in the reparameterisation: ln(final biomass) in the
    /// production model. Unlike the parameters, it changes smoothly along the objective's valley.
    pub substitute: Lanes,
    pub substitute_gradient: Buffer,
    /// The position, among the free parameters, of the parameter that the substitute replaces. Where the valley
    /// is too narrow for floating-point precision, all derivatives are in the reparameterised coordinates: the
    /// replaced parameter's entry is with respect to the substitute, and the other entries hold the substitute
    /// constant.
    pub replaced: Option<usize>,
    /// The derivative of the replaced parameter with respect to each coordinate of `gradient`.
    pub replaced_derivatives: Buffer,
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
            substitute: Lanes::ZERO,
            substitute_gradient: Buffer::zeros(free),
            replaced: None,
            replaced_derivatives: Buffer::zeros(free),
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
        lanes.assign(&mut self.substitute, other.substitute);
        lanes.assign_all(&mut self.substitute_gradient, &other.substitute_gradient);
        lanes.assign_all(&mut self.replaced_derivatives, &other.replaced_derivatives);
        if !other.correction.is_empty() {
            self.correction.resize(other.correction.len(), Lanes::ZERO);
            lanes.assign_all(&mut self.correction, &other.correction);
        }
    }

    /// Returns the change that `step` makes in the `i`th free parameter.
    #[inline(always)]
    pub fn movement(&self, i: usize, step: &[Lanes]) -> Lanes {
        if self.replaced != Some(i) {
            return step[i];
        }
        let mut movement = Lanes::ZERO;
        for (&rate, &step) in self.replaced_derivatives.iter().zip(step) {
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
        if self.replaced == Some(i) {
            return self.add_square(
                residual,
                #[inline(always)]
                |point, j| derivative * point.replaced_derivatives[j],
            );
        }
        self.value += 0.5 * residual.squared();
        self.gradient[i] += residual * derivative;
        self.hessian[i * (self.gradient.len() + 1)] += derivative.squared();
    }
}

/// The value that the substitute should have at a trial point. A straight step leaves a curved valley, so an
/// objective may move the replaced parameter until the substitute is within the tolerance of this value.
#[derive(Clone, Copy)]
pub struct SubstituteTarget {
    pub lanes: Mask,
    pub substitute: Lanes,
    pub tolerance: Lanes,
}

impl SubstituteTarget {
    /// No target, so the objective leaves the replaced parameter unchanged.
    pub const NONE: Self = Self { lanes: Mask::NONE, substitute: Lanes::ZERO, tolerance: Lanes::ZERO };
}

pub trait Objective {
    fn free(&self) -> &[Free];

    /// Computes the value, the derivatives and the substitute at `point.at`, after moving the replaced
    /// parameter to meet `target` if the objective has one.
    fn evaluate(&mut self, point: &mut Point, target: SubstituteTarget);
}
