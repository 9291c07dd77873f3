//! The tables of imported operating models, and of the factors of a grid.

use crate::results::cells::text;
use crate::units::Year;
use serde::{Deserialize, Serialize};

/// A row of `conditioning.csv`: a value that the source of an operating model prints, beside the value from
/// replaying its history.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Conditioning {
    #[serde(with = "text")]
    pub operating_model: String,
    pub quantity: String,
    #[serde(with = "text")]
    pub series: String,
    pub year: Year,
    pub source: f64,
    pub value: f64,
}

/// A row of `imported.csv`: a reference point or an error parameter of an imported operating model.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Imported {
    #[serde(with = "text")]
    pub operating_model: String,
    pub quantity: String,
    #[serde(with = "text")]
    pub series: String,
    pub source: Option<f64>,
    pub value: f64,
}

/// A row of `factors.csv`: an operating model's level of one factor.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Factor {
    #[serde(with = "text")]
    pub operating_model: String,
    #[serde(with = "text")]
    pub factor: String,
    #[serde(with = "text")]
    pub level: String,
    pub weight: f64,
}

/// A row of `factor_performance.csv`: a metric pooled over the reference operating models that share a level.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FactorPerformance {
    #[serde(with = "text")]
    pub factor: String,
    #[serde(with = "text")]
    pub level: String,
    #[serde(with = "text")]
    pub procedure: String,
    #[serde(with = "text")]
    pub metric: String,
    pub value: f64,
    pub mc_se: Option<f64>,
}
