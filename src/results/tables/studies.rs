//! The tables of checks, sweeps and tuning.

use crate::results::cells::text;
use serde::{Deserialize, Serialize};

/// A row of `checks.csv`: one value against its limits.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Check {
    /// The check's name.
    #[serde(with = "text")]
    pub check: String,
    /// The case of a sweep, or an empty string.
    #[serde(with = "text")]
    pub case: String,
    /// The operating model for a check of metrics, or an empty string.
    #[serde(with = "text")]
    pub operating_model: String,
    /// The procedure for a check of metrics, or an empty string.
    #[serde(with = "text")]
    pub procedure: String,
    /// The estimator for a check of estimates, or an empty string.
    #[serde(with = "text")]
    pub estimator: String,
    /// The metric or the estimate, such as `p_green` or `biomass.1999`.
    #[serde(with = "text")]
    pub quantity: String,
    /// The value that was checked, or `None` if it is missing.
    pub value: Option<f64>,
    /// The value's Monte Carlo standard error.
    pub mc_se: Option<f64>,
    /// The value in the stored result, for a check of drift.
    pub stored: Option<f64>,
    /// The lowest value that passes.
    pub at_least: Option<f64>,
    /// The highest value that passes.
    pub at_most: Option<f64>,
    /// Whether the value passed the check.
    pub passed: bool,
    /// The uncertainty analysis for a check of intervals, or an empty string.
    #[serde(default, with = "text")]
    pub uncertainty: String,
    /// The projection for a check of risks, or an empty string.
    #[serde(default, with = "text")]
    pub projection: String,
}

pub const SWEEP: &str = "sweep.csv";
pub const SWEEP_ESTIMATES: &str = "sweep_estimates.csv";
pub const SWEEP_OBJECTIVES: &str = "sweep_objectives.csv";
pub const SWEEP_INTERVALS: &str = "sweep_intervals.csv";
pub const SWEEP_RISKS: &str = "sweep_risks.csv";
pub const SWEEP_WARNINGS: &str = "sweep_warnings.csv";
pub const CASES: &str = "cases.csv";
pub const REVERSALS: &str = "reversals.csv";

/// The first column of a table by case.
#[derive(Deserialize)]
pub struct CaseName {
    #[serde(with = "text")]
    pub case: String,
}

/// A row of `cases.csv`: how a case ended.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Ending {
    pub finished: bool,
    /// Whether this is the reference case, against which the rankings of other cases are compared.
    pub is_reference: bool,
    #[serde(with = "text")]
    pub message: String,
}

/// A row of `reversals.csv`: two procedures whose order in a case is the reverse of their order in the
/// reference case.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reversal {
    #[serde(with = "text")]
    pub operating_model: String,
    #[serde(with = "text")]
    pub metric: String,
    #[serde(with = "text")]
    pub ahead: String,
    #[serde(with = "text")]
    pub behind: String,
    pub lead: f64,
    pub mc_se: Option<f64>,
    /// Whether the difference exceeds two standard errors in both cases.
    pub is_clear: bool,
}

/// A row of `tuning.csv`: the outcome of a tuning, with a row for each metric that it tracks.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Tuned {
    #[serde(with = "text")]
    pub tuning: String,
    #[serde(with = "text")]
    pub key: String,
    pub setting: f64,
    pub status: TuningStatus,
    #[serde(with = "text")]
    pub metric: String,
    pub at_least: Option<f64>,
    pub at_most: Option<f64>,
    pub value: Option<f64>,
    pub mc_se: Option<f64>,
    pub fresh_value: Option<f64>,
    pub fresh_mc_se: Option<f64>,
    pub fresh_seed: u64,
}

/// Whether a tuning met its target, and whether fresh replicates confirmed it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum TuningStatus {
    Met,
    Unconfirmed,
    Unreachable,
}

/// A row of `trials.csv`: one metric at one trial value of a tuned parameter.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Trial {
    #[serde(with = "text")]
    pub tuning: String,
    pub setting: f64,
    #[serde(with = "text")]
    pub metric: String,
    pub value: Option<f64>,
    pub mc_se: Option<f64>,
}

/// A row of `grid_trials.csv`: one metric at one combination of a tuning's parameters, with a row for each
/// parameter.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct GridTrial {
    #[serde(with = "text")]
    pub tuning: String,
    pub trial: usize,
    #[serde(with = "text")]
    pub key: String,
    pub setting: f64,
    #[serde(with = "text")]
    pub metric: String,
    pub is_maximised: bool,
    pub value: Option<f64>,
    pub mc_se: Option<f64>,
    pub meets_targets: bool,
}

impl Tuned {
    /// Returns the tuned values of one tuning's rows, as in `a = 1, b = 2`.
    pub(crate) fn settings(rows: &[Self]) -> String {
        let keys = rows.chunk_by(|a, b| a.key == b.key);
        keys.map(|rows| format!("{} = {}", rows[0].key, rows[0].setting)).collect::<Vec<_>>().join(", ")
    }

    /// Returns one row for each metric of a tuning.
    pub(crate) fn by_metric(rows: &[Self]) -> impl Iterator<Item = &Self> {
        rows.iter().filter(|row| row.key == rows[0].key)
    }
}

impl Check {
    /// Returns the name of what was checked, with its operating model and case.
    pub(crate) fn subject(&self) -> String {
        let labelled =
            |label: &str, name: &str| if name.is_empty() { String::new() } else { format!("{label}{name}") };
        format!(
            "{}{}{}",
            [&self.procedure, &self.estimator, &self.uncertainty, &self.projection]
                .map(String::as_str)
                .concat(),
            labelled(" on ", &self.operating_model),
            labelled(" in case ", &self.case)
        )
    }

    pub(crate) fn sentence(&self) -> String {
        let show = |value: f64| crate::units::trimmed(value, 7);
        let value = self.value.map_or("has no value".into(), |value| format!("is {}", show(value)));
        let stored = self.stored.map_or(String::new(), |stored| format!(" (stored: {})", show(stored)));
        let verdict = match crate::units::limits(self.at_least, self.at_most, 7) {
            limits if limits.is_empty() => "the stored result has none".into(),
            limits => format!("must be {limits}{stored}"),
        };
        format!("{} of {} {value}, and {verdict}", self.quantity, self.subject())
    }
}

impl TuningStatus {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Met => "met",
            Self::Unconfirmed => "unconfirmed",
            Self::Unreachable => "unreachable",
        }
    }
}
