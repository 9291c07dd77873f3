//! The rows of the closed loop's tables by replicate, for reading. `results::replicates` writes them.

use crate::results::cells::text;
use crate::units::Year;
use serde::{Deserialize, Serialize};

/// A row of `reference_points.csv`: the true reference points of one replicate.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TrueReferencePoints {
    #[serde(with = "text")]
    pub operating_model: String,
    pub replicate: usize,
    pub msy: f64,
    pub b_msy: f64,
    pub f_msy: f64,
    pub b_unfished: f64,
    /// The year in which productivity changes, if it does. The columns that follow apply from that year.
    pub change_year: Option<Year>,
    pub msy_after: Option<f64>,
    pub b_msy_after: Option<f64>,
    pub f_msy_after: Option<f64>,
    pub b_unfished_after: Option<f64>,
}

/// A row of `trajectories.csv`: the true state of one replicate in one projected year.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Trajectory {
    #[serde(with = "text")]
    pub operating_model: String,
    #[serde(with = "text")]
    pub procedure: String,
    pub replicate: usize,
    pub year: Year,
    pub biomass: f64,
    pub b_ratio: f64,
    pub f: f64,
    pub f_ratio: f64,
    pub catch: f64,
    /// The TAC, or `None` if the procedure sets none.
    pub tac: Option<f64>,
}

/// A row of `observations.csv`: one simulated observation, and its value without error.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Observed {
    #[serde(with = "text")]
    pub operating_model: String,
    #[serde(with = "text")]
    pub procedure: String,
    pub replicate: usize,
    #[serde(with = "text")]
    pub series: String,
    pub year: Year,
    pub age: Option<u32>,
    pub expected: Option<f64>,
    pub observed: Option<f64>,
    pub length: Option<f64>,
}

/// A row of `assessments.csv`: one assessment in the closed loop, beside the truth.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Assessment {
    #[serde(with = "text")]
    pub operating_model: String,
    #[serde(with = "text")]
    pub procedure: String,
    pub replicate: usize,
    pub year: Year,
    pub last_data_year: Year,
    /// `converged`, `at-bound` or `failed`. A failed fit has no estimates.
    pub status: String,
    pub true_biomass: Option<f64>,
    pub estimated_biomass: Option<f64>,
    pub true_b_ratio: f64,
    pub estimated_b_ratio: Option<f64>,
    pub true_f_ratio: Option<f64>,
    pub estimated_f_ratio: Option<f64>,
    pub advice: Option<f64>,
    /// The limit that changed the advice, if any.
    pub limit: Option<String>,
}

/// A row of `fleets.csv`: one fleet's catch and fishing mortality in one projected year.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FleetCatch {
    #[serde(with = "text")]
    pub operating_model: String,
    #[serde(with = "text")]
    pub procedure: String,
    pub replicate: usize,
    pub year: Year,
    #[serde(with = "text")]
    pub fleet: String,
    pub catch: f64,
    pub landings: f64,
    pub f: f64,
}

/// A row of `controls.csv`: the value of one control, other than the TAC, in one projected year.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ControlValue {
    #[serde(with = "text")]
    pub operating_model: String,
    #[serde(with = "text")]
    pub procedure: String,
    pub replicate: usize,
    pub year: Year,
    #[serde(with = "text")]
    pub control: String,
    pub value: f64,
}
