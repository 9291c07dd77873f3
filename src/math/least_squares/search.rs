//! The Levenberg–Marquardt iteration.

use super::secant::Secant;
use super::{Aim, Free, Goal, Objective, Point};
use crate::math::{Lanes, Mask, vectorised};

/// A stalled search still counts as converged if a lightly damped step predicts a smaller reduction than
/// this.
const NEARLY_CONVERGED: f64 = 1e-4;
/// The minimum damping, which keeps steps finite along directions that the data do not inform.
const LEAST_DAMPING: f64 = 1e-6;
const LONGEST_STEP: f64 = 1.5;
/// A step that predicts a larger reduction than this is too far from the optimum to update the secant
/// correction.
const NEAR: f64 = 1.0;
/// A secant correction that raises the predicted reduction by more than this factor is discarded.
const CREDIBLE: f64 = 10.0;

/// Minimises the objective from `point`, which must already be evaluated, and returns the lanes that
/// converged.
pub fn minimise(objective: &mut dyn Objective, point: &mut Point, goal: Goal) -> Mask {
    let mut search = Search::new(point, goal);
    let mut trial = point.clone();
    for _ in 0..goal.most_steps {
        let free = objective.free();
        let aim = vectorised(
            #[inline(always)]
            || search.propose(free, point, &mut trial),
        );
        if !aim.lanes.any() {
            break;
        }
        objective.evaluate(&mut trial, aim);
        vectorised(
            #[inline(always)]
            || search.judge(point, &trial),
        );
    }
    point.correction = search.secant.correction;
    search.converged
}

#[derive(Clone, Copy, PartialEq)]
enum Curvature {
    Plain,
    Corrected,
}

struct Search {
    goal: Goal,
    running: Mask,
    converged: Mask,
    damping: Lanes,
    step: Vec<Lanes>,
    /// The reduction in the objective that the quadratic model predicts for `step`.
    promise: Lanes,
    /// The second derivative of the damped quadratic model along `step`, per unit of squared length.
    stiffness: Lanes,
    /// The active set: the lanes in which each parameter is held at a bound.
    held: Vec<Mask>,
    factor: Vec<Lanes>,
    secant: Secant,
    /// The Gauss–Newton Hessian plus the secant correction.
    corrected: Vec<Lanes>,
}

impl Search {
    fn new(point: &mut Point, goal: Goal) -> Self {
        Self {
            goal,
            running: goal.lanes & point.value.is_finite(),
            converged: Mask::NONE,
            damping: Lanes::ZERO,
            step: point.gradient.clone(),
            promise: Lanes::ZERO,
            stiffness: Lanes::ZERO,
            held: vec![Mask::NONE; point.gradient.len()],
            factor: point.curvature.clone(),
            secant: Secant::new(std::mem::take(&mut point.correction), point.gradient.len()),
            corrected: point.curvature.clone(),
        }
    }

    /// Stops the lanes that have finished, writes the next step of the other lanes to `trial`, and returns
    /// the target for the guide.
    #[inline(always)]
    fn propose(&mut self, free: &[Free], point: &Point, trial: &mut Point) -> Aim {
        for (i, free) in free.iter().enumerate() {
            self.held[i] = free.blocks(point, -point.gradient[i]);
        }
        let newton = self.solve(point, Curvature::Plain, Lanes::splat(LEAST_DAMPING));
        let done = self.running & newton.below(self.goal.tolerance);
        self.converged |= done;
        let beaten = newton.below(0.02) & (point.value - 10.0 * newton).above(self.goal.rival - 0.01);
        self.running &= !(done | beaten);
        if !self.running.any() {
            return Aim::NONE;
        }
        let (damping, is_damped) = (self.damping + LEAST_DAMPING, self.running & self.damping.above(0.0));
        let plain = if is_damped.any() { self.solve(point, Curvature::Plain, damping) } else { newton };
        self.secant.correct(point, &mut self.corrected);
        let gain = self.solve(point, Curvature::Corrected, damping);
        let doubtful = self.running & !gain.below(CREDIBLE * plain);
        if doubtful.any() {
            self.secant.forget(doubtful);
            self.secant.correct(point, &mut self.corrected);
        }
        // Where only the corrected Hessian indicates convergence, the Gauss–Newton Hessian must confirm it.
        let is_hidden = self.running & gain.below((plain * (1.0 / CREDIBLE)).min(self.goal.tolerance));
        let mut is_stale = self.retire_stalled(point, is_damped, plain, is_hidden) || doubtful.any();
        while std::mem::take(&mut is_stale) || self.hold_blocked(free, point) {
            self.solve(point, Curvature::Corrected, damping);
        }
        self.take_step(free, point, trial)
    }

