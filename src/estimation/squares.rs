//! Sums of squares, and the terms in sigma of the normal negative log-likelihood, n (ln sigma + ½ ln 2π) +
//! SS/(2 sigma²).

use crate::math::Lanes;
use crate::math::least_squares::Point;

/// ln 2π.
pub const LN_TAU: f64 = 1.837_877_066_409_345_3;
/// The floor on sigma, which keeps the likelihood finite when a model fits its data exactly.
pub const LEAST_SIGMA: f64 = 1e-6;

/// One component's weighted sum of squares, not yet divided by sigma², and its number of observations.
#[derive(Clone, Copy)]
pub struct Squares {
    pub sum: Lanes,
    pub count: Lanes,
}

impl Squares {
    pub const ZERO: Self = Self { sum: Lanes::ZERO, count: Lanes::ZERO };

    /// Returns n (ln sigma + ½ ln 2π), the part of the negative log-likelihood that does not depend on the
    /// residuals.
    pub fn normaliser(self, ln_sigma: Lanes) -> Lanes {
        self.count * (ln_sigma + 0.5 * LN_TAU)
    }

    /// Adds the derivatives with respect to ln sigma, if sigma has a `place` among the free parameters.
    /// `precision` is 1/sigma².
    pub fn add_sigma_derivatives(self, point: &mut Point, place: Option<usize>, precision: Lanes) {
        if let Some(i) = place {
            point.gradient[i] += self.count - self.sum * precision;
            point.hessian[i * (point.gradient.len() + 1)] += self.count + self.sum * precision;
        }
    }
}

/// Returns ln sigma for this variance, with a floor of `LEAST_SIGMA` on sigma.
pub fn ln_sigma(variance: Lanes) -> Lanes {
    0.5 * variance.max(LEAST_SIGMA * LEAST_SIGMA).fast_ln()
}

/// Returns 1/sigma².
pub fn precision(ln_sigma: Lanes) -> Lanes {
    (-2.0 * ln_sigma).fast_exp()
}
