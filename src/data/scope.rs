//! The rows, years and ages that `[data]` selects from every table.

use super::ranges::{Ages, Years};
use super::table::{Dialect, Selection};
use schemars::JsonSchema;
use serde::Deserialize;

/// The settings under `[data]` that apply to every table.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
pub struct Scope {
    #[serde(flatten)]
    pub dialect: Dialect,
    /// The rows to keep in every table that has these columns, such as { Stock = "A" }.
    #[serde(default, rename = "where")]
    pub selection: Selection,
    /// A column, such as the fleet, that gives each year several rows. The catches in a year's rows are summed.
    pub sum_over: Option<String>,
    /// [first, last] year to use from every table. By default all years.
    pub years: Option<Years>,
    /// [first, last] age to use from every table by age. Older fish are summed into the plus group. By default the ages of the catch at age.
    pub ages: Option<Ages>,
}

impl Scope {
    pub fn has_year(&self, year: crate::units::Year) -> bool {
        self.years.is_none_or(|years| years.range().contains(&year))
    }
}
