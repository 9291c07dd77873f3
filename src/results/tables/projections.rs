//! The tables of the projections.

use crate::results::cells::text;
use crate::units::Year;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Projection {
    #[serde(with = "text")]
    pub projection: String,
    #[serde(with = "text")]
    pub from: String,
    pub replicates: usize,
    pub reference_year: Year,
    pub collapse: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Risk {
    #[serde(with = "text")]
    pub projection: String,
    pub control: String,
    pub option: String,
    pub catchability_creep: Option<f64>,
    pub year: Year,
    pub metric: String,
    pub value: f64,
    pub mc_se: Option<f64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Projected {
    #[serde(with = "text")]
    pub projection: String,
    pub control: String,
    pub option: String,
    pub catchability_creep: Option<f64>,
    pub year: Year,
    pub variable: String,
    pub q05: f64,
    pub q25: f64,
    pub median: f64,
    pub q75: f64,
    pub q95: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CatchProfile {
    #[serde(with = "text")]
    pub projection: String,
    pub year: Year,
    pub probability: f64,
    pub catch: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Rebuilding {
    #[serde(with = "text")]
    pub projection: String,
    pub year: Year,
    pub probability: f64,
    pub catch: Option<f64>,
    pub achieved: f64,
}
