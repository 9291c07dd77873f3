//! Fits a likelihood that supplies only its value and gradient, by the BFGS method.

use super::likelihood::{Coordinates, Evaluation, FRESH_STARTS, Likelihood, PoorFitTest, Spread, Start};
use super::parameter::Searched;
use super::penalty::Penalty;
use super::solution::Solution;
use crate::math::quasi_newton::{Point, minimise};
use crate::math::{Free, Goal, Lanes, Mask};
use crate::problem::Checked;
use ndarray::Array1;

/// The step of the central difference that gives a second derivative.
const STEP: f64 = 1e-5;
/// The step of the forward differences for a search's first Hessian, and the least curvature that it has.
const ROUGH_STEP: f64 = 1e-2;
const LEAST_CURVATURE: f64 = 0.1;

/// A smooth negative log-likelihood with a gradient. Its parameters have no closed forms.
pub trait Differentiable {
    /// Returns the lanes that have enough data for a fit.
    fn can_fit(&self) -> Mask;

    /// Returns a starting value for every parameter.
    fn guess(&self, spread: Spread) -> Vec<Lanes>;

    /// Returns the negative log-likelihood without the priors, and adds its derivative with respect to each
    /// parameter to `gradient`, which starts at zero. An infeasible point has a value that is not finite.
    fn nll(&mut self, at: &[Lanes], gradient: &mut [Lanes]) -> Lanes;

    /// Is called before each search, so that a model with states can choose their starting values.
    fn prepare(&mut self, _start: Start) {}

    /// Returns the states of the solution at these parameters.
    fn states(&mut self, _at: &[Lanes]) -> Vec<Lanes> {
        Vec::new()
    }

    /// If true, the multi-start has only one batch, and a search first approximates the Hessian by differences.
    fn is_costly(&self) -> bool {
        false
    }

    /// Does what `Likelihood::loosen_tolerances` describes.
    fn loosen_tolerances(&mut self) {}

    /// Returns the goal, loosened to the precision that this likelihood has or needs.
    fn attainable(&self, goal: Goal) -> Goal {
        goal
    }
}

pub struct QuasiNewton<'a> {
    likelihood: Box<dyn Differentiable + 'a>,
    searched: Searched<'a>,
}

impl<'a> QuasiNewton<'a> {
    pub fn boxed(likelihood: impl Differentiable + 'a, searched: Searched<'a>) -> Box<dyn Likelihood + 'a> {
        Box::new(Self { likelihood: Box::new(likelihood), searched })
    }

    /// Computes the value and the gradient at `point.at`, with the priors and any penalty.
    fn evaluate_point(&mut self, point: &mut Point, penalty: Option<&Penalty>) {
        let (Searched { parameters, free, .. }, mut by_slot) =
            (&self.searched, vec![Lanes::ZERO; point.at.len()]);
        point.value = self.likelihood.nll(&point.at, &mut by_slot);
        point.gradient = free.iter().map(|free| by_slot[free.slot]).collect();
        for (free, slope) in free.iter().zip(&mut point.gradient) {
            if let Some([distance, derivative]) = parameters[free.slot].prior_distance(point.at[free.slot]) {
                point.value += 0.5 * distance.squared();
                *slope += distance * derivative;
            }
        }
        for residual in
            penalty.iter().flat_map(|penalty| penalty.residuals(&point.at, free, &|i, steps| steps[i]))
        {
            point.value += 0.5 * residual.value * residual.value;
            for (slope, derivative) in point.gradient.iter_mut().zip(residual.gradient) {
                *slope += residual.value * derivative;
            }
        }
    }

    fn point_at(&mut self, at: Vec<Lanes>, penalty: Option<&Penalty>) -> Point {
        let mut point = Point { at, value: Lanes::ZERO, gradient: Vec::new() };
        self.evaluate_point(&mut point, penalty);
        point
    }

    /// Sets `curvature` to a difference approximation of the Hessian, in the `lanes` in which it is unknown. Far from
    /// an optimum the Hessian is seldom positive definite, so a search from a guess takes only its diagonal.
    fn fill_curvature(
        &mut self,
        point: &Point,
        curvature: &mut Vec<Lanes>,
        lanes: Mask,
        start: Start,
        penalty: Option<&Penalty>,
    ) {
        let (free, n) = (self.searched.free.clone(), self.searched.free.len());
        if curvature.len() != n * n {
            *curvature = vec![Lanes::ZERO; n * n];
        }
        let lanes = lanes & curvature.first().map_or(Mask::NONE, |entry| !entry.above(0.0));
        if !lanes.any() {
            return;
        }
        let changes = |free: &Free| {
            let mut at = point.at.clone();
            at[free.slot] += lanes.select(ROUGH_STEP, 0.0);
            let shifted = self.point_at(at, penalty).gradient;
            shifted.iter().zip(&point.gradient).map(|(&new, &old)| (new - old) / ROUGH_STEP).collect()
        };
        let columns: Vec<Vec<Lanes>> = free.iter().map(changes).collect();
        for (place, entry) in curvature.iter_mut().enumerate() {
            let (i, j) = (place / n, place % n);
            let value = if i == j {
                columns[i][i].abs() + LEAST_CURVATURE
            } else {
                0.5 * (columns[i][j] + columns[j][i]) * f64::from(!matches!(start, Start::Guess(_)))
            };
            lanes.assign(entry, value);
        }
    }

    fn starting_values(&mut self, start: Start) -> Vec<Lanes> {
        self.likelihood.prepare(start);
        let mut at = match start {
            Start::Guess(spread) => self.likelihood.guess(spread),
            Start::Warm(earlier) => earlier.at.clone(),
            Start::At(at) => return at.to_vec(),
        };
        self.searched.confine(&mut at);
        at
    }

    fn search(&mut self, start: Start, goal: Goal, penalty: Option<&Penalty>) -> Solution {
        let (at, goal) = (self.starting_values(start), self.likelihood.attainable(goal));
        let mut point = self.point_at(at, penalty);
        let mut curvature =
            if let Start::Warm(earlier) = start { earlier.curvature.clone() } else { Vec::new() };
        if self.likelihood.is_costly() {
            self.fill_curvature(&point, &mut curvature, goal.lanes & point.value.is_finite(), start, penalty);
        }
        let free = self.searched.free.clone();
        let found = minimise(
            &mut |point| self.evaluate_point(point, penalty),
            &free,
            &mut point,
            &mut curvature,
            goal,
        );
        let at_bound = found & self.searched.at_bound(&point.at);
        let states = self.likelihood.states(&point.at);
        Solution { found, at_bound, curvature, states, ..Solution::new(point.at, point.value) }
    }
}

