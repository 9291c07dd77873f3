//! A secant (quasi-Newton) estimate of the part of the Hessian that the Gauss–Newton approximation omits
//! (Dennis, Gay and Welsch 1981). With noisy data Gauss–Newton alone converges only linearly, and the
//! correction doubles the speed.

use super::objective::Point;
use crate::math::buffer::Buffer;
use crate::math::lanes::{Lanes, Mask};
use crate::math::vector::keep_lanes;

/// The reparameterisation is used only where the substitute's derivative with respect to the replaced parameter
/// exceeds this.
const MIN_SENSITIVITY: f64 = 0.1;

/// The secant correction. It is stored in the reparameterised coordinates, with the substitute in place of the
/// replaced parameter, because there it changes little along a curved valley.
pub struct Secant {
    /// The lower triangle of the correction, in row-major order.
    pub correction: Vec<Lanes>,
    /// Workspace for six vectors.
    work: Buffer,
}

/// The linear change from the coordinates of a point's derivatives to those with the substitute in place of the
/// replaced parameter.
struct Reparameterisation<'a> {
    replaced: usize,
    substitute_gradient: &'a [Lanes],
    is_usable: Mask,
    /// The derivative of the replaced parameter with respect to the substitute.
    inverse_sensitivity: Lanes,
}

impl<'a> Reparameterisation<'a> {
    #[inline(always)]
    fn of(point: &'a Point) -> Option<Self> {
        let (replaced, substitute_gradient) = (point.replaced?, &point.substitute_gradient[..]);
        let is_usable = substitute_gradient[replaced].above(MIN_SENSITIVITY);
        Some(Self {
            replaced,
            substitute_gradient,
            is_usable,
            inverse_sensitivity: is_usable.select(1.0 / substitute_gradient[replaced], 1.0),
        })
    }

    /// Returns the derivative of (substitute − replaced parameter) with respect to the `i`th coordinate, or 0
    /// where the reparameterisation is not used.
    #[inline(always)]
    fn excess(&self, i: usize) -> Lanes {
        self.is_usable.select(self.substitute_gradient[i] - f64::from(i == self.replaced), 0.0)
    }

    /// Converts a gradient from the coordinates of the point to the reparameterised ones.
    #[inline(always)]
    fn reparameterise_gradient(&self, gradient: &mut [Lanes]) {
        let by_substitute = gradient[self.replaced] * self.inverse_sensitivity;
        for (i, entry) in gradient.iter_mut().enumerate() {
            keep_lanes();
            *entry -= by_substitute * self.excess(i);
        }
    }

    /// Converts a step from the reparameterised coordinates back to those of the point.
    #[inline(always)]
    fn restore_step(&self, step: &mut [Lanes]) {
        let mut excess = Lanes::ZERO;
        for (i, &entry) in step.iter().enumerate() {
            keep_lanes();
            excess += entry * self.excess(i);
        }
        step[self.replaced] -= excess * self.inverse_sensitivity;
    }
}

/// Adds `matrix` × `vector` to `total`. The matrix is symmetric, and only its lower triangle is read.
#[inline(always)]
fn add_product(total: &mut [Lanes], matrix: &[Lanes], vector: &[Lanes]) {
    let n = vector.len();
    for i in 0..n {
        let mut row_sum = matrix[i * n + i] * vector[i];
        for j in 0..i {
            keep_lanes();
            row_sum += matrix[i * n + j] * vector[j];
            total[j] += matrix[i * n + j] * vector[i];
        }
        total[i] += row_sum;
    }
}

impl Secant {
    /// Starts from an earlier correction, or from zero if `correction` is empty.
    pub fn new(mut correction: Vec<Lanes>, size: usize) -> Self {
        correction.resize(size * size, Lanes::ZERO);
        Self { correction, work: Buffer::zeros(6 * size) }
    }

    #[inline(always)]
    pub fn reset(&mut self, lanes: Mask) {
        if lanes.any() {
            self.correction.iter_mut().for_each(|entry| lanes.assign(entry, 0.0));
        }
    }

