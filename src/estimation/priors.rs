//! The priors that a state-space production model holds in its joint density.

use super::parameter::Transform;
use crate::math::laplace::{Expr, Recorder};
use crate::math::{exp, ln};
use crate::problem::{Checked, Problem};
use crate::units::{Positive, Probability};
use libm::lgamma;
use schemars::JsonSchema;
use serde::Deserialize;
use std::f64::consts::{LN_2, TAU};

/// The distribution of a positive quantity.
#[derive(Clone, Copy, Debug)]
pub enum Distribution {
    Lognormal {
        median: f64,
        sigma: f64,
    },
    Beta {
        a: f64,
        b: f64,
    },
    /// The distribution of a standard deviation σ whose precision 1/σ² has a gamma distribution.
    GammaPrecision {
        shape: f64,
        rate: f64,
    },
}

impl Distribution {
    /// Returns the negative log-density of `x`, which is the quantity's logit for a beta distribution, and otherwise
    /// its logarithm.
    pub fn negative_ln_density(self, x: Expr) -> Expr {
        match self {
            Self::Lognormal { median, sigma } => {
                ((x + -ln(median)) * (1.0 / sigma)).half_square() + ln(sigma * TAU.sqrt())
            }
            Self::Beta { a, b } => {
                (-x).positive_part(1.0) * a
                    + x.positive_part(1.0) * b
                    + (lgamma(a) + lgamma(b) - lgamma(a + b))
            }
            Self::GammaPrecision { shape, rate } => {
                x * (2.0 * shape) + (x * -2.0).exp() * rate + (lgamma(shape) - shape * ln(rate) - LN_2)
            }
        }
    }

    /// Returns the density of the quantity itself.
    pub fn density(self, value: f64) -> f64 {
        let (transform, scale) = match self {
            Self::Beta { .. } => (Transform::Logit, value * (1.0 - value)),
            _ => (Transform::Logarithm, value),
        };
        let recorder = Recorder::new(0, 0);
        let term = self.negative_ln_density(recorder.number(transform.to_search(value))).as_number();
        term.filter(|_| scale > 0.0).map_or(0.0, |term| exp(-term) / scale)
    }

    /// Returns a central value, from which a search can start.
    pub fn centre(self) -> f64 {
        match self {
            Self::Lognormal { median, .. } => median,
            Self::Beta { a, b } => a / (a + b),
            Self::GammaPrecision { shape, rate } => (rate / shape).sqrt(),
        }
    }
}

/// A prior: `median` with `sigma` or `cv`, or else a `range`.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
pub struct PriorSettings {
    /// The distribution. By default "lognormal".
    kind: Option<Kind>,
    /// The median of a lognormal prior.
    median: Option<Positive>,
    /// The standard deviation of the logarithm.
    sigma: Option<Positive>,
    /// The coefficient of variation.
    cv: Option<Positive>,
    /// The [lower, upper] values, which are four standard deviations of the logarithm apart.
    range: Option<[Positive; 2]>,
    /// The mean of a beta prior.
    mean: Option<Probability>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum Kind {
    Lognormal,
    /// For JABBA's initial depletion, with `mean` and `cv`.
    Beta,
}

/// Returns the standard deviation of the logarithm of a lognormal quantity.
pub fn sigma_of_cv(cv: f64) -> f64 {
    ln(1.0 + cv * cv).sqrt()
}

impl PriorSettings {
    pub fn is_a_range(self) -> bool {
        self.range.is_some()
    }

    pub fn lognormal(self) -> Checked<Distribution> {
        if self.kind == Some(Kind::Beta) {
            return Err(
                Problem::new("this quantity cannot have a beta prior", "give a lognormal prior").at("kind")
            );
        }
        let (median, sigma) = match (self.median, self.sigma, self.cv, self.range, self.mean) {
            (Some(median), Some(sigma), None, None, None) => (median.0, sigma.0),
            (Some(median), None, Some(cv), None, None) => (median.0, sigma_of_cv(cv.0)),
            (None, None, None, Some([lower, upper]), None) if lower.0 < upper.0 => {
                ((lower.0 * upper.0).sqrt(), ln(upper.0 / lower.0) / 4.0)
            }
            _ => {
                return Err(Problem::new(
                    "these keys do not define one lognormal prior",
                    "give `median` with `sigma`, `median` with `cv`, or only `range = [lower, upper]`",
                ));
            }
        };
        Ok(Distribution::Lognormal { median, sigma })
    }

    pub fn lognormal_or_beta(self) -> Checked<Distribution> {
        if self.kind != Some(Kind::Beta) {
            return self.lognormal();
        }
        let (Some(Probability(mean)), Some(Positive(cv)), None, None, None) =
            (self.mean, self.cv, self.median, self.sigma, self.range)
        else {
            return Err(Problem::new("these keys do not define a beta prior", "give only `mean` and `cv`"));
        };
        let size = (1.0 - mean) / (mean * cv * cv) - 1.0;
        if size <= 0.0 {
            let fix = format!("give a `cv` below {:.3}", ((1.0 - mean) / mean).sqrt());
            return Err(Problem::new("no beta distribution has this mean and so large a CV", fix).at("cv"));
        }
        Ok(Distribution::Beta { a: mean * size, b: (1.0 - mean) * size })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_density_integrates_to_one_and_has_its_textbook_moment() {
        let cases = [
            (Distribution::Lognormal { median: 0.3, sigma: 0.4 }, 1.0, 0.3 * exp(0.08)),
            (Distribution::Beta { a: 6.0, b: 2.0 }, 1.0, 0.75),
            (Distribution::GammaPrecision { shape: 4.0, rate: 0.01 }, -2.0, 400.0),
        ];
        for (distribution, power, moment) in cases {
            let integral = |power: f64| {
                let values = (1..6000).map(|step| 5e-4 * f64::from(step));
                values.map(|x| 5e-4 * crate::math::pow(x, power) * distribution.density(x)).sum::<f64>()
            };
            assert!((integral(0.0) - 1.0).abs() < 1e-4 && (integral(power) / moment - 1.0).abs() < 1e-4);
        }
    }
}
