//! The tables of advice, and of a replay.

use crate::results::cells::text;
use crate::units::Year;
use serde::{Deserialize, Serialize};

/// A row of `steps.csv`: one intermediate value in the calculation of a TAC.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Step {
    #[serde(with = "text")]
    pub operating_model: String,
    #[serde(with = "text")]
    pub procedure: String,
    pub year: Year,
    #[serde(with = "text")]
    pub step: String,
    pub value: Option<f64>,
}

/// A row of `advice.csv`: the TAC that a procedure gives on the real data.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Advised {
    #[serde(with = "text")]
    pub procedure: String,
    pub year: Year,
    pub last_data_year: Year,
    pub status: Option<String>,
    pub last_tac: f64,
    pub advice: f64,
    pub limit: Option<String>,
    pub tac: f64,
}

/// A row of `catch_options.csv`: the outcome of one alternative to the advice.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CatchOption {
    pub basis: String,
    pub year: Year,
    pub catch: f64,
    pub f_bar: f64,
    pub spawning_biomass: f64,
    pub next_spawning_biomass: f64,
    /// The change from the last TAC, as a share of it.
    pub tac_change: Option<f64>,
}

/// A row of `circumstances.csv`: a real observation, compared with the range that the evaluation allowed for,
/// to detect exceptional circumstances.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Circumstance {
    pub kind: CircumstanceKind,
    #[serde(with = "text")]
    pub series: String,
    pub year: Year,
    pub value: Option<f64>,
    pub lower: Option<f64>,
    pub upper: Option<f64>,
    pub is_exceptional: bool,
}

/// The kinds of exceptional circumstance.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum CircumstanceKind {
    IndexRange,
    CatchOverTac,
    MissingData,
}

/// A row of `replay.csv`: one year of a replayed replicate.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Replayed {
    #[serde(with = "text")]
    pub operating_model: String,
    #[serde(with = "text")]
    pub procedure: String,
    pub replicate: usize,
    pub year: Year,
    pub biomass: f64,
    pub b_ratio: f64,
    pub f_ratio: f64,
    pub last_data_year: Option<Year>,
    pub status: Option<String>,
    pub estimated_biomass: Option<f64>,
    pub estimated_b_ratio: Option<f64>,
    pub advice: Option<f64>,
    pub limit: Option<String>,
    pub tac: Option<f64>,
    pub catch: f64,
}
