//! The profile likelihood of one quantity.

use super::constraint::{Constrained, ProfilePoint};
use super::walk;
use super::walk::Walk;
use crate::estimation::Fit;
use crate::uncertainty::outcome::Curve;
use crate::uncertainty::request::FitContext;

/// One quantity's profile, below and above its estimate.
pub(super) struct QuantityProfile {
    pub(super) quantity: usize,
    pub(super) walks: [Walk; 2],
}

impl QuantityProfile {
    /// Profiles a quantity. Returns `None` if it is undefined, or cannot vary in the model.
    pub(super) fn new(subject: FitContext, quantity: usize, threshold: f64) -> Option<Self> {
        let mut constrained = Constrained::new(subject, &[quantity])?;
        Some(Self {
            quantity,
            walks: [-1.0, 1.0].map(|direction| walk::find_limit(&mut constrained, direction, threshold)),
        })
    }

    pub(super) fn ends(&self) -> [Option<f64>; 2] {
        self.walks.each_ref().map(|walk| walk.end.as_ref().map(ProfilePoint::value))
    }

    pub(super) fn profile_points(&self) -> impl Iterator<Item = &ProfilePoint> {
        self.walks.iter().flat_map(|walk| &walk.points)
    }

    /// Returns the confidence limit on each side or, on an open side, the last point within the threshold.
    pub(super) fn extremes(&self, threshold: f64) -> impl Iterator<Item = &ProfilePoint> {
        self.walks.iter().filter_map(move |walk| {
            walk.end.as_ref().or(walk.points.iter().rfind(|point| point.delta_nll < threshold))
        })
    }

    pub(super) fn curve(&self, fit: &Fit) -> Curve {
        let mut points: Vec<[f64; 2]> =
            self.profile_points().map(|point| [point.value(), point.delta_nll.max(0.0)]).collect();
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        points.dedup_by(|a, b| (a[0] - b[0]).abs() <= 1e-9 * b[0].abs());
        Curve { quantity: fit.estimates[self.quantity].0.clone(), points }
    }
}
