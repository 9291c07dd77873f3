//! Fits a likelihood that supplies its Gauss–Newton Hessian, by the Levenberg–Marquardt method.
//!
//! Callers of `Likelihood` do not see the reparameterisation of `math::least_squares`. A solution carries the
//! substitute as its only state.

use super::likelihood::{Coordinates, Evaluation, FRESH_STARTS, Likelihood, PoorFitTest, Spread, Start};
use super::parameter::Searched;
use super::penalty::Penalty;
use super::solution::Solution;
use crate::math::least_squares::{Objective, Point, SubstituteTarget, minimise};
use crate::math::{Free, Goal, Lanes, Mask};
use crate::problem::Checked;
use ndarray::Array1;

/// A negative log-likelihood with a Gauss–Newton Hessian. The methods that are not described here have the
/// meanings that they have in `Likelihood`.
pub trait LeastSquares {
    fn searched(&self) -> &Searched<'_>;

    fn free_mut(&mut self) -> &mut [Free];

    fn can_fit(&self) -> Mask;

    /// Computes the value and the derivatives at `point.at`.
    fn evaluate(&mut self, point: &mut Point);

    /// Evaluates `point` after moving the replaced parameter to meet `target`. Only a reparameterised
    /// likelihood implements this.
    fn evaluate_towards(&mut self, point: &mut Point, _target: SubstituteTarget) {
        self.evaluate(point);
    }

    /// Returns an evaluated starting point for the given lanes.
    fn guess(&mut self, spread: Spread, lanes: Mask) -> Point;

    /// Returns an evaluated point at these parameters, moved within their bounds.
    fn start_at(&mut self, at: Vec<Lanes>) -> Point {
        let mut point = self.searched().point(at);
        self.evaluate(&mut point);
        point
    }

    /// Moves `point` to a local optimum, and returns the lanes that converged.
    fn minimise(&mut self, point: &mut Point, goal: Goal) -> Mask;

    fn check_smooth(&self) -> Checked<()> {
        Ok(())
    }

    fn fresh_starts(&self) -> usize {
        FRESH_STARTS
    }

    fn poor_fit_test(&self, _solution: &Solution) -> Option<PoorFitTest> {
        None
    }
}

/// A likelihood with an optional penalty, as the minimiser sees it.
struct Penalised<'a, 'b> {
    likelihood: &'a mut (dyn LeastSquares + 'b),
    penalty: Option<&'a Penalty<'a>>,
}

impl Objective for Penalised<'_, '_> {
    fn free(&self) -> &[Free] {
        &self.likelihood.searched().free
    }

    fn evaluate(&mut self, point: &mut Point, target: SubstituteTarget) {
        self.likelihood.evaluate_towards(point, target);
        let Some(penalty) = self.penalty else { return };
        for residual in penalty.residuals(&point.at, self.free(), &|i, steps| point.movement(i, steps)) {
            point.add_square(residual.value.into(), |_, i| residual.gradient[i].into());
        }
    }
}

/// Runs one Levenberg–Marquardt search, and returns the lanes that converged.
pub fn levenberg_marquardt(likelihood: &mut dyn LeastSquares, point: &mut Point, goal: Goal) -> Mask {
    minimise(&mut Penalised { likelihood, penalty: None }, point, goal)
}

/// Returns the substitute of a solution, or zero if it has none.
pub fn substitute(solution: &Solution) -> Lanes {
    solution.states.first().copied().unwrap_or_default()
}

pub struct GaussNewton<L>(pub L);

impl<L: LeastSquares> GaussNewton<L> {
    fn point(&mut self, start: Start, lanes: Mask) -> Point {
        match start {
            Start::Guess(spread) => self.0.guess(spread, lanes),
            Start::Warm(earlier) => {
                let target =
                    SubstituteTarget { lanes, substitute: substitute(earlier), tolerance: Lanes::ONE };
                let mut point = self.0.searched().point(earlier.at.clone());
                self.0.evaluate_towards(&mut point, target);
                // The secant correction is reused only for a reparameterised model. That excludes cohort models,
                // whose parameters change their meaning from year to year.
                if point.replaced.is_some() && earlier.curvature.len() == point.hessian.len() {
                    point.correction.clone_from(&earlier.curvature);
                }
                point
            }
            Start::At(at) => {
                let mut point = Point::new(at.to_vec(), self.0.searched().free.len());
                self.0.evaluate(&mut point);
                point
            }
        }
    }

    fn solution(&self, point: Point, found: Mask) -> Solution {
        Solution {
            found,
            at_bound: found & self.0.searched().at_bound(&point.at),
            states: vec![point.substitute],
            curvature: point.correction,
            ..Solution::new(point.at, point.value)
        }
    }
}

