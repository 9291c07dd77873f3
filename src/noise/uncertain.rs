//! A parameter that is given, or drawn once for each replicate.

use crate::math::distributions::{normal_cdf, normal_quantile};
use crate::math::{Batch, Lanes, ln};
use crate::problem::{Checked, Problem};
use crate::units::{NonNegative, Positive};
use schemars::JsonSchema;
use serde::Deserialize;

/// A truncated distribution must keep at least this share of its probability.
const MIN_SHARE_KEPT: f64 = 1e-3;

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum Uncertain {
    Given(Positive),
    Drawn(Distribution),
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Distribution {
    /// A uniform distribution between two values.
    Uniform {
        /// The lowest value.
        min: Positive,
        /// The highest value.
        max: Positive,
    },
    /// A lognormal distribution.
    Lognormal {
        /// The median.
        median: Positive,
        /// The standard deviation of the logarithm.
        #[schemars(extend("maximum" = 3))]
        sigma: Positive,
        /// [lower, upper]. Only values in this range are drawn. The median and sigma describe the distribution before it is truncated.
        truncate: Option<[NonNegative; 2]>,
    },
}

impl Distribution {
    /// Draws each lane's value of the parameter `name`. Without a batch, it returns the median.
    pub fn draw(self, name: &str, batch: Option<Batch>) -> Checked<Lanes> {
        let streams = batch.map(|batch| batch.streams(&format!("parameter {name}")));
        Ok(match self {
            Self::Uniform { min, max } if min.0 >= max.0 => {
                return Err(Problem::new("`min` is not below `max`", "swap them, or give one number")
                    .at("min")
                    .at(name));
            }
            Self::Uniform { min, max } => {
                min.0 + (max.0 - min.0) * streams.map_or(0.5.into(), |mut streams| streams.uniform())
            }
            Self::Lognormal { median, sigma, truncate } => {
                let z = streams.map_or(Lanes::ZERO, |mut streams| streams.normal());
                let Some([lower, upper]) = truncate else { return Ok(median.0 * (sigma.0 * z).exp()) };
                // Each normal draw is mapped to the same quantile of the truncated distribution.
                let [from, to] = [lower, upper].map(|end| normal_cdf(ln(end.0 / median.0) / sigma.0));
                if to - from < MIN_SHARE_KEPT {
                    return Err(Problem::new(
                        "this range holds almost none of the distribution",
                        "give [lower, upper] around the median",
                    )
                    .under(&[name, "truncate"]));
                }
                let z = Lanes::from_fn(|lane| normal_quantile(from + (to - from) * normal_cdf(z[lane])));
                (median.0 * (sigma.0 * z).exp()).clamp(lower.0, upper.0)
            }
        })
    }
}

impl Uncertain {
    pub fn draw(self, name: &str, batch: Option<Batch>) -> Checked<Lanes> {
        match self {
            Self::Given(value) => Ok(value.0.into()),
            Self::Drawn(distribution) => distribution.draw(name, batch),
        }
    }

    pub fn draw_if_given(setting: Option<Self>, name: &str, batch: Option<Batch>) -> Checked<Option<Lanes>> {
        setting.map(|setting| setting.draw(name, batch)).transpose()
    }
}

/// A parameter that is drawn for each replicate. Its key also names its random stream.
#[derive(Clone, Copy)]
pub struct DrawnParameter {
    pub key: &'static str,
    pub distribution: Distribution,
}

impl DrawnParameter {
    /// Returns a `DrawnParameter` for each setting that is a distribution.
    pub fn among(settings: impl IntoIterator<Item = (&'static str, Option<Uncertain>)>) -> Vec<Self> {
        let drawn = |(key, setting)| match setting {
            Some(Uncertain::Drawn(distribution)) => Some(Self { key, distribution }),
            _ => None,
        };
        settings.into_iter().filter_map(drawn).collect()
    }
}
