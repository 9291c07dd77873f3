//! The Levenberg–Marquardt iteration.

use super::objective::{Objective, Point, SubstituteTarget};
use super::secant::Secant;
use crate::math::buffer::Buffer;
use crate::math::lanes::{Lanes, Mask};
use crate::math::minimisation::{Free, Goal};
use crate::math::vector::vectorised;

/// A stalled search still counts as converged if a lightly damped step predicts a smaller reduction than
/// this.
const STALLED_TOLERANCE: f64 = 1e-4;
/// The minimum damping, which keeps steps finite along directions that the data do not inform.
const MIN_DAMPING: f64 = 1e-6;
const MAX_STEP_LENGTH: f64 = 1.5;
/// A step that predicts a larger reduction than this is too far from the optimum to update the secant
/// correction.
const NEAR_OPTIMUM: f64 = 1.0;
/// A secant correction that raises the predicted reduction by more than this factor is discarded.
const MAX_CORRECTION_FACTOR: f64 = 10.0;

/// Minimises the objective from `point`, which must already be evaluated, and returns the lanes that
/// converged.
pub fn minimise(objective: &mut dyn Objective, point: &mut Point, goal: Goal) -> Mask {
    let mut search = Search::new(point, goal);
    let mut trial = point.clone();
    for _ in 0..goal.max_steps {
        let free = objective.free();
        let target = vectorised(
            #[inline(always)]
            || search.propose(free, point, &mut trial),
        );
        if !target.lanes.any() {
            break;
        }
        objective.evaluate(&mut trial, target);
        vectorised(
            #[inline(always)]
            || search.accept_or_reject(point, &trial),
        );
    }
    point.correction = search.secant.correction;
    search.converged
}

#[derive(Clone, Copy, PartialEq)]
enum Hessian {
    GaussNewton,
    Corrected,
}

struct Search {
    goal: Goal,
    running: Mask,
    converged: Mask,
    damping: Lanes,
    step: Buffer,
    /// The reduction in the objective that the quadratic model predicts for `step`.
    predicted_reduction: Lanes,
    /// The second derivative of the damped quadratic model along `step`, per unit of squared length.
    step_hessian: Lanes,
    /// The active set: the lanes in which each parameter is held at a bound.
    held: Buffer<Mask>,
    factor: Buffer,
    secant: Secant,
    /// The Gauss–Newton Hessian plus the secant correction.
    corrected: Buffer,
}

impl Search {
    fn new(point: &mut Point, goal: Goal) -> Self {
        Self {
            goal,
            running: goal.lanes & point.value.is_finite(),
            converged: Mask::NONE,
            damping: Lanes::ZERO,
            step: point.gradient.clone(),
            predicted_reduction: Lanes::ZERO,
            step_hessian: Lanes::ZERO,
            held: Buffer::filled(Mask::NONE, point.gradient.len()),
            factor: point.hessian.clone(),
            secant: Secant::new(std::mem::take(&mut point.correction), point.gradient.len()),
            corrected: point.hessian.clone(),
        }
    }

    /// Stops the lanes that have finished, writes the next step of the other lanes to `trial`, and returns
    /// the target for the substitute.
    #[inline(always)]
    fn propose(&mut self, free: &[Free], point: &Point, trial: &mut Point) -> SubstituteTarget {
        for (i, free) in free.iter().enumerate() {
            self.held[i] = free.blocks(&point.at, -point.gradient[i]);
        }
        let undamped = self.solve(point, Hessian::GaussNewton, Lanes::splat(MIN_DAMPING));
        let done = self.running & undamped.below(self.goal.tolerance);
        self.converged |= done;
        let cannot_improve =
            undamped.below(0.02) & (point.value - 10.0 * undamped).above(self.goal.best_known - 0.01);
        self.running &= !(done | cannot_improve);
        if !self.running.any() {
            return SubstituteTarget::NONE;
        }
        let (damping, is_damped) = (self.damping + MIN_DAMPING, self.running & self.damping.above(0.0));
        let gauss_newton =
            if is_damped.any() { self.solve(point, Hessian::GaussNewton, damping) } else { undamped };
        self.secant.correct(point, &mut self.corrected);
        let corrected = self.solve(point, Hessian::Corrected, damping);
        let implausible = self.running & !corrected.below(MAX_CORRECTION_FACTOR * gauss_newton);
        if implausible.any() {
            self.secant.reset(implausible);
            self.secant.correct(point, &mut self.corrected);
        }
        // Where only the corrected Hessian indicates convergence, the Gauss–Newton Hessian must confirm it.
        let needs_confirmation = self.running
            & corrected.below((gauss_newton * (1.0 / MAX_CORRECTION_FACTOR)).min(self.goal.tolerance));
        let mut is_stale =
            self.stop_stalled(point, is_damped, gauss_newton, needs_confirmation) || implausible.any();
        while std::mem::take(&mut is_stale) || self.hold_blocked(free, point) {
            self.solve(point, Hessian::Corrected, damping);
        }
        self.take_step(free, point, trial)
    }

