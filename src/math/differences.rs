//! Central differences, f′(x) ≈ (f(x + h) − f(x − h)) / 2h, of a function whose lanes all hold the same problem.
//!
//! Each pair of lanes steps up and down along one coordinate, so one evaluation gives eight derivatives.

use super::lanes::{LANES, Lanes};
use std::ops::Range;

/// The coordinates that one evaluation differences.
pub struct CentralDifferences {
    coordinates: Range<usize>,
    step: f64,
}

impl CentralDifferences {
    /// Returns the evaluations that cover `count` coordinates, in order.
    pub fn cover(count: usize, step: f64) -> impl Iterator<Item = Self> {
        let starting_at = move |first: usize| Self { coordinates: first..count.min(first + LANES / 2), step };
        (0..count).step_by(LANES / 2).map(starting_at)
    }

    /// Returns the amount to add to a coordinate in each lane.
    pub fn shift(&self, coordinate: usize) -> Lanes {
        let is_shifted = |lane: usize| self.coordinates.start + lane / 2 == coordinate;
        Lanes::from_fn(|lane| if is_shifted(lane) { [self.step, -self.step][lane % 2] } else { 0.0 })
    }

    /// Returns each coordinate with the derivative along it, from the function's values at the shifted points.
    pub fn derivatives(&self, values: Lanes) -> impl Iterator<Item = (usize, f64)> {
        let derivative = move |pair: usize| (values[2 * pair] - values[2 * pair + 1]) / (2.0 * self.step);
        self.coordinates.clone().zip((0..LANES / 2).map(derivative))
    }
}
