//! A parameter that is given, or drawn once for each replicate.

use crate::math::{Batch, Lanes};
use crate::problem::{Checked, Problem};
use crate::units::Positive;
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum Uncertain {
    Given(Positive),
    Drawn(Distribution),
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Distribution {
    /// Even between two values.
    Uniform {
        /// The lowest value.
        min: Positive,
        /// The highest value.
        max: Positive,
    },
    /// Normal on the log scale.
    Lognormal {
        /// The median.
        median: Positive,
        /// The standard deviation of the logarithm.
        #[schemars(extend("maximum" = 3))]
        sigma: Positive,
    },
}

impl Distribution {
    /// Each lane's value of the parameter `name`, or without a batch the median.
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
            Self::Lognormal { median, sigma } => {
                median.0 * (sigma.0 * streams.map_or(Lanes::ZERO, |mut streams| streams.normal())).exp()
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

    pub fn is_drawn(&self) -> bool {
        matches!(self, Self::Drawn(_))
    }
}
