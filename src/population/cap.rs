//! Upper limits on fishing in a projected year.

use crate::problem::{Checked, Problem};
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Copy)]
pub struct Cap {
    /// The maximum ratio of catch to biomass, for a production model.
    pub harvest_rate: f64,
    /// The maximum fishing mortality, for an age-structured stock.
    pub f: f64,
}

impl Cap {
    pub const DEFAULT: Self = Self { harvest_rate: 0.9, f: 3.0 };
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
pub struct CapSettings {
    /// The largest share of a production model's biomass that a projected year's catch can take. By default 0.9.
    #[schemars(extend("exclusiveMinimum" = 0, "maximum" = 1))]
    max_harvest_rate: Option<f64>,
    /// The maximum fishing mortality of an age-structured stock in a projected year. By default 3.
    #[schemars(extend("exclusiveMinimum" = 0, "maximum" = 10))]
    max_f: Option<f64>,
}

impl CapSettings {
    pub fn build(self, has_ages: bool) -> Checked<Cap> {
        match has_ages {
            true if self.max_harvest_rate.is_some() => {
                Err(Problem::no_effect("max_harvest_rate", "an age-structured stock uses `max_f`"))
            }
            false if self.max_f.is_some() => {
                Err(Problem::no_effect("max_f", "a production model uses `max_harvest_rate`"))
            }
            _ => Ok(Cap {
                harvest_rate: self.max_harvest_rate.unwrap_or(Cap::DEFAULT.harvest_rate),
                f: self.max_f.unwrap_or(Cap::DEFAULT.f),
            }),
        }
    }
}
