//! Levenberg–Marquardt with bounds, on a separate problem in each lane.
//!
//! Objectives are negative log-likelihoods and parameters are logarithms or the like, so the
//! tolerances here mean the same for every model and unit.

use super::{Lanes, Mask, vectorised};

/// A fit has converged when Newton's step promises less than this gain.
const CONVERGED: f64 = 1e-9;
/// A search that can gain no more still counts if Newton's step promises less than this.
const NEARLY_CONVERGED: f64 = 1e-4;
/// Keeps steps finite along directions that the data say nothing about.
const LEAST_DAMPING: f64 = 1e-6;
const LONGEST_STEP: f64 = 1.5;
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

    /// The same, but no finer than this.
    pub fn at_most(self, tolerance: f64) -> Self {
        Self { tolerance: self.tolerance.max(tolerance), ..self }
    }

    /// So many times coarser, unless it is coarse already.
    pub fn coarser(self, factor: f64) -> Self {
        self.at_most(self.tolerance.min(CONVERGED) * factor)
    }

    pub fn within_steps(self, most_steps: usize) -> Self {
        Self { most_steps, ..self }
    }

    pub fn against(self, rival: Lanes) -> Self {
        Self { rival, ..self }
    }
}

/// Moves an evaluated `point` downhill, and returns the lanes that converged.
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
    search.converged
}

struct Search {
    goal: Goal,
    running: Mask,
    converged: Mask,
    damping: Lanes,
    step: Vec<Lanes>,
    /// The gain that the quadratic model expects of `step`.
    promise: Lanes,
    /// The curvature along `step`.
    stiffness: Lanes,
    /// The parameters that rest on a bound.
    held: Vec<Mask>,
    factor: Vec<Lanes>,
}

impl Search {
    fn new(point: &Point, goal: Goal) -> Self {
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
        }
    }

    /// Retires the lanes that are done, and puts the others' next step in `trial`.
    #[inline(always)]
    fn propose(&mut self, free: &[Free], point: &Point, trial: &mut Point) -> Aim {
        for (i, free) in free.iter().enumerate() {
            self.held[i] = free.blocks(point, -point.gradient[i]);
        }
        let newton = self.solve(point, Lanes::splat(LEAST_DAMPING));
        let done = self.running & newton.below(self.goal.tolerance);
        self.converged |= done;
        let beaten = newton.below(0.02) & (point.value - 10.0 * newton).above(self.goal.rival - 0.01);
        self.running &= !(done | beaten);
        if (self.running & self.damping.above(0.0)).any() {
            let damped = self.solve(point, self.damping + LEAST_DAMPING);
            let stalled = self.running & !damped.above(self.goal.tolerance);
            if stalled.any() {
                // Where two parameters do the same job, only a damped step tells how near the top is.
                let near = self.solve(point, Lanes::splat(0.01)).below(NEARLY_CONVERGED);
                self.converged |= stalled & near;
                self.running &= !(stalled & near) & damped.above(1e-4 * self.goal.tolerance);
                self.solve(point, self.damping + LEAST_DAMPING);
            }
        }
        while self.hold_blocked(free, point) {
            self.solve(point, self.damping + LEAST_DAMPING);
        }
        self.take_step(free, point, trial)
    }

    /// Holds the parameters that the step would push through a bound. Says if there were any.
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

    /// Solves (curvature + damping) step = −gradient by L D Lᵀ, and returns the promised gain.
    #[inline(always)]
    fn solve(&mut self, point: &Point, damping: Lanes) -> Lanes {
        let (n, factor, step) = (self.step.len(), &mut self.factor, &mut self.step);
        let mut gain = Lanes::ZERO;
        for i in 0..n {
            let mut diagonal = point.curvature[i * n + i] * (1.0 + 1e-13) + damping;
            step[i] = self.held[i].select(0.0, -point.gradient[i]);
            for j in 0..i {
                let mut entry = (self.held[i] | self.held[j]).select(0.0, point.curvature[i * n + j]);
                for k in 0..j {
                    entry -= factor[k * n + i] * factor[j * n + k];
                }
                // L D goes above the diagonal, L below it, and 1/D on it.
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

    /// Shortens the step as a whole to fit the bounds, which keeps it in the valley.
    #[inline(always)]
    fn take_step(&mut self, free: &[Free], point: &Point, trial: &mut Point) -> Aim {
        let mut share = Lanes::ONE;
        for (i, free) in free.iter().enumerate() {
            let (at, step) = (point.at[free.slot], point.movement(i, &self.step));
            share = share.min(LONGEST_STEP / self.step[i].abs());
            let room = step.above(0.0).select(free.upper - at, at - free.lower);
            // A hair more, so that rounding cannot leave it just short of the bound.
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
            bend += step.squared() * point.curvature[i * n + i];
            for j in 0..i {
                bend += 2.0 * step * self.step[j] * point.curvature[i * n + j];
            }
            length += step.squared();
            guide += step * point.guide_gradient[i];
        }
        self.promise = -slope - 0.5 * bend;
        self.stiffness = -slope / length;
        Aim { lanes: self.running, guide, tolerance: 0.02 * self.promise.abs().sqrt() + 1e-9 }
    }

    /// Keeps the steps that gained, and damps the next step by how well this one kept its promise.
    #[inline(always)]
    fn judge(&mut self, point: &mut Point, trial: &Point) {
        let gain = point.value - trial.value;
        let better = self.running & gain.at_least(0.0);
        let kept = gain / self.promise;
        // Adding the curvature along a step to the damping halves that step.
        let more = self.damping + self.stiffness * better.select(0.7, 2.0);
        let less = kept.above(0.6).select(0.2 * self.damping, self.damping);
        self.damping = (better & kept.above(0.25)).select(less, more);
        point.adopt(trial, better);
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
        assert!(!(point.at[0] - x).abs().above(1e-4).any());
        assert!(!(point.at[1] - x * x).abs().above(2e-4).any());
    }
}
