//! Constrained optimisation for the profile likelihood, by a quadratic penalty on each profiled quantity.
//!
//! ```text
//! objective(θ) = nll(θ) + Σ ((g(θ) − target) / PENALTY_SD)² / 2
//! ```
//!
//! g is a profiled quantity, on the scale of `Constrained::scaled_value`. At the minimum of the objective,
//! no other point with the same values of g has a lower negative log-likelihood. The minimum therefore lies
//! exactly on the profile, even though g differs slightly from its target. This holds for parameters and
//! derived quantities alike, so no model has to be reparameterised.

use crate::estimation::search::halton;
use crate::estimation::{Fit, Freedom, Likelihood, Solution};
use crate::math::least_squares::{Free, Goal, GuideTarget, Objective, Point, minimise};
use crate::math::{LANES, Lanes, Mask, ln};
use crate::uncertainty::FitContext;

/// The distance from the target at which the penalty is half a unit of log-likelihood.
const PENALTY_SD: f64 = 0.003;
const STEP: f64 = 1e-6;

/// A negative log-likelihood with a quadratic penalty on each constrained quantity.
pub struct Constrained<'a> {
    subject: FitContext<'a>,
    likelihood: Box<dyn Likelihood + 'a>,
    /// The positions of the constrained quantities in the fit's estimates.
    quantities: Vec<usize>,
    targets: Vec<f64>,
    /// The negative log-likelihood at the unconstrained optimum.
    optimum_nll: f64,
}

/// A point on a profile, or a starting point for finding one. It is the same in every lane.
#[derive(Clone)]
pub struct ProfilePoint {
    point: Solution,
    /// The constrained quantities, on their natural scale.
    pub values: Vec<f64>,
    /// The constrained quantities, on the scale of the penalty.
    pub scaled_values: Vec<f64>,
    /// The target of each penalty.
    pub targets: Vec<f64>,
    /// The negative log-likelihood minus its value at the optimum.
    pub delta_nll: f64,
    pub converged: bool,
}

impl ProfilePoint {
    /// Returns the last constrained quantity, which is the one that varies along a profile.
    pub fn value(&self) -> f64 {
        self.values[self.values.len() - 1]
    }

    pub fn scaled_value(&self) -> f64 {
        self.scaled_values[self.scaled_values.len() - 1]
    }

    pub fn target(&self) -> f64 {
        self.targets[self.targets.len() - 1]
    }
}

impl<'a> Constrained<'a> {
    /// Constrains the given quantities. Returns `None` if one is undefined, or does not vary with the
    /// parameters.
    pub fn new(subject: FitContext<'a>, quantities: &[usize]) -> Option<Self> {
        let mut likelihood = subject.fit.estimator.likelihood(subject.recorded.all(), Freedom::All);
        let mut point = Point::new(subject.fit.solution.at.clone(), likelihood.free().len());
        likelihood.evaluate(&mut point, GuideTarget::NONE);
        let constrained = Self {
            subject,
            likelihood,
            quantities: quantities.to_vec(),
            targets: Vec::new(),
            optimum_nll: point.value.first(),
        };
        constrained
            .gradients(&point)
            .iter()
            .all(|gradient| gradient.iter().any(|slope| slope.abs() > 1e-7))
            .then_some(constrained)
    }

    fn values(&self, at: &[Lanes]) -> Vec<Lanes> {
        let Fit { estimator, estimates, .. } = self.subject.fit;
        // Parameters are read directly, which avoids calculating every derived quantity.
        let read = |&i: &usize| {
            estimator
                .parameters()
                .iter()
                .position(|parameter| {
                    parameter.quantity == estimates[i].0
                        && parameter.is_fitted()
                        && parameter.quantity.is_positive()
                })
                .map(|slot| estimator.parameters()[slot].transform.to_natural(at[slot]))
        };
        if let Some(values) = self.quantities.iter().map(read).collect() {
            return values;
        }
        let all = estimator.quantities(self.subject.recorded.all(), at).values;
        self.quantities.iter().map(|&i| all[i]).collect()
    }

