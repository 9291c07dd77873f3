//! The request that a user-defined harvest control rule receives, and the answer that it returns. A script
//! exchanges both as JSON.

use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// The information available to a rule when it sets one TAC in one replicate.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Request {
    /// The year that the TAC is for.
    pub year: i32,
    /// The last year of catch data, which is also the last year of any series without a longer lag.
    pub last_data_year: i32,
    /// The TAC in force.
    pub last_tac: f64,
    /// The rule's `parameters` in the scenario.
    pub parameters: BTreeMap<String, f64>,
    /// The reported catches.
    pub catch: Series,
    /// The other series, by name. One age of a survey has a name such as `survey.3`.
    pub indices: BTreeMap<String, Series>,
    /// The estimates, if the procedure has an estimator: `biomass`, `b_ratio`, `f_ratio`, `f_msy`, `b_msy`,
    /// `msy` and `b_unfished`.
    pub estimates: BTreeMap<String, f64>,
    /// The `memory` of the previous answer in this replicate.
    pub memory: Vec<f64>,
    /// A seed for the rule's random numbers, specific to this replicate and year.
    pub seed: u32,
}

/// An observed series, in order of year. Missing values are left out.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Series {
    /// The year of each value.
    pub years: Vec<i32>,
    /// The observed values.
    pub values: Vec<f64>,
    /// The inverse relative variance of each value.
    pub weights: Vec<f64>,
}

/// A rule's TAC before any limit is applied, and any estimates that the rule made itself.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Answer {
    /// The advised TAC. If it is `None`, the procedure's `on_failure` sets the TAC.
    #[serde(deserialize_with = "Option::deserialize")]
    pub tac: Option<f64>,
    /// The biomass at the start of the TAC's year. For an age-structured stock it is spawning biomass.
    pub biomass: Option<f64>,
    /// B / B_MSY at the start of the TAC's year.
    pub b_ratio: Option<f64>,
    /// F / F_MSY in the last year of data.
    pub f_ratio: Option<f64>,
    /// New values for the procedure's `controls`, by name. A control that is left out takes its own formula's value,
    /// or else keeps its value.
    #[serde(default)]
    pub controls: BTreeMap<String, f64>,
    /// Numbers that are passed back in the next request of this replicate.
    #[serde(default, deserialize_with = "one_or_more")]
    pub memory: Vec<f64>,
}

impl From<f64> for Answer {
    fn from(tac: f64) -> Self {
        Self { tac: Some(tac), ..Self::default() }
    }
}

/// Reads a list of numbers or a single number, because R writes a vector of length one as a scalar.
fn one_or_more<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Vec<f64>, D::Error> {
    match serde_json::Value::deserialize(deserializer)? {
        serde_json::Value::Number(one) => Ok(Vec::from_iter(one.as_f64())),
        more => Vec::deserialize(more).map_err(serde::de::Error::custom),
    }
}
