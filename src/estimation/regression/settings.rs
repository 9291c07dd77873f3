//! The keys that both regressions take.

use crate::population::production::ShapeSetting;
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Settings {
    /// The shape of the production curve: "schaefer" (the default), "fox", or a value of the Pella-Tomlinson p.
    #[serde(default)]
    pub shape: ShapeSetting,
    /// The index, which is taken as catch per unit of effort. It may be left out if there is only one.
    pub index: Option<String>,
}
