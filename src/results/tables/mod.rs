//! The rows of the summary tables. A struct's fields are its file's columns.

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

pub use decisions::*;
pub use evaluation::*;
pub use fits::*;
pub use imports::*;
pub use posterior::*;
pub use projections::*;
pub use samples::*;
pub use studies::*;
pub use table::{Table, dotted};
pub use uncertainty::*;

use super::cells::text;
use serde::{Deserialize, Serialize};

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