    /// Tests for convergence in the lanes whose damped step predicts too small a reduction, and in those that
    /// need the Gauss–Newton Hessian's confirmation. Stops the lanes that have converged or cannot progress.
    /// Returns whether the test overwrote `step`.
    #[inline(always)]
    fn stop_stalled(
        &mut self,
        point: &Point,
        is_damped: Mask,
        predicted_reduction: Lanes,
        needs_confirmation: Mask,
    ) -> bool {
        let stalled = is_damped & !predicted_reduction.above(self.goal.tolerance);
        if (stalled | needs_confirmation).any() {
            // Where two parameters are confounded, only a damped step measures the distance to the optimum.
            let remaining = self.solve(point, Hessian::GaussNewton, Lanes::splat(0.01));
            let near = (stalled & remaining.below(STALLED_TOLERANCE))
                | (needs_confirmation & remaining.below(1e3 * self.goal.tolerance));
            self.converged |= near;
            self.running &= !near & (!is_damped | predicted_reduction.above(1e-4 * self.goal.tolerance));
        }
        (stalled | needs_confirmation).any()
    }

    /// Adds to the active set the parameters that the step would push through a bound. Returns whether there
    /// were any.
    #[inline(always)]
    fn hold_blocked(&mut self, free: &[Free], point: &Point) -> bool {
        let mut found = Mask::NONE;
        for (i, free) in free.iter().enumerate() {
            let blocked = self.running & !self.held[i] & free.blocks(&point.at, self.step[i]);
            self.held[i] |= blocked;
            found |= blocked;
        }
        found.any()
    }

    /// Solves (H + damping I) step = −gradient by L D Lᵀ factorisation, and returns the predicted reduction.
    #[inline(always)]
    fn solve(&mut self, point: &Point, which: Hessian, damping: Lanes) -> Lanes {
        let hessian = if which == Hessian::GaussNewton { &point.hessian } else { &self.corrected };
        let (n, factor, step) = (self.step.len(), &mut self.factor, &mut self.step);
        let mut reduction = Lanes::ZERO;
        for i in 0..n {
            let mut diagonal = hessian[i * n + i] * (1.0 + 1e-13) + damping;
            step[i] = self.held[i].select(0.0, -point.gradient[i]);
            for j in 0..i {
                let mut entry = (self.held[i] | self.held[j]).select(0.0, hessian[i * n + j]);
                for k in 0..j {
                    entry -= factor[k * n + i] * factor[j * n + k];
                }
                // `factor` stores L D above the diagonal, L below it, and 1/D on it.
                factor[j * n + i] = entry;
                factor[i * n + j] = entry * factor[j * n + j];
                diagonal -= entry * factor[i * n + j];
                step[i] = step[i] - factor[i * n + j] * step[j];
            }
            factor[i * n + i] = 1.0 / diagonal.max(damping);
            reduction += step[i].squared() * factor[i * n + i];
        }
        for i in (0..n).rev() {
            step[i] *= factor[i * n + i];
            for j in i + 1..n {
                step[i] = step[i] - factor[j * n + i] * step[j];
            }
        }
        0.5 * reduction
    }

