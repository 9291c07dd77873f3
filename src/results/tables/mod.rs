//! The rows of the result tables. A struct's fields are its file's columns.

#![allow(missing_docs, reason = "docs/results.md describes each column")]

mod by_replicate;
mod decisions;
mod evaluation;
mod fits;
mod imports;
mod posterior;
mod projections;
mod samples;
mod studies;
mod table;
mod uncertainty;

pub use by_replicate::*;
pub use decisions::*;
pub use evaluation::*;
pub use fits::*;
pub use imports::*;
pub use posterior::*;
pub use projections::*;
pub use samples::*;
pub use studies::*;
pub use table::{CaseRow, CaseTable, Table, dotted};
pub use uncertainty::*;

use super::cells::text;
use super::columns::{Column, columns_of};
use serde::{Deserialize, Serialize};

/// Declares the file of each row type.
macro_rules! files {
    ($($row:ident: $file:expr),* $(,)?) => {
        $(impl Table for $row {
            const FILE: &str = $file;
        })*

        pub const FILES: &[&str] = &[$($file),*];

        /// The row types, which the library offers.
        pub mod rows {
            pub use super::{$($row),*};
        }

        fn columns_of_run(file: &str) -> Vec<Column> {
            $(if file == $file {
                return columns_of::<$row>();
            })*
            Vec::new()
        }
    };
}

/// Declares the tables that combine the cases of a sweep. Each row starts with the case and its swept values.
macro_rules! sweep_files {
    ($($row:ident: $file:expr),* $(,)?) => {
        $(impl CaseTable for $row {
            const SWEEP_FILE: &str = $file;
        })*

        pub const BY_CASE: &[&str] = &[$($file),*];

        /// Returns the columns of a table, apart from the swept keys of a sweep.
        pub fn columns(file: &str) -> Vec<Column> {
            $(if file == $file {
                return [columns_of::<CaseName>(), columns_of::<$row>()].concat();
            })*
            columns_of_run(file)
        }
    };
}

sweep_files! {
    Performance: SWEEP,
    Objective: SWEEP_OBJECTIVES,
    Estimate: SWEEP_ESTIMATES,
    Interval: SWEEP_INTERVALS,
    Risk: SWEEP_RISKS,
    Warning: SWEEP_WARNINGS,
    Ending: CASES,
    Reversal: REVERSALS,
}

/// The tables that have rows for each replicate. They can be large, and may be stored as Parquet.
pub const BY_REPLICATE: [&str; 7] = [
    TrueReferencePoints::FILE,
    Trajectory::FILE,
    Observed::FILE,
    Assessment::FILE,
    FleetCatch::FILE,
    ControlValue::FILE,
    Draw::FILE,
];

files! {
    Fit: "fits.csv",
    Estimate: "estimates.csv",
    Residual: "residuals.csv",
    Search: "searches.csv",
    CurvePoint: "curves.csv",
    LinkModel: "anova.csv",
    Share: "compositions.csv",
    Conflict: "conflicts.csv",
    Measured: "measured.csv",
    Aged: "aged.csv",
    Stability: "stability.csv",
    Diagnostic: "diagnostics.csv",
    Criterion: "acceptance.csv",
    Peel: "retrospective.csv",
    LeftOut: "leave_one_out.csv",
    Equilibrium: "equilibria.csv",
    Hindcast: "hindcasts.csv",
    LikelihoodRatio: "likelihood_ratios.csv",
    Interval: "intervals.csv",
    Draw: "draws.csv",
    Bin: "histograms.csv",
    Covariance: "covariances.csv",
    ProfilePoint: "profiles.csv",
    Slice: "regions.csv",
    Sampler: "samplers.csv",
    Convergence: "convergence.csv",
    TracePoint: "traces.csv",
    PriorPoint: "priors.csv",
    StatusDraw: "status_draws.csv",
    Projection: "projections.csv",
    Risk: "risks.csv",
    Projected: "projected.csv",
    CatchProfile: "catch_profiles.csv",
    Rebuilding: "rebuilding.csv",
    Refits: "refits.csv",
    Conditioning: "conditioning.csv",
    Imported: "imported.csv",
    Factor: "factors.csv",
    FactorPerformance: "factor_performance.csv",
    Candidate: "procedures.csv",
    Objective: "objectives.csv",
    Metric: "metrics.csv",
    Performance: "performance.csv",
    Difference: "differences.csv",
    Count: "counts.csv",
    Fan: "fans.csv",
    Quadrant: "kobe.csv",
    EstimationError: "estimation_errors.csv",
    TrueReferencePoints: "reference_points.csv",
    Trajectory: "trajectories.csv",
    Observed: "observations.csv",
    Assessment: "assessments.csv",
    FleetCatch: "fleets.csv",
    ControlValue: "controls.csv",
    Check: "checks.csv",
    Ending: CASES,
    Reversal: REVERSALS,
    Tuned: "tuning.csv",
    Trial: "trials.csv",
    GridTrial: "grid_trials.csv",
    Advised: "advice.csv",
    Step: "steps.csv",
    CatchOption: "catch_options.csv",
    Circumstance: "circumstances.csv",
    Replayed: "replay.csv",
    Warning: "warnings.csv",
}

/// A row of `warnings.csv`: a finding that a reader of the results should know about.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Warning {
    /// The scenario key that the warning concerns, such as `estimators.schaefer`.
    #[serde(with = "text")]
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
