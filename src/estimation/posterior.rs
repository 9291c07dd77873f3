//! The posterior density of any estimator that has a gradient, as a target for Hamiltonian Monte Carlo.
//!
//! A parameter without a prior is uniform on its transformed scale, within its bounds.

use super::fit::Fit;
use super::likelihood::{Coordinates, Evaluation};
use super::parameter::{Parameter, Prior};
use super::priors::Distribution;
use super::quantity::Quantity;
use crate::math::hamiltonian::{Point, Target};
use crate::math::{Lanes, exp, ln};
use std::f64::consts::TAU;

/// The step of the forward differences of the log Jacobians that have no analytic derivative.
const STEP: f64 = 1e-6;
/// An estimate on a bound starts its chains this share of the range inside it.
const MARGIN: f64 = 0.01;

/// The logistic map from the real line to the range between two bounds. Its slope is 1 in the middle.
#[derive(Clone, Copy)]
struct Bounded {
    lower: f64,
    range: f64,
}

impl Bounded {
    fn share(self, position: Lanes) -> Lanes {
        1.0 / (1.0 + (position * (-4.0 / self.range)).fast_exp())
    }

    fn position(self, coordinate: f64) -> f64 {
        let share = match (coordinate - self.lower) / self.range {
            ..=1e-6 => MARGIN,
            0.999_999.. => 1.0 - MARGIN,
            share => share,
        };
        0.25 * self.range * ln(share / (1.0 - share))
    }
}

/// The posterior in the coordinates of a likelihood, with the bounds transformed away.
pub struct Posterior<'a> {
    coordinates: Box<dyn Coordinates + 'a>,
    parameters: &'a [Parameter],
    bounds: Vec<Option<Bounded>>,
}

impl<'a> Posterior<'a> {
    pub fn new(coordinates: Box<dyn Coordinates + 'a>, parameters: &'a [Parameter]) -> Self {
        let bounds = coordinates.free().iter().enumerate().map(|(i, free)| {
            let bounded = Bounded { lower: free.lower.first(), range: (free.upper - free.lower).first() };
            Some(bounded).filter(|_| bounded.range.is_finite() && coordinates.replaced() != Some(i))
        });
        Self { bounds: bounds.collect(), coordinates, parameters }
    }

    /// Returns the log Jacobians of the replaced parameter and of the priors, or `None` if there are none.
    fn ln_jacobian(&self, point: &Evaluation) -> Option<Lanes> {
        let of_priors = self
            .coordinates
            .free()
            .iter()
            .filter_map(|free| self.parameters[free.slot].prior_ln_jacobian(point.at[free.slot]));
        of_priors
            .chain(self.coordinates.replaced().map(|_| point.jacobian.abs().fast_ln()))
            .reduce(|a, b| a + b)
    }
}

impl Target for Posterior<'_> {
    fn centre(&self) -> Vec<f64> {
        let position = |(&coordinate, bounds): (&f64, &Option<Bounded>)| {
            bounds.map_or(coordinate, |bounds| bounds.position(coordinate))
        };
        self.coordinates.centre().iter().zip(&self.bounds).map(position).collect()
    }

    fn evaluate(&mut self, point: &mut Point) {
        let coordinate = |(&position, bounds): (&Lanes, &Option<Bounded>)| {
            bounds.map_or(position, |bounds| bounds.lower + bounds.range * bounds.share(position))
        };
        let coordinates: Vec<Lanes> = point.position.iter().zip(&self.bounds).map(coordinate).collect();
        let mut found = self.coordinates.evaluate(&coordinates);
        if let Some(ln_jacobian) = self.ln_jacobian(&found) {
            found.nll -= ln_jacobian;
            // The Metropolis rule uses the exact density, so the error of these differences cannot bias the draws.
            for (i, slope) in found.gradient.iter_mut().enumerate() {
                let mut shifted = coordinates.clone();
                shifted[i] += STEP;
                let shifted = self.coordinates.evaluate(&shifted);
                *slope -= (self.ln_jacobian(&shifted).unwrap_or(ln_jacobian) - ln_jacobian) / STEP;
            }
        }
        for ((slope, &position), bounds) in found.gradient.iter_mut().zip(&point.position).zip(&self.bounds) {
            let Some(bounds) = bounds else { continue };
            let (share, rest) = (bounds.share(position), bounds.share(-position));
            found.nll -= (share * rest).fast_ln();
            *slope = *slope * 4.0 * share * rest + (share - rest) * (4.0 / bounds.range);
        }
        (point.value, point.gradient, point.draw) =
            (found.inside.select(found.nll, f64::NAN), found.gradient, found.at);
    }
}

/// The prior density of one quantity.
pub struct PriorDensity {
    pub quantity: Quantity,
    pub density: Box<dyn Fn(f64) -> f64>,
}

impl Fit {
    pub fn prior_densities(&self) -> Vec<PriorDensity> {
        let of_distribution = |(quantity, distribution): (Quantity, Distribution)| PriorDensity {
            quantity,
            density: Box::new(move |value| distribution.density(value)),
        };
        let of_parameter = |parameter: &Parameter| {
            let quantity = parameter.quantity.clone();
            Some(match parameter.prior? {
                Prior::Lognormal { median, sigma } => {
                    of_distribution((quantity, Distribution::Lognormal { median: median.0, sigma: sigma.0 }))
                }
                Prior::Normal { mean, sigma } => {
                    let density = move |value: f64| {
                        exp(-0.5 * (value - mean) * (value - mean) / (sigma.0 * sigma.0))
                            / (sigma.0 * TAU.sqrt())
                    };
                    PriorDensity { quantity, density: Box::new(density) }
                }
            })
        };
        let joint = self.estimator.joint_priors().map_or(Vec::new(), |model| model.priors());
        joint
            .into_iter()
            .map(of_distribution)
            .chain(self.estimator.parameters().iter().filter_map(of_parameter))
            .collect()
    }
}