    /// Tests for convergence in the lanes whose damped step predicts too small a reduction, and in those that
    /// need the Gauss–Newton Hessian's confirmation. Stops the lanes that have converged or cannot progress.
    /// Returns whether the test overwrote `step`.
    #[inline(always)]
    fn retire_stalled(&mut self, point: &Point, is_damped: Mask, promise: Lanes, is_hidden: Mask) -> bool {
        let stalled = is_damped & !promise.above(self.goal.tolerance);
        if (stalled | is_hidden).any() {
            // Where two parameters are confounded, only a damped step measures the distance to the optimum.
            let left = self.solve(point, Curvature::Plain, Lanes::splat(0.01));
            let near = (stalled & left.below(NEARLY_CONVERGED))
                | (is_hidden & left.below(1e3 * self.goal.tolerance));
            self.converged |= near;
            self.running &= !near & (!is_damped | promise.above(1e-4 * self.goal.tolerance));
        }
        (stalled | is_hidden).any()
    }

    /// Adds to the active set the parameters that the step would push through a bound. Returns whether there
    /// were any.
    #[inline(always)]
    fn hold_blocked(&mut self, free: &[Free], point: &Point) -> bool {
        let mut found = Mask::NONE;
        for (i, free) in free.iter().enumerate() {
            let blocked = self.running & !self.held[i] & free.blocks(point, self.step[i]);
            self.held[i] |= blocked;
            found |= blocked;
        }
        found.any()
    }

    /// Solves (H + damping I) step = −gradient by L D Lᵀ factorisation, and returns the predicted reduction.
    #[inline(always)]
    fn solve(&mut self, point: &Point, which: Curvature, damping: Lanes) -> Lanes {
        let curvature = if which == Curvature::Plain { &point.curvature } else { &self.corrected };
        let (n, factor, step) = (self.step.len(), &mut self.factor, &mut self.step);
        let mut gain = Lanes::ZERO;
        for i in 0..n {
            let mut diagonal = curvature[i * n + i] * (1.0 + 1e-13) + damping;
            step[i] = self.held[i].select(0.0, -point.gradient[i]);
            for j in 0..i {
                let mut entry = (self.held[i] | self.held[j]).select(0.0, curvature[i * n + j]);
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
            gain += step[i].squared() * factor[i * n + i];
        }
        for i in (0..n).rev() {
            step[i] *= factor[i * n + i];
            for j in i + 1..n {
                step[i] = step[i] - factor[j * n + i] * step[j];
            }
        }
        0.5 * gain
    }

    /// Writes the trial point, and returns the target for its guide. The whole step is scaled down to respect
    /// the bounds and the maximum length, which preserves its direction along the valley.
    #[inline(always)]
    fn take_step(&mut self, free: &[Free], point: &Point, trial: &mut Point) -> Aim {
        let mut share = Lanes::ONE;
        for (i, free) in free.iter().enumerate() {
            let (at, step) = (point.at[free.slot], point.movement(i, &self.step));
            share = share.min(LONGEST_STEP / self.step[i].abs());
            let room = step.above(0.0).select(free.upper - at, at - free.lower);
            // The small excess ensures that rounding cannot leave the parameter just short of the bound.
            share = share.min((room.min(LONGEST_STEP) + 1e-12) / step.abs());
        }
        for step in &mut self.step {
            *step = self.running.select(*step * share, 0.0);
        }
        trial.at.copy_from_slice(&point.at);
        let n = free.len();
        let (mut slope, mut bend, mut length, mut guide) =
            (Lanes::ZERO, Lanes::ZERO, Lanes::ZERO, point.guide);
        for (i, free) in free.iter().enumerate() {
            let step = self.step[i];
            trial.at[free.slot] =
                (point.at[free.slot] + point.movement(i, &self.step)).clamp(free.lower, free.upper);
            slope += step * point.gradient[i];
            bend += step.squared() * self.corrected[i * n + i];
            for j in 0..i {
                bend += 2.0 * step * self.step[j] * self.corrected[i * n + j];
            }
            length += step.squared();
            guide += step * point.guide_gradient[i];
        }
        self.promise = -slope - 0.5 * bend;
        self.stiffness = -slope / length;
        Aim { lanes: self.running, guide, tolerance: 0.02 * self.promise.abs().sqrt() + 1e-9 }
    }

    /// Accepts the steps that did not increase the objective, and updates the damping from the gain ratio:
    /// the actual reduction divided by the predicted one.
    #[inline(always)]
    fn judge(&mut self, point: &mut Point, trial: &Point) {
        let gain = point.value - trial.value;
        let better = self.running & gain.at_least(0.0);
        let kept = gain / self.promise;
        // Adding the second derivative along a step to the damping halves that step.
        let more = self.damping + self.stiffness * better.select(0.7, 2.0);
        let less = kept.above(0.6).select(0.2 * self.damping, self.damping);
        self.damping = (better & kept.above(0.25)).select(less, more);
        let is_telling = better & self.promise.below(NEAR);
        if is_telling.any() {
            self.secant.learn(point, trial, &self.step, is_telling);
        }
        self.secant.forget(self.running & !is_telling);
        point.adopt(trial, better);
    }
}
