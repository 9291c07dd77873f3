//! A secant (quasi-Newton) estimate of the part of the Hessian that the Gauss–Newton approximation omits
//! (Dennis, Gay and Welsch 1981). With noisy data Gauss–Newton alone converges only linearly, and the
//! correction doubles the speed.

use super::Point;
use crate::math::{Lanes, Mask, keep_lanes};

/// The reparameterisation is used only where the guide's derivative with respect to the pivot exceeds this.
const LEAST_STEERING: f64 = 0.1;

/// The secant correction. It is stored in the reparameterised coordinates, with the guide in place of the
/// pivot, because there it changes little along a curved valley.
pub struct Secant {
    /// The lower triangle of the correction, in row-major order.
    pub correction: Vec<Lanes>,
    /// Workspace for six vectors.
    work: Vec<Lanes>,
}

/// The linear change from the coordinates of a point's derivatives to those with the guide in place of the
/// pivot.
struct Frame<'a> {
    pivot: usize,
    guide_gradient: &'a [Lanes],
    steers: Mask,
    /// The derivative of the pivot with respect to the guide.
    lever: Lanes,
}

impl<'a> Frame<'a> {
    #[inline(always)]
    fn of(point: &'a Point) -> Option<Self> {
        let (pivot, guide_gradient) = (point.pivot?, &point.guide_gradient[..]);
        let steers = guide_gradient[pivot].above(LEAST_STEERING);
        Some(Self { pivot, guide_gradient, steers, lever: steers.select(1.0 / guide_gradient[pivot], 1.0) })
    }

    /// Returns the derivative of (guide − pivot) with respect to the `i`th coordinate, or 0 where the
    /// reparameterisation is not used.
    #[inline(always)]
    fn excess(&self, i: usize) -> Lanes {
        self.steers.select(self.guide_gradient[i] - f64::from(i == self.pivot), 0.0)
    }

    #[inline(always)]
    fn gradient_by_guide(&self, gradient: &mut [Lanes]) {
        let by_guide = gradient[self.pivot] * self.lever;
        for (i, own) in gradient.iter_mut().enumerate() {
            keep_lanes();
            *own -= by_guide * self.excess(i);
        }
    }

    #[inline(always)]
    fn step_by_pivot(&self, step: &mut [Lanes]) {
        let mut excess = Lanes::ZERO;
        for (i, &own) in step.iter().enumerate() {
            keep_lanes();
            excess += own * self.excess(i);
        }
        step[self.pivot] -= excess * self.lever;
    }
}

/// Adds `matrix` × `vector` to `total`. The matrix is symmetric, and only its lower triangle is read.
#[inline(always)]
fn add_product(total: &mut [Lanes], matrix: &[Lanes], vector: &[Lanes]) {
    let n = vector.len();
    for i in 0..n {
        let mut own = matrix[i * n + i] * vector[i];
        for j in 0..i {
            keep_lanes();
            own += matrix[i * n + j] * vector[j];
            total[j] += matrix[i * n + j] * vector[i];
        }
        total[i] += own;
    }
}

impl Secant {
    /// Starts from an earlier correction, or from zero if `correction` is empty.
    pub fn new(mut correction: Vec<Lanes>, size: usize) -> Self {
        correction.resize(size * size, Lanes::ZERO);
        Self { correction, work: vec![Lanes::ZERO; 6 * size] }
    }

    #[inline(always)]
    pub fn forget(&mut self, lanes: Mask) {
        if lanes.any() {
            self.correction.iter_mut().for_each(|entry| lanes.assign(entry, 0.0));
        }
    }

    /// Writes the point's Gauss–Newton Hessian plus the correction to `matrix`.
    #[inline(always)]
    pub fn correct(&self, point: &Point, matrix: &mut [Lanes]) {
        let (n, frame, own) = (point.gradient.len(), Frame::of(point), &self.correction);
        for i in 0..n {
            for j in 0..=i {
                keep_lanes();
                let mut entry = own[i * n + j];
                if let Some(frame @ Frame { pivot, .. }) = &frame {
                    let (a, b, beside) =
                        (frame.excess(i), frame.excess(j), |k: usize| k.max(*pivot) * n + k.min(*pivot));
                    entry += a * own[beside(j)] + b * (own[beside(i)] + a * own[beside(*pivot)]);
                }
                matrix[i * n + j] = point.curvature[i * n + j] + entry;
            }
        }
    }

    /// Updates the correction in the given lanes, from the change in the gradient over a step.
    #[inline(always)]
    pub fn learn(&mut self, from: &Point, to: &Point, step: &[Lanes], lanes: Mask) {
        let n = step.len();
        let (taken, rest) = self.work.split_at_mut(n);
        let (moved, rest) = rest.split_at_mut(n);
        let (bend, rest) = rest.split_at_mut(n);
        let (gradient, rest) = rest.split_at_mut(n);
        let (change, miss) = rest.split_at_mut(n);
        let (frames, mut is_sound) = ([Frame::of(from), Frame::of(to)], lanes);
        for i in 0..n {
            keep_lanes();
            (taken[i], change[i], miss[i]) = (step[i], Lanes::ZERO, Lanes::ZERO);
        }
        if let [Some(before), Some(after)] = &frames {
            before.steers.assign(&mut taken[before.pivot], to.guide - from.guide);
            is_sound &= (before.steers & after.steers) | !(before.steers | after.steers);
        }
        // The residual of the secant equation is (correction + mean Gauss–Newton Hessian) × step, minus the
        // change in the gradient.
        add_product(miss, &self.correction, taken);
        for (point, sign, frame) in [(from, -1.0, &frames[0]), (to, 1.0, &frames[1])] {
            for i in 0..n {
                keep_lanes();
                (moved[i], gradient[i], bend[i]) = (taken[i], point.gradient[i], Lanes::ZERO);
            }
            if let Some(frame) = frame {
                frame.step_by_pivot(moved);
            }
            add_product(bend, &point.curvature, moved);
            if let Some(frame) = frame {
                frame.gradient_by_guide(gradient);
                frame.gradient_by_guide(bend);
            }
            for i in 0..n {
                keep_lanes();
                change[i] += sign * gradient[i];
                miss[i] += 0.5 * bend[i] - sign * gradient[i];
            }
        }
        let (mut rise, mut along) = (Lanes::ZERO, Lanes::ZERO);
        for i in 0..n {
            keep_lanes();
            rise += change[i] * taken[i];
            along += miss[i] * taken[i];
        }
        // This is the smallest symmetric update, in the norm weighted by the true Hessian, that satisfies the
        // secant equation. It needs positive curvature along the step.
        let (inverse, is_sound) = (1.0 / rise, is_sound & rise.above(0.0));
        for i in 0..n {
            change[i] *= inverse;
            miss[i] -= 0.5 * along * change[i];
            for j in 0..=i {
                keep_lanes();
                let own = &mut self.correction[i * n + j];
                is_sound.assign(own, *own - miss[i] * change[j] - change[i] * miss[j]);
            }
        }
        self.forget(lanes & !is_sound);
    }
}
