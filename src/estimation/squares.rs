//! Sums of squares, and what their sigma adds to a normal likelihood.

use super::{LEAST_SIGMA, LN_TAU};
use crate::math::Lanes;
use crate::math::least_squares::Point;

/// One component's weighted sum of squares before its sigma, and its number of values.
#[derive(Clone, Copy)]
pub struct Squares {
    pub sum: Lanes,
    pub count: Lanes,
}

impl Squares {
    pub const ZERO: Self = Self { sum: Lanes::ZERO, count: Lanes::ZERO };

    /// The part of the negative log-likelihood that the residuals have no say in.
    pub fn normaliser(self, ln_sigma: Lanes) -> Lanes {
        self.count * (ln_sigma + 0.5 * LN_TAU)
    }

    /// Adds the derivatives by ln sigma, if it has a `place` among the free parameters. `precision` is 1/sigma².
    pub fn add_sigma_slopes(self, point: &mut Point, place: Option<usize>, precision: Lanes) {
        if let Some(i) = place {
            point.gradient[i] += self.count - self.sum * precision;
            point.curvature[i * (point.gradient.len() + 1)] += self.count + self.sum * precision;
        }
    }
}

/// The ln sigma of this variance, kept above `LEAST_SIGMA`.
pub fn ln_sigma(variance: Lanes) -> Lanes {
    0.5 * variance.max(LEAST_SIGMA * LEAST_SIGMA).fast_ln()
}

/// 1/sigma².
pub fn precision(ln_sigma: Lanes) -> Lanes {
    (-2.0 * ln_sigma).fast_exp()
}