    /// Transforms a value to the scale of the penalty: ln(value) for a positive quantity, and otherwise
    /// asinh(value / |estimate|), which is linear near zero.
    fn scaled_value(&self, constraint: usize, value: f64) -> f64 {
        match &self.subject.fit.estimates[self.quantities[constraint]] {
            (quantity, _) if quantity.is_positive() => ln(value),
            (_, estimate) => libm::asinh(value / estimate.abs()),
        }
    }

    /// Returns the gradient of each scaled quantity, by central differences in pairs of lanes.
    fn gradients(&self, point: &Point) -> Vec<Vec<f64>> {
        let (free, mut gradients) = (self.likelihood.free(), vec![Vec::new(); self.quantities.len()]);
        for first in (0..free.len()).step_by(LANES / 2) {
            let steps: Vec<Lanes> = (0..free.len())
                .map(|i| {
                    Lanes::from_fn(|lane| if first + lane / 2 == i { [STEP, -STEP][lane % 2] } else { 0.0 })
                })
                .collect();
            let mut at = point.at.clone();
            for (i, free) in free.iter().enumerate() {
                at[free.slot] += point.movement(i, &steps);
            }
            for (constraint, values) in self.values(&at).iter().enumerate() {
                let slope = |pair: &[f64]| {
                    (self.scaled_value(constraint, pair[0]) - self.scaled_value(constraint, pair[1]))
                        / (2.0 * STEP)
                };
                gradients[constraint].extend(values.0.chunks(2).take(free.len() - first).map(slope));
            }
        }
        gradients
    }

    fn evaluate_point(
        &mut self,
        mut point: Point,
        targets: Option<Vec<f64>>,
        converged: bool,
    ) -> ProfilePoint {
        self.likelihood.evaluate(&mut point, GuideTarget::NONE);
        let values: Vec<f64> = self.values(&point.at).iter().map(|value| value.first()).collect();
        let scaled_values: Vec<f64> = values
            .iter()
            .enumerate()
            .map(|(constraint, &value)| self.scaled_value(constraint, value))
            .collect();
        ProfilePoint {
            delta_nll: point.value.first() - self.optimum_nll,
            point: point.into(),
            targets: targets.unwrap_or_else(|| scaled_values.clone()),
            values,
            scaled_values,
            converged,
        }
    }

    /// Returns the profile point at a solution, with each target set to the quantity's value there.
    fn point_at_solution(&mut self, solution: &Solution) -> ProfilePoint {
        self.evaluate_point(Point::new(solution.at.clone(), self.likelihood.free().len()), None, true)
    }

    /// Re-evaluates a point that was found under other constraints, with each target set to the quantity's
    /// value there.
    pub fn reevaluate(&mut self, current: &ProfilePoint) -> ProfilePoint {
        self.point_at_solution(&current.point)
    }

    /// Returns every distinct local optimum that the fit's multi-start search found, the best first.
    pub fn optima(&mut self) -> Vec<ProfilePoint> {
        let fit = self.subject.fit;
        let mut others: Vec<_> =
            fit.optima.iter().filter(|optimum| optimum.reached() && optimum.nll > fit.nll + 1e-4).collect();
        others.sort_by(|a, b| a.nll.total_cmp(&b.nll));
        others.dedup_by(|a, b| a.nll - b.nll < 1e-4);
        [&fit.solution]
            .into_iter()
            .chain(others.iter().map(|optimum| &optimum.solution))
            .map(|solution| self.point_at_solution(solution))
            .collect()
    }

    /// Returns starting points that do not depend on the profile: eight at corners of the range of starting
    /// values, and six scattered within it.
    pub fn starting_points(&mut self) -> Vec<ProfilePoint> {
        let start = |number: usize| {
            let spread = |dimension: usize| {
                if number < 8 {
                    ((number >> (dimension % 3)) & 1) as f64
                } else {
                    halton(number - 8, dimension)
                }
            };
            let point = self.likelihood.guess(&|dimension| spread(dimension).into(), Mask::ALL);
            self.evaluate_point(point, None, false)
        };
        (0..14).map(start).collect()
    }

