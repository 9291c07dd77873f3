//! Constrained optimisation for the profile likelihood, by a quadratic penalty on each profiled quantity.
//!
//! ```text
//! objective(θ) = nll(θ) + Σ ((g(θ) − target) / PENALTY_SD)² / 2
//! ```
//!
//! g is a profiled quantity, on the scale of `Profiled::scaled_value`. At the minimum of the objective,
//! no other point with the same values of g has a lower negative log-likelihood. The minimum therefore lies
//! exactly on the profile, even though g differs slightly from its target. This holds for parameters and
//! derived quantities alike, so no model has to be reparameterised.

use crate::estimation::penalty::{Penalty, gradients};
use crate::estimation::{Fit, Freedom, Likelihood, Solution, Start, halton};
use crate::math::{Free, Lanes, ln};
use crate::uncertainty::request::FitContext;

/// The distance from the target at which the penalty is half a unit of log-likelihood.
const PENALTY_SD: f64 = 0.003;

/// The quantities that a profile constrains.
struct Profiled<'a> {
    subject: FitContext<'a>,
    /// The positions of the quantities in the fit's estimates.
    quantities: Vec<usize>,
}

/// A negative log-likelihood with a quadratic penalty on each constrained quantity.
pub struct Constrained<'a> {
    profiled: Profiled<'a>,
    likelihood: Box<dyn Likelihood + 'a>,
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

impl Profiled<'_> {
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

    fn scaled_values(&self, at: &[Lanes]) -> Vec<Lanes> {
        let scaled = |(constraint, values): (usize, Lanes)| {
            Lanes::from_fn(|lane| self.scaled_value(constraint, values[lane]))
        };
        self.values(at).into_iter().enumerate().map(scaled).collect()
    }
}

impl<'a> Constrained<'a> {
    /// Constrains the given quantities. Returns `None` if one is undefined, or does not vary with the
    /// parameters.
    pub fn new(subject: FitContext<'a>, quantities: &[usize]) -> Option<Self> {
        let mut likelihood = subject.fit.likelihood(subject.recorded.all(), Freedom::All).ok()?;
        let optimum = likelihood.evaluate(Start::At(&subject.fit.solution.at));
        let profiled = Profiled { subject, quantities: quantities.to_vec() };
        let (scaled, free) = (|at: &[Lanes]| profiled.scaled_values(at), &likelihood.searched().free);
        // In a narrow valley even a tiny step can make the stock collapse, which gives a slope of NaN.
        let varies = |gradient: &Vec<f64>| gradient.iter().any(|slope| slope.abs() > 1e-7 || slope.is_nan());
        let can_vary = scaled(&optimum.at).iter().all(|value| value.first().is_finite())
            && gradients(&scaled, quantities.len(), &optimum.at, free, &|i, steps| steps[i])
                .iter()
                .all(varies);
        can_vary.then(|| Self { profiled, likelihood, optimum_nll: optimum.nll.first() })
    }

    fn evaluate_point(&mut self, at: &[Lanes], targets: Option<Vec<f64>>, converged: bool) -> ProfilePoint {
        let point = self.likelihood.evaluate(Start::At(at));
        let values: Vec<f64> = self.profiled.values(&point.at).iter().map(|value| value.first()).collect();
        let scaled = |(constraint, &value): (usize, &f64)| self.profiled.scaled_value(constraint, value);
        let scaled_values: Vec<f64> = values.iter().enumerate().map(scaled).collect();
        ProfilePoint {
            delta_nll: point.nll.first() - self.optimum_nll,
            point,
            targets: targets.unwrap_or_else(|| scaled_values.clone()),
            values,
            scaled_values,
            converged,
        }
    }

    /// Returns the profile point at a solution, with each target set to the quantity's value there.
    fn point_at_solution(&mut self, solution: &Solution) -> ProfilePoint {
        self.evaluate_point(&solution.at, None, true)
    }

    /// Re-evaluates a point that was found under other constraints, with each target set to the quantity's
    /// value there.
    pub fn reevaluate(&mut self, current: &ProfilePoint) -> ProfilePoint {
        self.point_at_solution(&current.point)
    }

    /// Returns every distinct local optimum that the fit's multi-start search found, the best first.
    pub fn optima(&mut self) -> Vec<ProfilePoint> {
        let fit = self.profiled.subject.fit;
        let is_other = |optimum: &&Solution| optimum.found.any() && optimum.nll.first() > fit.nll + 1e-4;
        let mut others: Vec<_> = fit.optima.iter().filter(is_other).collect();
        others.sort_by(|a, b| a.compare_nll(b));
        others.dedup_by(|a, b| a.nll.first() - b.nll.first() < 1e-4);
        [&fit.solution].into_iter().chain(others).map(|solution| self.point_at_solution(solution)).collect()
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
            let point = self.likelihood.evaluate(Start::Guess(&|dimension| spread(dimension).into()));
            self.evaluate_point(&point.at, None, false)
        };
        (0..14).map(start).collect()
    }

    /// Minimises the penalised objective from a starting point. Returns `None` if the result is not finite.
    fn minimise_penalised(&mut self, from: &ProfilePoint, targets: Vec<f64>) -> Option<ProfilePoint> {
        let quantities = |at: &[Lanes]| self.profiled.scaled_values(at);
        let penalty = Penalty { quantities: &quantities, targets: &targets, sd: PENALTY_SD };
        let end = self.likelihood.minimise_penalised(&from.point.at, &penalty);
        Some(self.evaluate_point(&end.at, Some(targets), end.found.any()))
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
        let (bounds, optimum) =
            (self.likelihood.searched().free.clone(), &self.profiled.subject.fit.solution.at);
        // A bound that is also active at the best fit, such as the floor of a sigma, is part of the model.
        // Bounds on r and k are always widened.
        let parameters = self.profiled.subject.fit.estimator.parameters();
        let is_active = |free: &Free| {
            free.at_bound(&current.point.at).any()
                && (parameters[free.slot].bound_suggests_missed_optimum() || !free.at_bound(optimum).any())
        };
        if !bounds.iter().any(is_active) {
            return 0.0;
        }
        for free in self.likelihood.free_mut().iter_mut().filter(|free| is_active(free)) {
            free.lower -= 0.5;
            free.upper += 0.5;
        }
        let freed = self.minimise_holding(current, current.targets.clone(), &current.scaled_values);
        self.likelihood.free_mut().clone_from_slice(&bounds);
        freed.map_or(0.0, |freed| current.delta_nll - freed.delta_nll)
    }
}