impl<L: LeastSquares> Likelihood for GaussNewton<L> {
    fn method(&self) -> &'static str {
        "gauss-newton"
    }

    fn searched(&self) -> &Searched<'_> {
        self.0.searched()
    }

    fn free_mut(&mut self) -> &mut [Free] {
        self.0.free_mut()
    }

    fn can_fit(&self) -> Mask {
        self.0.can_fit()
    }

    fn evaluate(&mut self, start: Start) -> Solution {
        let point = self.point(start, Mask::ALL);
        let is_feasible = point.value.is_finite();
        self.solution(point, is_feasible)
    }

    fn minimise(&mut self, start: Start, goal: Goal) -> Solution {
        let mut point = self.point(start, goal.lanes);
        let found = self.0.minimise(&mut point, goal);
        self.solution(point, found)
    }

    fn minimise_penalised(&mut self, at: &[Lanes], penalty: &Penalty) -> Solution {
        let mut point = Point::new(at.to_vec(), self.0.searched().free.len());
        let mut objective = Penalised { likelihood: &mut self.0, penalty: Some(penalty) };
        objective.evaluate(&mut point, SubstituteTarget::NONE);
        let found = minimise(&mut objective, &mut point, Goal::ALL);
        self.solution(point, found)
    }

    fn coordinates(&mut self, centre: &[Lanes]) -> Box<dyn Coordinates + '_> {
        let centre = self.point(Start::At(centre), Mask::ALL);
        let is_usable = |&replaced: &usize| {
            centre.substitute_gradient[replaced].first() > 0.1
                && !self.0.searched().free[replaced].at_bound(&centre.at).any()
        };
        Box::new(AlongValley { replaced: centre.replaced.filter(is_usable), centre, likelihood: &mut self.0 })
    }

    fn check_smooth(&self) -> Checked<()> {
        self.0.check_smooth()
    }

    fn fresh_starts(&self) -> usize {
        self.0.fresh_starts()
    }

    fn poor_fit_test(&self, solution: &Solution) -> Option<PoorFitTest> {
        self.0.poor_fit_test(solution)
    }
}

/// The coordinates in which the likelihood's valley is nearly straight. The substitute (for a production model,
/// ln(final biomass)) replaces one parameter (usually ln K).
struct AlongValley<'a, 'b> {
    likelihood: &'a mut (dyn LeastSquares + 'b),
    centre: Point,
    /// The position of the free parameter that the substitute replaces, if the reparameterisation is used.
    replaced: Option<usize>,
}

impl Coordinates for AlongValley<'_, '_> {
    fn free(&self) -> &[Free] {
        &self.likelihood.searched().free
    }

    fn centre(&self) -> Array1<f64> {
        let coordinate = |(i, free): (usize, &Free)| {
            if self.replaced == Some(i) { self.centre.substitute } else { self.centre.at[free.slot] }.first()
        };
        self.free().iter().enumerate().map(coordinate).collect()
    }

    fn replaced(&self) -> Option<usize> {
        self.replaced
    }

    fn information(&mut self, i: usize) -> f64 {
        self.centre.hessian[i * (self.free().len() + 1)].first()
    }

    fn evaluate(&mut self, coordinates: &[Lanes]) -> Evaluation {
        let (mut point, mut inside, mut target) = (self.centre.clone(), Mask::ALL, SubstituteTarget::NONE);
        for (i, (free, &coordinate)) in self.free().iter().zip(coordinates).enumerate() {
            if self.replaced == Some(i) {
                target =
                    SubstituteTarget { lanes: Mask::ALL, substitute: coordinate, tolerance: 1e-12.into() };
            } else {
                point.at[free.slot] = coordinate.clamp(free.lower, free.upper);
                inside &= point.at[free.slot].equals(coordinate);
            }
        }
        self.likelihood.evaluate_towards(&mut point, target);
        inside &= point.value.is_finite()
            & (!target.lanes | (point.substitute - target.substitute).abs().below(1e-3));
        if let Some(replaced) = self.replaced {
            let by_substitute = point.gradient[replaced] / point.substitute_gradient[replaced];
            for (slope, &substitute_slope) in point.gradient.iter_mut().zip(&point.substitute_gradient) {
                *slope -= by_substitute * substitute_slope;
            }
            point.gradient[replaced] = by_substitute;
        }
        let jacobian = self.replaced.map_or(Lanes::ONE, |replaced| {
            point.replaced_derivatives[replaced] / point.substitute_gradient[replaced]
        });
        Evaluation { at: point.at, nll: point.value, gradient: point.gradient.to_vec(), jacobian, inside }
    }
}
