//! The curvature that the Gauss–Newton matrix leaves out, learnt from the steps taken (Dennis, Gay and
//! Welsch 1981). With noisy data that matrix alone gains only a fixed share each step; this doubles the speed.

use super::Point;
use crate::math::{Lanes, Mask, keep_lanes};

/// A guide that moves less than this with its pivot is no use as a coordinate.
const LEAST_STEERING: f64 = 0.1;

/// It is kept by the guide in place of the pivot, where it changes little along a curved valley.
pub struct Secant {
    /// Row by row, the lower triangle.
    pub correction: Vec<Lanes>,
    /// Room for six vectors.
    work: Vec<Lanes>,
}

/// The change from the variables of a point's derivatives to those with the guide.
struct Frame<'a> {
    pivot: usize,
    guide_gradient: &'a [Lanes],
    steers: Mask,
    /// The pivot's move for a unit move of the guide.
    lever: Lanes,
}

impl<'a> Frame<'a> {
    #[inline(always)]
    fn of(point: &'a Point) -> Option<Self> {
        let (pivot, guide_gradient) = (point.pivot?, &point.guide_gradient[..]);
        let steers = guide_gradient[pivot].above(LEAST_STEERING);
        Some(Self { pivot, guide_gradient, steers, lever: steers.select(1.0 / guide_gradient[pivot], 1.0) })
    }

    /// How much more the guide moves with a variable than the pivot does.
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

/// Adds the product of a symmetric matrix, of which the lower triangle is given, and a vector.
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
    /// Starts from an earlier correction, or from none if that is empty.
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

    /// Writes the curvature at a point, with the correction.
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

    /// Learns from a step in these lanes.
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
        // How far the correction and the mean Gauss–Newton matrix overshot the change in the gradient.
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
        // The smallest symmetric change, as the true curvature measures it, that would have foreseen it.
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
