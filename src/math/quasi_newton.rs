//! The BFGS quasi-Newton method with bounds (Nocedal and Wright 2006, chapter 6), on a separate problem in each
//! lane. It needs only the objective's value and gradient.
//!
//! argmin's BFGS solves one problem at a time, so it cannot work over `Lanes`.

use super::lanes::{Lanes, Mask, dot};
use super::minimisation::{Free, Goal};

const MAX_STEP_LENGTH: f64 = 1.5;
/// The share of the predicted reduction that a step must achieve (the Armijo condition).
const SUFFICIENT_DECREASE: f64 = 1e-4;
/// A search whose line search fails still counts as converged if it predicts a smaller reduction than this.
const STALLED_TOLERANCE: f64 = 1e-6;

/// An objective's value at a point, and its gradient with respect to the free parameters.
#[derive(Clone)]
pub struct Point {
    /// The values of all the parameters, free or not.
    pub at: Vec<Lanes>,
    /// The objective's value, which is NaN or infinite where the point is infeasible.
    pub value: Lanes,
    pub gradient: Vec<Lanes>,
}

impl Point {
    fn adopt(&mut self, other: &Self, lanes: Mask) {
        lanes.assign_all(&mut self.at, &other.at);
        lanes.assign(&mut self.value, other.value);
        lanes.assign_all(&mut self.gradient, &other.gradient);
    }
}

/// Minimises `evaluate` from `point`, which must already be evaluated, and returns the lanes that converged.
///
/// `hessian` holds the approximate Hessian in row-major order. It may start empty, or zero in some lanes, or
/// it may come from an earlier search on similar data.
pub fn minimise(
    evaluate: &mut dyn FnMut(&mut Point),
    free: &[Free],
    point: &mut Point,
    hessian: &mut Vec<Lanes>,
    goal: Goal,
) -> Mask {
    let n = free.len();
    if hessian.len() != n * n {
        *hessian = vec![Lanes::ZERO; n * n];
    }
    let mut is_fresh = hessian.first().map_or(Mask::ALL, |entry| !entry.above(0.0));
    reset(hessian, n, is_fresh);
    let (mut running, mut converged) = (goal.lanes & point.value.is_finite(), Mask::NONE);
    for _ in 0..goal.max_steps {
        let step = bounded_step(hessian, free, point);
        let predicted_reduction = -0.5 * dot(&step, &point.gradient);
        // An overestimated Hessian predicts too small a reduction, so the gradient must also be small.
        let done = predicted_reduction.below(goal.tolerance)
            & projected_gradient_norm(free, point).below(1e3 * goal.tolerance.sqrt());
        converged |= running & done;
        running &= !done;
        if !running.any() {
            break;
        }
        let before = point.clone();
        let moved = line_search(evaluate, free, point, &step, running, goal.max_halvings);
        let stalled = running & !moved;
        let is_near = stalled & predicted_reduction.below(STALLED_TOLERANCE);
        converged |= is_near;
        running &= !is_near & !(stalled & is_fresh);
        update(hessian, free, &before, point, moved);
        reset(hessian, n, stalled & running);
        is_fresh = stalled | (is_fresh & !moved);
    }
    converged
}

/// Replaces the Hessian by the identity matrix in the given lanes.
fn reset(hessian: &mut [Lanes], n: usize, lanes: Mask) {
    for (place, entry) in hessian.iter_mut().enumerate() {
        lanes.assign(entry, f64::from(place % (n + 1) == 0));
    }
}

/// Returns the largest magnitude of the gradient over the parameters that no bound holds.
fn projected_gradient_norm(free: &[Free], point: &Point) -> Lanes {
    let size = |(free, &slope): (&Free, &Lanes)| free.blocks(&point.at, -slope).select(0.0, slope.abs());
    free.iter().zip(&point.gradient).map(size).fold(Lanes::ZERO, Lanes::max)
}

/// Returns the Newton step, with every parameter held that the gradient or the step would push through a bound.
fn bounded_step(hessian: &[Lanes], free: &[Free], point: &Point) -> Vec<Lanes> {
    let mut held: Vec<Mask> =
        free.iter().zip(&point.gradient).map(|(free, &slope)| free.blocks(&point.at, -slope)).collect();
    loop {
        let (step, mut newly_held) = (newton_step(hessian, &point.gradient, &held), Mask::NONE);
        for ((free, &step), held) in free.iter().zip(&step).zip(&mut held) {
            let blocked = !*held & free.blocks(&point.at, step);
            *held |= blocked;
            newly_held |= blocked;
        }
        if !newly_held.any() {
            return step;
        }
    }
}

