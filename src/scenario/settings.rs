//! The top level of a scenario. The settings of each table are defined beside the code that they configure.

use crate::data::DataSettings;
use crate::estimation::EstimatorSettings;
use crate::management::ProcedureSettings;
use crate::metrics::MetricSettings;
use crate::projection::ProjectionSettings;
use crate::simulation::{OperatingModelSettings, Role, SimulationSettings};
use crate::uncertainty::UncertaintySettings;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

/// A scenario for mse: the data, the operating models, the estimators and the management procedures to test.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(title = "mse scenario")]
pub struct Settings {
    /// The version of the scenario format, which is 1.
    #[schemars(range(min = 1, max = 1))]
    #[allow(dead_code, reason = "the schema allows only the one format")]
    format: Option<u32>,
    /// The title of the report. By default the file's name.
    pub title: Option<String>,
    /// The seed for all random numbers. By default 1.
    pub seed: Option<u64>,
    /// A base scenario file. This scenario inherits its settings and can override them.
    #[allow(dead_code, reason = "it is read while the layers are gathered")]
    extends: Option<String>,
    /// The values that are assumed and do not come from the data, each with a name and a description. The report shows each as a warning.
    pub assumptions: IndexMap<String, String>,
    /// The recorded catches and indices.
    pub data: DataSettings,
    /// The estimation models, by name.
    pub estimators: IndexMap<String, EstimatorSettings>,
    /// The stochastic reference points, by name.
    pub reference_points: IndexMap<String, crate::eqsim::ReferencePointSettings>,
    /// The uncertainty analyses, by name.
    pub uncertainty: IndexMap<String, UncertaintySettings>,
    /// Projections of a fitted model under fixed catches, fishing rates or efforts, by name.
    pub projections: IndexMap<String, ProjectionSettings>,
    /// The operating models, by name.
    pub operating_models: IndexMap<String, OperatingModelSettings>,
    /// The management procedures, by name.
    pub procedures: IndexMap<String, ProcedureSettings>,
    /// Length and age samples simulated from an operating model, for testing an estimator.
    pub sampling: Option<crate::simulation::SamplingSettings>,
    /// The replicates and years of the closed-loop simulation.
    pub simulation: Option<SimulationSettings>,
    /// Performance metrics beyond the standard ones, by name.
    pub metrics: IndexMap<String, MetricSettings>,
    /// The management objectives, by name. The report opens with the procedures that meet them. A missed objective is not an error.
    pub objectives: IndexMap<String, crate::checks::ObjectiveSettings>,
    /// Pass or fail limits, by name.
    pub checks: IndexMap<String, crate::checks::CheckSettings>,
    /// The cases that `mse sweep` runs.
    pub sweep: Option<super::sweep_settings::SweepSettings>,
    /// The searches that `mse tune` makes, by name.
    pub tuning: IndexMap<String, super::tuning::TuningSettings>,
    /// The tables and the report that a run writes.
    pub output: Output,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Output {
    /// Which tables are written. By default "full".
    pub detail: Detail,
    /// The number of replicates, from the first, that are written to the closed loop's tables by replicate. By default all. Summary statistics are not affected.
    #[schemars(range(min = 1))]
    pub replicates: Option<usize>,
    /// The file format of the tables by replicate. By default "csv". The other tables are always CSV.
    pub format: Option<TableFormat>,
    /// Whether `report.html` is written. By default it is.
    pub report: Option<bool>,
    /// The pairs of procedures in `differences.csv`. By default "all" for up to 100 procedures, and "first" for more.
    pub differences: Option<Differences>,
}

/// With more procedures than this, each is compared only with the first by default, because the number of
/// pairs grows quadratically.
pub const MAX_PROCEDURES_IN_ALL_PAIRS: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub enum Differences {
    /// Every pair of procedures.
    All,
    /// Each procedure with the first.
    First,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Detail {
    /// Every table.
    #[default]
    Full,
    /// No tables by replicate.
    Summary,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub enum TableFormat {
    /// Plain text, which any program reads.
    Csv,
    /// Apache Parquet, which holds the same values in about a third of the space.
    Parquet,
}

impl Output {
    pub fn is_parquet(&self) -> bool {
        self.format == Some(TableFormat::Parquet)
    }
}

impl Settings {
    pub fn differences(&self) -> Differences {
        let are_few = self.procedures.len() <= MAX_PROCEDURES_IN_ALL_PAIRS;
        self.output.differences.unwrap_or(if are_few { Differences::All } else { Differences::First })
    }

    /// Returns the names of the operating models that are robustness tests.
    pub fn robustness_set(&self) -> impl Iterator<Item = &str> {
        self.operating_models
            .iter()
            .filter(|(_, model)| model.role == Role::Robustness)
            .map(|(name, _)| name.as_str())
    }

    /// Returns true if a procedure uses this estimator in the closed loop.
    pub fn is_in_loop(&self, estimator: &str) -> bool {
        self.procedures.values().any(|procedure| procedure.estimator.as_deref() == Some(estimator))
    }
}
