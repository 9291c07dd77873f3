//! The settings of an operating model's errors.

use crate::data::Reader;
use crate::error::Result;
use crate::noise::ErrorSettings;
use crate::noise::multinomial::LARGEST_SAMPLE;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(inline)]
pub struct Errors {
    /// Whether the process error and the error of each index come from the fit or the report, where they are not given here. `errors = "fitted"` is short for this.
    pub fitted: bool,
    /// The process error in next year's biomass, or in recruitment if the stock is age-structured.
    pub process: Option<ErrorSettings>,
    /// Whether recruitment resamples each replicate's own residuals with kernel smoothing, in place of `process`. It needs a fit of SAM or of a cohort model.
    pub smoothed_recruitment: bool,
    /// The implementation error, between the TAC and the true catch.
    pub implementation: Option<ErrorSettings>,
    /// The observation error of the catch, between the true and the reported catch.
    pub catch: Option<ErrorSettings>,
    /// The observation error in each index.
    pub observation: IndexMap<String, ErrorSettings>,
    /// The observation error in the numbers caught at each age.
    pub catch_at_age: Option<CatchAtAgeError>,
    /// The sampling error of each length composition in `data.catch_lengths`.
    pub lengths: IndexMap<String, AgeSample>,
    /// The sampling error of each sample in `data.lengths`, for a procedure with an age-length estimator.
    pub length_samples: Option<AgeSample>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
pub enum CatchAtAgeError {
    Sampled(AgeSample),
    ByAge(ErrorSettings),
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "kebab-case")]
#[schemars(inline)]
pub enum AgeSample {
    /// The composition is a multinomial sample, and the total number caught is unchanged.
    Multinomial {
        /// The effective number of fish in each sample.
        #[schemars(range(min = 1, max = LARGEST_SAMPLE))]
        sample_size: u32,
    },
}

/// The forms in which a scenario can write `errors`. The word is expanded before the settings are read.
#[derive(JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
#[allow(dead_code, reason = "it describes only the schema")]
pub enum WrittenErrors<T> {
    /// The errors of the fit or the report.
    Fitted,
    #[serde(untagged)]
    Table(Box<T>),
}

impl Errors {
    /// Reads the tables of multipliers. `key` is the path of `errors` in the scenario.
    pub fn load(&mut self, key: &[&str], reader: &mut Reader) -> Result<()> {
        let by_age = self
            .catch_at_age
            .as_mut()
            .and_then(|error| if let CatchAtAgeError::ByAge(error) = error { Some(error) } else { None });
        let single = [
            ("process", self.process.as_mut()),
            ("implementation", self.implementation.as_mut()),
            ("catch", self.catch.as_mut()),
            ("catch_at_age", by_age),
        ];
        for (name, error) in single {
            error.map_or(Ok(()), |error| error.load(&[key, &[name]].concat(), reader))?;
        }
        self.observation
            .iter_mut()
            .try_for_each(|(name, error)| error.load(&[key, &["observation", name]].concat(), reader))
    }
}