/// Solves H step = −gradient for the parameters that are not held, by Cholesky factorisation.
fn newton_step(hessian: &[Lanes], gradient: &[Lanes], held: &[Mask]) -> Vec<Lanes> {
    let n = gradient.len();
    let (mut lower, mut step) = (vec![Lanes::ZERO; n * n], vec![Lanes::ZERO; n]);
    for i in 0..n {
        for j in 0..=i {
            let entry = (held[i] | held[j]).select(f64::from(i == j), hessian[i * n + j]);
            let rest = entry - dot(&lower[i * n..][..j], &lower[j * n..][..j]);
            lower[i * n + j] = if i == j { rest.max(1e-12 * entry).sqrt() } else { rest / lower[j * n + j] };
        }
        step[i] = (held[i].select(0.0, -gradient[i]) - dot(&lower[i * n..][..i], &step)) / lower[i * n + i];
    }
    for i in (0..n).rev() {
        let known: Lanes = (i + 1..n).map(|j| lower[j * n + i] * step[j]).sum();
        step[i] = (step[i] - known) / lower[i * n + i];
    }
    step
}

/// Moves `point` along `step`, halving the length until the objective falls enough. Returns the lanes that
/// moved.
fn line_search(
    evaluate: &mut dyn FnMut(&mut Point),
    free: &[Free],
    point: &mut Point,
    step: &[Lanes],
    lanes: Mask,
    max_halvings: usize,
) -> Mask {
    let mut length = Lanes::ONE;
    for (free, &step) in free.iter().zip(step) {
        let at = point.at[free.slot];
        let room = step.above(0.0).select(free.upper - at, at - free.lower);
        // The small excess ensures that rounding cannot leave the parameter just short of the bound.
        length = length.min((room.min(MAX_STEP_LENGTH) + 1e-12) / step.abs());
    }
    let (slope, mut trial, mut searching) = (dot(step, &point.gradient), point.clone(), lanes);
    for _ in 0..max_halvings {
        for (free, &step) in free.iter().zip(step) {
            let moved = point.at[free.slot] + searching.select(length * step, 0.0);
            trial.at[free.slot] = moved.clamp(free.lower, free.upper);
        }
        evaluate(&mut trial);
        let accepted = searching & (trial.value - point.value).below(SUFFICIENT_DECREASE * length * slope);
        point.adopt(&trial, accepted);
        searching &= !accepted;
        if !searching.any() {
            break;
        }
        length *= 0.5;
    }
    lanes & !searching
}

/// Applies the BFGS update H += y yᵀ/(yᵀ s) − H s sᵀ H/(sᵀ H s), for the step s and the change in gradient y.
/// Powell's (1978) damping of y keeps H positive definite.
fn update(hessian: &mut [Lanes], free: &[Free], before: &Point, after: &Point, lanes: Mask) {
    let n = free.len();
    let s: Vec<Lanes> = free.iter().map(|free| after.at[free.slot] - before.at[free.slot]).collect();
    let y: Vec<Lanes> = after.gradient.iter().zip(&before.gradient).map(|(&new, &old)| new - old).collect();
    let hs: Vec<Lanes> = hessian.chunks(n).map(|row| dot(row, &s)).collect();
    let (shs, ys) = (dot(&s, &hs), dot(&y, &s));
    let share = ys.below(0.2 * shs).select(0.8 * shs / (shs - ys), 1.0);
    let y: Vec<Lanes> = y.iter().zip(&hs).map(|(&y, &hs)| share * y + (1.0 - share) * hs).collect();
    let ys = dot(&y, &s);
    let lanes = lanes & ys.above(0.0) & ys.is_finite();
    for (place, entry) in hessian.iter_mut().enumerate() {
        let (i, j) = (place / n, place % n);
        lanes.assign(entry, *entry + y[i] * y[j] / ys - hs[i] * hs[j] / shs);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rosenbrock(point: &mut Point) {
        let (x, y) = (point.at[0], point.at[1]);
        point.value = 100.0 * (y - x * x).squared() + (1.0 - x).squared();
        point.gradient = vec![-400.0 * x * (y - x * x) - 2.0 * (1.0 - x), 200.0 * (y - x * x)];
    }

    fn solve(limit: Lanes) -> (Point, Mask) {
        let free =
            [(0, limit), (1, 5.0.into())].map(|(slot, upper)| Free { slot, lower: (-5.0).into(), upper });
        let mut point =
            Point { at: vec![(-1.2).into(), Lanes::ONE], value: Lanes::ZERO, gradient: Vec::new() };
        rosenbrock(&mut point);
        let converged = minimise(&mut rosenbrock, &free, &mut point, &mut Vec::new(), Goal::ALL);
        (point, converged)
    }

    #[test]
    fn each_lane_finds_its_bounded_minimum_whatever_the_other_lanes_hold() {
        let limit = Lanes::from_fn(|lane| 0.1 * lane as f64);
        let ((point, converged), x) = (solve(limit), limit.min(1.0));
        assert_eq!(converged, Mask::ALL);
        assert_eq!((point.at[0] - x).abs().at_most(1e-4), Mask::ALL);
        assert_eq!((point.at[1] - x * x).abs().at_most(2e-4), Mask::ALL);
        for lane in [0, 7, 15] {
            assert_eq!(solve(limit[lane].into()).0.at[1].first(), point.at[1][lane]);
        }
    }
}