    /// Writes the point's Gauss–Newton Hessian plus the correction to `matrix`.
    #[inline(always)]
    pub fn correct(&self, point: &Point, matrix: &mut [Lanes]) {
        let (n, transform, correction) =
            (point.gradient.len(), Reparameterisation::of(point), &self.correction);
        for i in 0..n {
            for j in 0..=i {
                keep_lanes();
                let mut entry = correction[i * n + j];
                if let Some(transform @ Reparameterisation { replaced, .. }) = &transform {
                    let (a, b, replaced_entry) = (transform.excess(i), transform.excess(j), |k: usize| {
                        k.max(*replaced) * n + k.min(*replaced)
                    });
                    entry += a * correction[replaced_entry(j)]
                        + b * (correction[replaced_entry(i)] + a * correction[replaced_entry(*replaced)]);
                }
                matrix[i * n + j] = point.hessian[i * n + j] + entry;
            }
        }
    }

    /// Updates the correction in the given lanes, from the change in the gradient over a step.
    #[inline(always)]
    pub fn update(&mut self, from: &Point, to: &Point, step: &[Lanes], lanes: Mask) {
        let n = step.len();
        let (reparameterised_step, rest) = self.work.split_at_mut(n);
        let (original_step, rest) = rest.split_at_mut(n);
        let (hessian_step, rest) = rest.split_at_mut(n);
        let (gradient, rest) = rest.split_at_mut(n);
        let (gradient_change, residual) = rest.split_at_mut(n);
        let (transforms, mut is_valid) = ([Reparameterisation::of(from), Reparameterisation::of(to)], lanes);
        for i in 0..n {
            keep_lanes();
            (reparameterised_step[i], gradient_change[i], residual[i]) = (step[i], Lanes::ZERO, Lanes::ZERO);
        }
        if let [Some(before), Some(after)] = &transforms {
            before
                .is_usable
                .assign(&mut reparameterised_step[before.replaced], to.substitute - from.substitute);
            is_valid &= (before.is_usable & after.is_usable) | !(before.is_usable | after.is_usable);
        }
        // The residual of the secant equation is (correction + mean Gauss–Newton Hessian) × step, minus the
        // change in the gradient.
        add_product(residual, &self.correction, reparameterised_step);
        for (point, sign, transform) in [(from, -1.0, &transforms[0]), (to, 1.0, &transforms[1])] {
            for i in 0..n {
                keep_lanes();
                (original_step[i], gradient[i], hessian_step[i]) =
                    (reparameterised_step[i], point.gradient[i], Lanes::ZERO);
            }
            if let Some(transform) = transform {
                transform.restore_step(original_step);
            }
            add_product(hessian_step, &point.hessian, original_step);
            if let Some(transform) = transform {
                transform.reparameterise_gradient(gradient);
                transform.reparameterise_gradient(hessian_step);
            }
            for i in 0..n {
                keep_lanes();
                gradient_change[i] += sign * gradient[i];
                residual[i] += 0.5 * hessian_step[i] - sign * gradient[i];
            }
        }
        let (mut step_hessian, mut residual_step) = (Lanes::ZERO, Lanes::ZERO);
        for i in 0..n {
            keep_lanes();
            step_hessian += gradient_change[i] * reparameterised_step[i];
            residual_step += residual[i] * reparameterised_step[i];
        }
        // This is the smallest symmetric update, in the norm weighted by the true Hessian, that satisfies the
        // secant equation. It needs positive curvature along the step.
        let (inverse, is_valid) = (1.0 / step_hessian, is_valid & step_hessian.above(0.0));
        for i in 0..n {
            gradient_change[i] *= inverse;
            residual[i] -= 0.5 * residual_step * gradient_change[i];
            for j in 0..=i {
                keep_lanes();
                let entry = &mut self.correction[i * n + j];
                is_valid.assign(
                    entry,
                    *entry - residual[i] * gradient_change[j] - gradient_change[i] * residual[j],
                );
            }
        }
        self.reset(lanes & !is_valid);
    }
}