impl Likelihood for QuasiNewton<'_> {
    fn method(&self) -> &'static str {
        "quasi-newton"
    }

    fn searched(&self) -> &Searched<'_> {
        &self.searched
    }

    fn free_mut(&mut self) -> &mut [Free] {
        &mut self.searched.free
    }

    fn can_fit(&self) -> Mask {
        self.likelihood.can_fit()
    }

    fn evaluate(&mut self, start: Start) -> Solution {
        let at = self.starting_values(start);
        let point = self.point_at(at, None);
        Solution::new(point.at, point.value)
    }

    fn minimise(&mut self, start: Start, goal: Goal) -> Solution {
        self.search(start, goal, None)
    }

    fn minimise_penalised(&mut self, at: &[Lanes], penalty: &Penalty) -> Solution {
        self.search(Start::At(at), Goal::ALL, Some(penalty))
    }

    fn coordinates(&mut self, centre: &[Lanes]) -> Box<dyn Coordinates + '_> {
        Box::new(FreeParameters { centre: centre.to_vec(), likelihood: self })
    }

    fn check_smooth(&self) -> Checked<()> {
        Ok(())
    }

    fn fresh_starts(&self) -> usize {
        if self.likelihood.is_costly() { 1 } else { FRESH_STARTS }
    }

    fn is_costly(&self) -> bool {
        self.likelihood.is_costly()
    }

    fn loosen_tolerances(&mut self) {
        self.likelihood.loosen_tolerances();
    }

    fn poor_fit_test(&self, _: &Solution) -> Option<PoorFitTest> {
        None
    }
}

/// The free parameters themselves, as coordinates.
struct FreeParameters<'a, 'b> {
    likelihood: &'a mut QuasiNewton<'b>,
    centre: Vec<Lanes>,
}

impl Coordinates for FreeParameters<'_, '_> {
    fn free(&self) -> &[Free] {
        &self.likelihood.searched.free
    }

    fn centre(&self) -> Array1<f64> {
        self.free().iter().map(|free| self.centre[free.slot].first()).collect()
    }

    fn information(&mut self, i: usize) -> f64 {
        let mut at = self.centre.clone();
        at[self.free()[i].slot] += Lanes::from_fn(|lane| [STEP, -STEP][lane % 2]);
        let slopes = self.likelihood.point_at(at, None).gradient[i];
        (slopes[0] - slopes[1]) / (2.0 * STEP)
    }

    fn evaluate(&mut self, coordinates: &[Lanes]) -> Evaluation {
        let (mut at, mut inside) = (self.centre.clone(), Mask::ALL);
        for (free, &coordinate) in self.free().iter().zip(coordinates) {
            at[free.slot] = coordinate.clamp(free.lower, free.upper);
            inside &= at[free.slot].equals(coordinate);
        }
        let Point { at, value, gradient } = self.likelihood.point_at(at, None);
        Evaluation { at, nll: value, gradient, jacobian: Lanes::ONE, inside: inside & value.is_finite() }
    }
}
