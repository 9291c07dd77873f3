//! The rows of the summary tables. A struct's fields are its file's columns.

use super::cells::text;
use crate::metrics::Better;
use crate::units::Year;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub trait Table: Serialize + DeserializeOwned {
    const FILE: &str;
}

macro_rules! files {
    ($($row:ty: $file:expr),* $(,)?) => {
        $(impl Table for $row {
            const FILE: &str = $file;
        })*

        pub const FILES: &[&str] = &[$($file),*];
    };
}

files! {
    Fit: "fits.csv",
    Estimate: "estimates.csv",
    Residual: "residuals.csv",
    Interval: "intervals.csv",
    Refits: "refits.csv",
    Metric: "metrics.csv",
    Performance: "performance.csv",
    Difference: "differences.csv",
    Count: "counts.csv",
    Fan: "fans.csv",
    Quadrant: "kobe.csv",
    EstimationError: "estimation_errors.csv",
    Warning: "warnings.csv",
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Fit {
    #[serde(with = "text")]
    pub estimator: String,
    pub status: String,
    pub observations: usize,
    pub parameters: usize,
}

/// A row of `estimates.csv`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The estimator's name.
    #[serde(with = "text")]
    pub estimator: String,
    /// What is estimated, such as `msy`.
    pub quantity: String,
    /// The index that it belongs to, or an empty string.
    #[serde(with = "text")]
    pub series: String,
    /// The year that it belongs to.
    pub year: Option<Year>,
    /// The age that it belongs to.
    pub age: Option<u32>,
    /// The estimate.
    pub value: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Residual {
    #[serde(with = "text")]
    pub estimator: String,
    #[serde(with = "text")]
    pub series: String,
    pub year: Year,
    pub age: Option<u32>,
    pub observed: f64,
    pub expected: f64,
    pub weight: f64,
    pub residual: f64,
    pub standardised: Option<f64>,
}

/// A row of `intervals.csv`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Interval {
    /// The analysis's name.
    #[serde(with = "text")]
    pub uncertainty: String,
    /// `normal`, `profile`, `percentile` or `bias-corrected`.
    pub interval: String,
    /// What is estimated, such as `msy`.
    pub quantity: String,
    /// The index that it belongs to, or an empty string.
    #[serde(with = "text")]
    pub series: String,
    /// The year that it belongs to.
    pub year: Option<Year>,
    /// The age that it belongs to.
    pub age: Option<u32>,
    /// The interval's level, such as 0.95.
    pub level: f64,
    /// The best fit's value.
    pub estimate: f64,
    /// The lower end, unless the interval is open below.
    pub lower: Option<f64>,
    /// The upper end, unless the interval is open above.
    pub upper: Option<f64>,
    /// The mean of the refits.
    pub mean: Option<f64>,
    /// The standard deviation.
    pub sd: Option<f64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Refits {
    #[serde(with = "text")]
    pub uncertainty: String,
    #[serde(with = "text")]
    pub estimator: String,
    pub converged: usize,
    pub at_bound: usize,
    pub failed: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Metric {
    #[serde(with = "text")]
    pub metric: String,
    pub declared: bool,
    pub share: bool,
    pub better: Option<Better>,
    #[serde(with = "text")]
    pub caption: String,
}

/// A row of `performance.csv`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Performance {
    /// The operating model's name, or `all` for the weighted pool.
    #[serde(with = "text")]
    pub operating_model: String,
    /// The procedure's name.
    #[serde(with = "text")]
    pub procedure: String,
    /// The metric's name.
    #[serde(with = "text")]
    pub metric: String,
    /// Its value, unless there was nothing to measure.
    pub value: Option<f64>,
    /// Its Monte Carlo standard error, unless there was only one replicate.
    pub mc_se: Option<f64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Difference {
    #[serde(with = "text")]
    pub operating_model: String,
    #[serde(with = "text")]
    pub procedure: String,
    #[serde(with = "text")]
    pub minus: String,
    #[serde(with = "text")]
    pub metric: String,
    pub value: f64,
    pub mc_se: Option<f64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Count {
    #[serde(with = "text")]
    pub operating_model: String,
    #[serde(with = "text")]
    pub procedure: String,
    pub event: String,
    pub count: usize,
    pub out_of: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Fan {
    #[serde(with = "text")]
    pub operating_model: String,
    /// Empty in the years of the history.
    #[serde(with = "text")]
    pub procedure: String,
    pub variable: String,
    pub year: Year,
    pub q05: f64,
    pub q25: f64,
    pub median: f64,
    pub q75: f64,
    pub q95: f64,
    pub replicates: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Quadrant {
    #[serde(with = "text")]
    pub operating_model: String,
    #[serde(with = "text")]
    pub procedure: String,
    pub year: Year,
    pub quadrant: String,
    pub share: f64,
    pub mc_se: Option<f64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct EstimationError {
    #[serde(with = "text")]
    pub operating_model: String,
    #[serde(with = "text")]
    pub procedure: String,
    pub year: Year,
    pub quantity: String,
    pub statistic: String,
    pub value: f64,
    pub mc_se: Option<f64>,
    pub assessments: usize,
}

/// Something that a reader of the results must know: a row of `warnings.csv`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Warning {
    /// The scenario key that it concerns, such as `estimators.schaefer`.
    pub subject: String,
    /// What was found, and what to do about it.
    #[serde(with = "text")]
    pub message: String,
}

impl Warning {
    pub(crate) fn new(table: &str, name: &str, message: String) -> Self {
        Self { subject: format!("{table}.{name}"), message }
    }
}

/// What the report reads of `trajectories.csv`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Trajectory {
    #[serde(with = "text")]
    pub operating_model: String,
    #[serde(with = "text")]
    pub procedure: String,
    pub replicate: usize,
    pub year: Year,
    pub b_ratio: f64,
    pub f_ratio: f64,
    pub catch: f64,
}

impl Table for Trajectory {
    const FILE: &str = super::replicates::TRAJECTORIES;
}

/// What the report reads of `assessments.csv`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Assessment {
    #[serde(with = "text")]
    pub operating_model: String,
    #[serde(with = "text")]
    pub procedure: String,
    pub replicate: usize,
    pub true_b_ratio: f64,
    pub estimated_b_ratio: Option<f64>,
}

impl Table for Assessment {
    const FILE: &str = super::replicates::ASSESSMENTS;
}
