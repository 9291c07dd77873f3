//! What a user's own rule is told, and what it answers. A script gets and gives these as JSON.

use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// All that a rule knows when it sets one TAC in one replicate.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Request {
    /// The year that the TAC is for.
    pub year: i32,
    /// The last year of the catches, and of any series without a longer lag.
    pub last_data_year: i32,
    /// The TAC in force.
    pub last_tac: f64,
    /// The rule's `parameters` in the scenario.
    pub parameters: BTreeMap<String, f64>,
    /// The reported catches.
    pub catch: Series,
    /// The other series by name, which for one age of a survey is as in `survey.3`.
    pub indices: BTreeMap<String, Series>,
    /// If the procedure has an estimator: `biomass`, `b_ratio`, `f_ratio`, `f_msy`, `b_msy`, `msy` and `b_unfished`.
    pub estimates: BTreeMap<String, f64>,
    /// What the last answer in this replicate asked to be kept.
    pub memory: Vec<f64>,
    /// A seed for any random numbers, which is this replicate's and year's own.
    pub seed: u32,
}

/// The values that have been observed, in order of year. Missing ones are left out.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Series {
    /// The year of each value.
    pub years: Vec<i32>,
    /// The values.
    pub values: Vec<f64>,
    /// Their inverse relative variances.
    pub weights: Vec<f64>,
}

/// A TAC before any limit, and any estimates of the rule's own.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Answer {
    /// `None` hands the decision to the procedure's `on_failure`.
    #[serde(deserialize_with = "Option::deserialize")]
    pub tac: Option<f64>,
    /// The biomass at the start of the TAC's year: that of the spawners, where the stock has ages.
    pub biomass: Option<f64>,
    /// B / B_MSY then.
    pub b_ratio: Option<f64>,
    /// F / F_MSY in the last year of data.
    pub f_ratio: Option<f64>,
    /// Numbers to be handed back with the next request of this replicate.
    #[serde(default, deserialize_with = "one_or_more")]
    pub memory: Vec<f64>,
}

impl From<f64> for Answer {
    fn from(tac: f64) -> Self {
        Self { tac: Some(tac), ..Self::default() }
    }
}

/// R writes a vector of one number as that number.
fn one_or_more<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Vec<f64>, D::Error> {
    match serde_json::Value::deserialize(deserializer)? {
        serde_json::Value::Number(one) => Ok(Vec::from_iter(one.as_f64())),
        more => Vec::deserialize(more).map_err(serde::de::Error::custom),
    }
}