    /// Minimises the penalised objective from a starting point. Returns `None` if the result is not finite.
    fn minimise_penalised(&mut self, from: &ProfilePoint, targets: Vec<f64>) -> Option<ProfilePoint> {
        self.targets.clone_from(&targets);
        let mut point = Point::new(from.point.at.clone(), self.likelihood.free().len());
        self.evaluate(&mut point, GuideTarget::NONE);
        let converged = minimise(self, &mut point, Goal::ALL).any();
        Some(self.evaluate_point(point, Some(targets), converged))
            .filter(|point| point.delta_nll.is_finite() && point.scaled_value().is_finite())
    }

    /// Minimises with the last penalty centred on `target`, and holds the other quantities at their values
    /// in `from`.
    pub fn minimise_toward(&mut self, from: &ProfilePoint, target: f64) -> Option<ProfilePoint> {
        let held = from.scaled_values.len() - 1;
        self.minimise_holding(from, [&from.targets[..held], &[target]].concat(), &from.scaled_values[..held])
    }

    /// Minimises with the only constrained quantity held at `scaled_value`.
    pub fn minimise_at(&mut self, from: &ProfilePoint, scaled_value: f64) -> Option<ProfilePoint> {
        self.minimise_holding(from, vec![scaled_value], &[scaled_value])
    }

    /// Minimises repeatedly, shifting the first targets until their quantities equal `scaled_values`. This
    /// is the augmented Lagrangian method.
    fn minimise_holding(
        &mut self,
        from: &ProfilePoint,
        mut targets: Vec<f64>,
        scaled_values: &[f64],
    ) -> Option<ProfilePoint> {
        let mut current = self.minimise_penalised(from, targets.clone())?;
        for _ in 0..30 {
            if scaled_values
                .iter()
                .zip(&current.scaled_values)
                .all(|(wanted, scaled_value)| (wanted - scaled_value).abs() < 1e-7)
            {
                break;
            }
            targets
                .iter_mut()
                .zip(scaled_values.iter().zip(&current.scaled_values))
                .for_each(|(target, (wanted, scaled_value))| *target += wanted - scaled_value);
            current = self.minimise_penalised(&current, targets.clone())?;
        }
        Some(current)
    }

    /// Returns the gain in log-likelihood at this point if the parameter bounds that are active there are
    /// widened.
    pub fn gain_from_wider_bounds(&mut self, current: &ProfilePoint) -> f64 {
        let (bounds, optimum) = (self.free().to_vec(), &self.subject.fit.solution.at);
        // A bound that is also active at the best fit, such as the floor of a sigma, is part of the model.
        // Bounds on r and k are always widened.
        let parameters = self.subject.fit.estimator.parameters();
        let is_active = |free: &Free| {
            free.at_bound(&current.point.at).any()
                && (parameters[free.slot].bound_suggests_missed_optimum() || !free.at_bound(optimum).any())
        };
        if !bounds.iter().any(is_active) {
            return 0.0;
        }
        for free in self.free_mut().iter_mut().filter(|free| is_active(free)) {
            free.lower -= 0.5;
            free.upper += 0.5;
        }
        let freed = self.minimise_holding(current, current.targets.clone(), &current.scaled_values);
        self.free_mut().clone_from_slice(&bounds);
        freed.map_or(0.0, |freed| current.delta_nll - freed.delta_nll)
    }
}

impl Objective for Constrained<'_> {
    fn free(&self) -> &[Free] {
        self.likelihood.free()
    }

    fn free_mut(&mut self) -> &mut [Free] {
        self.likelihood.free_mut()
    }

    fn evaluate(&mut self, point: &mut Point, aim: GuideTarget) {
        self.likelihood.evaluate(point, aim);
        for (constraint, (value, gradient)) in
            self.values(&point.at).into_iter().zip(self.gradients(point)).enumerate()
        {
            let violation = self.scaled_value(constraint, value.first()) - self.targets[constraint];
            // The optimiser cannot continue from a point without a finite gradient.
            let violation = if gradient.iter().all(|slope| slope.is_finite()) { violation } else { f64::NAN };
            point.add_square((violation / PENALTY_SD).into(), |_, i| (gradient[i] / PENALTY_SD).into());
        }
    }
}
