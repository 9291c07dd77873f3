//! The tables of the fits to the recorded data.

use crate::results::cells::text;
use crate::units::Year;
use serde::{Deserialize, Serialize};

/// A row of `fits.csv`: one fit to the recorded data.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fit {
    #[serde(with = "text")]
    pub estimator: String,
    pub status: String,
    pub observations: usize,
    pub parameters: usize,
    /// The source of the residuals: `index` for observation error, or `growth` for process error.
    pub error_in: String,
}

/// A row of `estimates.csv`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The estimator's name.
    #[serde(with = "text")]
    pub estimator: String,
    /// The estimated quantity, such as `msy`.
    pub quantity: String,
    /// The index to which the quantity belongs, or an empty string.
    #[serde(with = "text")]
    pub series: String,
    /// The year, for a quantity that varies by year.
    pub year: Option<Year>,
    /// The age, for a quantity that varies by age.
    pub age: Option<u32>,
    /// The estimate.
    pub value: f64,
}

/// A row of `residuals.csv`: one observation beside its fitted value.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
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

/// A row of `searches.csv`: one search for the optimum from several starting points.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Search {
    #[serde(with = "text")]
    pub estimator: String,
    pub search: String,
    pub starts: usize,
    /// The number of starting points from which the search reached the optimum.
    pub reached_top: usize,
    /// The lowest negative log-likelihood that this search found, minus that of the optimum.
    pub below_top: Option<f64>,
}

/// A row of `curves.csv`: one point of a fitted curve, or of the data behind it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CurvePoint {
    #[serde(with = "text")]
    pub estimator: String,
    pub quantity: String,
    pub against: String,
    #[serde(with = "text")]
    pub series: String,
    pub kind: String,
    pub x: f64,
    pub y: f64,
}

/// A row of `anova.csv`: one line of the analysis of variance of a link model.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LinkModel {
    #[serde(with = "text")]
    pub estimator: String,
    #[serde(with = "text")]
    pub link: String,
    #[serde(with = "text")]
    pub terms: String,
    pub sum_of_squares: Option<f64>,
    pub residual_degrees_of_freedom: Option<usize>,
    pub degrees_of_freedom: Option<usize>,
    pub f_statistic: Option<f64>,
    pub p_value: Option<f64>,
}

/// A row of `diagnostics.csv`: one diagnostic statistic of a fit.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Diagnostic {
    #[serde(with = "text")]
    pub estimator: String,
    pub statistic: String,
    #[serde(with = "text")]
    pub of: String,
    pub value: f64,
}

/// A row of `acceptance.csv`: one of ICES's criteria for accepting a SPiCT assessment.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Criterion {
    #[serde(with = "text")]
    pub estimator: String,
    pub criterion: String,
    #[serde(with = "text")]
    pub of: String,
    pub value: Option<f64>,
    pub at_least: Option<f64>,
    pub at_most: Option<f64>,
    pub passed: bool,
}

impl Criterion {
    pub(crate) fn label(&self) -> String {
        format!("{} {}", self.criterion, self.of).trim_end().into()
    }
}

/// A row of `retrospective.csv`: an estimate from one peel of a retrospective analysis, that is, from a fit
/// without the latest years.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Peel {
    #[serde(with = "text")]
    pub estimator: String,
    pub last_data_year: Year,
    pub quantity: String,
    pub year: Year,
    pub value: f64,
}

/// A row of `leave_one_out.csv`: an estimate from a fit without one survey or index.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LeftOut {
    #[serde(with = "text")]
    pub estimator: String,
    #[serde(with = "text")]
    pub left_out: String,
    pub quantity: String,
    pub year: Year,
    pub value: f64,
}

/// A row of `hindcasts.csv`: the prediction of an observation that was left out of the fit.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Hindcast {
    #[serde(with = "text")]
    pub estimator: String,
    #[serde(with = "text")]
    pub series: String,
    pub year: Year,
    pub age: Option<u32>,
    pub observed: f64,
    pub predicted: f64,
    /// The "no change" forecast, which is the previous observation.
    pub naive: f64,
}

/// A row of `likelihood_ratios.csv`: the test of one estimator against another in which it is nested.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LikelihoodRatio {
    #[serde(with = "text")]
    pub simpler: String,
    #[serde(with = "text")]
    pub fuller: String,
    pub statistic: f64,
    pub degrees_of_freedom: usize,
    pub p_value: f64,
}

/// A row of `compositions.csv`: one observed and fitted value of a composition sample.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Share {
    #[serde(with = "text")]
    pub estimator: String,
    #[serde(with = "text")]
    pub fleet: String,
    pub composition: String,
    pub year: Year,
    pub step: usize,
    pub age: Option<u32>,
    pub length: Option<f64>,
    pub mature: Option<bool>,
    pub observed: f64,
    pub expected: f64,
}

/// A row of `conflicts.csv`: the fit to one likelihood component in one step of iterative reweighting.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Conflict {
    #[serde(with = "text")]
    pub estimator: String,
    #[serde(with = "text")]
    pub emphasised: String,
    #[serde(with = "text")]
    pub component: String,
    /// Whether the component belongs to the group that this fit emphasised.
    pub is_own: bool,
    pub sum_of_squares: f64,
    pub ratio: f64,
    pub count: f64,
    pub sigma: f64,
}

impl Estimate {
    /// Returns the dotted name that a scenario uses, such as `r`, `q.cpue` or `biomass.1999`.
    pub(crate) fn name(&self) -> String {
        super::table::dotted(&self.quantity, &self.series, self.year, self.age)
    }
}

/// A row of `equilibria.csv`: the long-term outcome at one mean F, in a simulation for reference points.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Equilibrium {
    #[serde(with = "text")]
    pub reference_points: String,
    pub run: String,
    pub f_bar: f64,
    pub yield_p05: f64,
    pub yield_median: f64,
    pub yield_p95: f64,
    pub spawning_biomass_p05: f64,
    pub spawning_biomass_median: f64,
    pub spawning_biomass_p95: f64,
    pub risk: f64,
}