    /// Writes the trial point, and returns the target for its substitute. The whole step is scaled down to
    /// respect the bounds and the maximum length, which preserves its direction along the valley.
    #[inline(always)]
    fn take_step(&mut self, free: &[Free], point: &Point, trial: &mut Point) -> SubstituteTarget {
        let mut scale = Lanes::ONE;
        for (i, free) in free.iter().enumerate() {
            let (at, step) = (point.at[free.slot], point.movement(i, &self.step));
            scale = scale.min(MAX_STEP_LENGTH / self.step[i].abs());
            let room = step.above(0.0).select(free.upper - at, at - free.lower);
            // The small excess ensures that rounding cannot leave the parameter just short of the bound.
            scale = scale.min((room.min(MAX_STEP_LENGTH) + 1e-12) / step.abs());
        }
        for step in self.step.iter_mut() {
            *step = self.running.select(*step * scale, 0.0);
        }
        trial.at.copy_from_slice(&point.at);
        let n = free.len();
        let (mut linear_term, mut quadratic_term, mut squared_length, mut substitute) =
            (Lanes::ZERO, Lanes::ZERO, Lanes::ZERO, point.substitute);
        for (i, free) in free.iter().enumerate() {
            let step = self.step[i];
            trial.at[free.slot] =
                (point.at[free.slot] + point.movement(i, &self.step)).clamp(free.lower, free.upper);
            linear_term += step * point.gradient[i];
            quadratic_term += step.squared() * self.corrected[i * n + i];
            for j in 0..i {
                quadratic_term += 2.0 * step * self.step[j] * self.corrected[i * n + j];
            }
            squared_length += step.squared();
            substitute += step * point.substitute_gradient[i];
        }
        self.predicted_reduction = -linear_term - 0.5 * quadratic_term;
        self.step_hessian = -linear_term / squared_length;
        SubstituteTarget {
            lanes: self.running,
            substitute,
            tolerance: 0.02 * self.predicted_reduction.abs().sqrt() + 1e-9,
        }
    }

    /// Accepts the steps that did not increase the objective, and updates the damping from the gain ratio:
    /// the actual reduction divided by the predicted one.
    #[inline(always)]
    fn accept_or_reject(&mut self, point: &mut Point, trial: &Point) {
        let reduction = point.value - trial.value;
        let accepted = self.running & reduction.at_least(0.0);
        let gain_ratio = reduction / self.predicted_reduction;
        // Adding the second derivative along a step to the damping halves that step.
        let increased = self.damping + self.step_hessian * accepted.select(0.7, 2.0);
        let decreased = gain_ratio.above(0.6).select(0.2 * self.damping, self.damping);
        self.damping = (accepted & gain_ratio.above(0.25)).select(decreased, increased);
        let is_informative = accepted & self.predicted_reduction.below(NEAR_OPTIMUM);
        if is_informative.any() {
            self.secant.update(point, trial, &self.step, is_informative);
        }
        self.secant.reset(self.running & !is_informative);
        point.adopt(trial, accepted);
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

        fn evaluate(&mut self, point: &mut Point, _: SubstituteTarget) {
            let (x, y) = (point.at[0], point.at[1]);
            let (first, second) = (10.0 * (y - x * x), 1.0 - x);
            point.value = 0.5 * (first.squared() + second.squared());
            point.gradient.copy_from_slice(&[-20.0 * x * first - second, 10.0 * first]);
            point.hessian.copy_from_slice(&[400.0 * x * x + 1.0, Lanes::ZERO, -200.0 * x, 100.0.into()]);
        }
    }

    #[test]
    fn each_lane_finds_its_own_bounded_minimum() {
        let limit = Lanes::from_fn(|lane| 0.1 * lane as f64);
        let free = |slot, upper| Free { slot, lower: Lanes::splat(-5.0), upper };
        let mut rosenbrock = Rosenbrock(vec![free(0, limit), free(1, 5.0.into())]);
        let mut point = Point::new(vec![Lanes::splat(-1.2), Lanes::ONE], 2);
        rosenbrock.evaluate(&mut point, SubstituteTarget::NONE);
        assert_eq!(minimise(&mut rosenbrock, &mut point, Goal::ALL), Mask::ALL);
        let x = limit.min(1.0);
        assert_eq!((point.at[0] - x).abs().at_most(1e-4), Mask::ALL);
        assert_eq!((point.at[1] - x * x).abs().at_most(2e-4), Mask::ALL);
    }
}
