//! The tables of the projections.

use crate::results::cells::text;
use crate::units::Year;
use serde::{Deserialize, Serialize};

/// A row of `projections.csv`: the settings of one projection.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Projection {
    #[serde(with = "text")]
    pub projection: String,
    #[serde(with = "text")]
    pub from: String,
    pub replicates: usize,
    pub reference_year: Year,
    pub collapse: f64,
}

/// A row of `risks.csv`: one metric of one option of a projection, in one year.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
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

/// A row of `projected.csv`: the quantiles of one projected variable in one year.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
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

/// A row of `catch_profiles.csv`: the catch that goes with one probability in one year.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CatchProfile {
    #[serde(with = "text")]
    pub projection: String,
    pub year: Year,
    pub probability: f64,
    pub catch: f64,
}

/// A row of `rebuilding.csv`: the constant catch that rebuilds the stock by a given year.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Rebuilding {
    #[serde(with = "text")]
    pub projection: String,
    pub year: Year,
    pub probability: f64,
    pub catch: Option<f64>,
    pub achieved: f64,
}
