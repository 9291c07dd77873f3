//! A reparameterisation of the free parameters in which the likelihood's valley is nearly straight. The guide
//! (for a production model, ln(final biomass)) replaces the pivot (usually ln K).

use super::{Likelihood, Solution};
use crate::math::least_squares::{Free, GuideTarget, Point};
use crate::math::{Lanes, Mask};
use ndarray::Array1;

pub struct Coordinates<'a> {
    likelihood: Box<dyn Likelihood + 'a>,
    centre: Point,
    /// The position of the free parameter that the guide replaces, if the reparameterisation is used.
    pivot_position: Option<usize>,
}

impl<'a> Coordinates<'a> {
    /// Creates coordinates centred on a solution that is the same in every lane.
    pub fn new(mut likelihood: Box<dyn Likelihood + 'a>, centre: &Solution) -> Self {
        let mut point = Point::new(centre.at.clone(), likelihood.free().len());
        likelihood.evaluate(&mut point, GuideTarget::NONE);
        let is_usable = |&pivot: &usize| {
            point.guide_gradient[pivot].first() > 0.1 && !likelihood.free()[pivot].at_bound(&point.at).any()
        };
        Self { pivot_position: point.pivot.filter(is_usable), centre: point, likelihood }
    }

    pub fn free(&self) -> &[Free] {
        self.likelihood.free()
    }

    pub fn centre(&self) -> Array1<f64> {
        let coordinate = |(i, free): (usize, &Free)| {
            if self.pivot_position == Some(i) { self.centre.guide } else { self.centre.at[free.slot] }.first()
        };
        self.free().iter().enumerate().map(coordinate).collect()
    }

    /// Returns the `i`th diagonal entry of the Gauss–Newton Hessian at the centre.
    pub fn information(&self, i: usize) -> f64 {
        self.centre.hessian[i * (self.free().len() + 1)].first()
    }

    /// Returns the point at these coordinates, and the lanes in which it is feasible and within the bounds.
    pub fn evaluate(&mut self, coordinates: &[Lanes]) -> (Point, Mask) {
        let (mut point, mut inside, mut target) = (self.centre.clone(), Mask::ALL, GuideTarget::NONE);
        for (i, (free, &coordinate)) in self.likelihood.free().iter().zip(coordinates).enumerate() {
            if self.pivot_position == Some(i) {
                target = GuideTarget { lanes: Mask::ALL, guide: coordinate, tolerance: 1e-12.into() };
            } else {
                point.at[free.slot] = coordinate.clamp(free.lower, free.upper);
                inside &= point.at[free.slot].equals(coordinate);
            }
        }
        self.likelihood.evaluate(&mut point, target);
        inside &= point.value.is_finite() & (!target.lanes | (point.guide - target.guide).abs().below(1e-3));
        (point, inside)
    }

    /// Returns the gradient with respect to these coordinates, at a point returned by `evaluate`.
    pub fn gradient(&self, point: &Point) -> Vec<Lanes> {
        let Some(pivot) = self.pivot_position else { return point.gradient.clone() };
        let by_guide = point.gradient[pivot] / point.guide_gradient[pivot];
        (0..point.gradient.len())
            .map(
                |i| {
                    if i == pivot { by_guide } else { point.gradient[i] - by_guide * point.guide_gradient[i] }
                },
            )
            .collect()
    }
}
