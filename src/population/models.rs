//! The population models that an operating model can name in `model`.

use super::settings::PopulationSettings;
use crate::data::Literal;
use crate::registry::registry;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

registry! {
    #[derive(Clone, Debug, Deserialize, JsonSchema)]
    #[serde(tag = "model", rename_all = "kebab-case")]
    #[schemars(inline)]
    pub enum Model: PopulationSettings {
        /// A surplus production model with given parameters.
        Production(super::production::ProductionSettings),
        /// An age-structured model with given parameters.
        Age(super::age::AgeSettings),
        /// A model by age and length with given parameters.
        AgeLength(super::length::AgeLengthSettings),
        /// The stock of a Stock Synthesis assessment, imported from its report.
        StockSynthesis(super::stock_synthesis::Settings),
        /// An age-structured stock whose history and biology are given in tables.
        Tables(super::tables::Settings),
        /// An example with two areas.
        #[cfg(test)]
        TwoAreas(super::example::Settings),
    }
}

/// One member of a grid that a population model declares.
pub struct Member {
    pub name: String,
    pub factors: IndexMap<String, Literal>,
    pub model: Model,
}

impl Model {
    /// Returns the members of the grid that these settings declare, or `None` for a single stock.
    pub fn members(&self) -> Option<Vec<Member>> {
        let Self::StockSynthesis(grid) = self else { return None };
        Some(
            grid.members()?
                .map(|(name, factors, settings)| Member {
                    name,
                    factors,
                    model: Self::StockSynthesis(Box::new(settings)),
                })
                .collect(),
        )
    }
}
