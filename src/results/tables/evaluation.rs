//! The tables of the closed-loop simulation.

use crate::metrics::{Better, Dimension};
use crate::results::cells::text;
use crate::simulation::Role;
use crate::units::Year;
use serde::{Deserialize, Serialize};

/// A row of `procedures.csv`: a procedure, as the scenario declares it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Candidate {
    #[serde(with = "text")]
    pub procedure: String,
    pub rule: String,
    #[serde(with = "text")]
    pub estimator: String,
    pub interval: Year,
    #[serde(with = "text")]
    pub settings: String,
}

/// A row of `objectives.csv`: one procedure judged against one objective.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Objective {
    #[serde(with = "text")]
    pub objective: String,
    #[serde(with = "text")]
    pub operating_model: String,
    #[serde(with = "text")]
    pub procedure: String,
    #[serde(with = "text")]
    pub metric: String,
    pub value: Option<f64>,
    pub mc_se: Option<f64>,
    pub at_least: Option<f64>,
    pub at_most: Option<f64>,
    pub is_met: bool,
    /// Whether the value is at least two standard errors from its limits, or is missing.
    pub is_clear: bool,
    /// The role is "robustness" if the row repeats the objective on a robustness test. Such a row does not
    /// affect the verdict.
    #[serde(default)]
    pub role: Role,
}

/// A row of `metrics.csv`: the description of one performance metric.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Metric {
    #[serde(with = "text")]
    pub metric: String,
    pub declared: bool,
    pub is_a_share: bool,
    pub better: Option<Better>,
    #[serde(with = "text")]
    pub caption: String,
    pub dimension: Option<Dimension>,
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
    /// The metric's value, or `None` if there was nothing to measure.
    pub value: Option<f64>,
    /// The Monte Carlo standard error, or `None` if there was only one replicate.
    pub mc_se: Option<f64>,
}

/// A row of `differences.csv`: the paired difference in one metric between two procedures.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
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

/// A row of `counts.csv`: how often an event, such as a failed fit, occurred.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Count {
    #[serde(with = "text")]
    pub operating_model: String,
    #[serde(with = "text")]
    pub procedure: String,
    pub event: String,
    pub count: usize,
    pub out_of: usize,
}

/// A row of `fans.csv`: the quantiles of one variable in one year.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fan {
    #[serde(with = "text")]
    pub operating_model: String,
    /// The procedure's name, or an empty string in historical years.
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

/// A row of `kobe.csv`: the share of replicates in one Kobe quadrant in one year.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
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

/// A row of `estimation_errors.csv`: one statistic of the assessments' errors in one year.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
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
