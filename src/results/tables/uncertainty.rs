//! The tables of the analyses of uncertainty.

use crate::results::cells::text;
use crate::units::Year;
use serde::{Deserialize, Serialize};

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
    /// The lower end, which an open profile lacks.
    pub lower: Option<f64>,
    /// The upper end, which an open profile lacks.
    pub upper: Option<f64>,
    /// The mean of the refits.
    pub mean: Option<f64>,
    /// The standard deviation.
    pub sd: Option<f64>,
    /// The sd over the estimate.
    pub cv: Option<f64>,
    /// The mean less the estimate.
    pub bias: Option<f64>,
    /// `lower`, `upper` or `both`, where the data do not close the interval.
    pub open: Option<String>,
    /// The name of the estimator that was analysed.
    #[serde(with = "text")]
    pub estimator: String,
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
pub struct Draw {
    #[serde(with = "text")]
    pub uncertainty: String,
    pub replicate: usize,
    pub status: String,
    #[serde(with = "text")]
    pub quantity: String,
    pub value: Option<f64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Bin {
    #[serde(with = "text")]
    pub uncertainty: String,
    #[serde(with = "text")]
    pub quantity: String,
    pub from: f64,
    pub to: f64,
    pub share: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Covariance {
    #[serde(with = "text")]
    pub uncertainty: String,
    #[serde(with = "text")]
    pub parameter: String,
    #[serde(with = "text")]
    pub other: String,
    pub covariance: f64,
    pub correlation: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ProfilePoint {
    #[serde(with = "text")]
    pub uncertainty: String,
    #[serde(with = "text")]
    pub quantity: String,
    pub value: f64,
    pub below_top: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Slice {
    #[serde(with = "text")]
    pub uncertainty: String,
    #[serde(with = "text")]
    pub quantity: String,
    pub value: f64,
    #[serde(with = "text")]
    pub other: String,
    pub lower: Option<f64>,
    pub upper: Option<f64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Stability {
    #[serde(with = "text")]
    pub uncertainty: String,
    #[serde(with = "text")]
    pub quantity: String,
    pub replicates: usize,
    pub cv_of_mean: f64,
    pub cv_of_sd: f64,
}
