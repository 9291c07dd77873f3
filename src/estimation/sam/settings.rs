//! The scenario's keys for a SAM model.

use super::configuration::Configuration;
use super::options::Options;
use crate::data::BiologySettings;
use crate::estimation::assessed::IndicatorSettings;
use schemars::JsonSchema;
use serde::Deserialize;
use std::path::PathBuf;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Settings {
    /// A `model.cfg` of the R package stockassessment. Its rows follow the order of `[data.surveys]`, or of `indices`. The other keys override it.
    pub(super) configuration: Option<PathBuf>,
    #[serde(skip)]
    pub(super) file: Option<Configuration>,
    /// The surveys and the indices of biomass to fit. By default all.
    pub(super) indices: Option<Vec<String>>,
    #[serde(flatten)]
    pub(super) options: Options,
    #[serde(flatten)]
    pub(super) biology: BiologySettings,
    #[serde(flatten)]
    pub(super) indicators: IndicatorSettings,
}
