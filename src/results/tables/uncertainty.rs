//! The tables of the uncertainty analyses.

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
    /// The kind of interval: `normal`, `profile`, `percentile`, `bias-corrected` or `credible`.
    pub interval: String,
    /// The estimated quantity, such as `msy`.
    pub quantity: String,
    /// The index to which the quantity belongs, or an empty string.
    #[serde(with = "text")]
    pub series: String,
    /// The year, for a quantity that varies by year.
    pub year: Option<Year>,
    /// The age, for a quantity that varies by age.
    pub age: Option<u32>,
    /// The interval's level, such as 0.95.
    pub level: f64,
    /// The estimate from the best fit, or the posterior median for a credible interval.
    pub estimate: f64,
    /// The lower limit, or `None` if a profile interval is open below.
    pub lower: Option<f64>,
    /// The upper limit, or `None` if a profile interval is open above.
    pub upper: Option<f64>,
    /// The mean of the refits.
    pub mean: Option<f64>,
    /// The standard deviation.
    pub sd: Option<f64>,
    /// The coefficient of variation: the standard deviation divided by the estimate.
    pub cv: Option<f64>,
    /// The mean of the refits minus the estimate.
    pub bias: Option<f64>,
    /// The side on which the data do not bound the interval, if any: `lower`, `upper` or `both`.
    pub open: Option<String>,
    /// The name of the estimator that was analysed.
    #[serde(with = "text")]
    pub estimator: String,
}

/// A row of `refits.csv`: the outcomes of one analysis's refits.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Refits {
    #[serde(with = "text")]
    pub uncertainty: String,
    #[serde(with = "text")]
    pub estimator: String,
    pub converged: usize,
    pub at_bound: usize,
    pub failed: usize,
}

/// A row of `draws.csv`: the value of one quantity in one draw.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Draw {
    #[serde(with = "text")]
    pub uncertainty: String,
    pub replicate: usize,
    pub status: String,
    #[serde(with = "text")]
    pub quantity: String,
    pub value: Option<f64>,
}

/// A row of `histograms.csv`: one bin of the histogram of a quantity's draws.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Bin {
    #[serde(with = "text")]
    pub uncertainty: String,
    #[serde(with = "text")]
    pub quantity: String,
    pub from: f64,
    pub to: f64,
    pub share: f64,
}

/// A row of `covariances.csv`: the covariance of two parameters.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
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

/// A row of `profiles.csv`: one point of a likelihood profile.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ProfilePoint {
    #[serde(with = "text")]
    pub uncertainty: String,
    #[serde(with = "text")]
    pub quantity: String,
    pub value: f64,
    /// The log-likelihood at the optimum minus the profile log-likelihood at `value`.
    pub below_top: f64,
}

/// A row of `regions.csv`: one slice of a joint confidence region: the range of `other` when `quantity` is
/// fixed at `value`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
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

/// A row of `stability.csv`: the sampling variability of a bootstrap's mean and standard deviation, for one
/// number of replicates.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Stability {
    #[serde(with = "text")]
    pub uncertainty: String,
    #[serde(with = "text")]
    pub quantity: String,
    pub replicates: usize,
    pub cv_of_mean: f64,
    pub cv_of_sd: f64,
}
