//! Management objectives: the limits that a procedure's metrics should meet.

use super::bounds::Bounds;
use super::settings::DeclaredNames;
use crate::metrics::POOLED;
use crate::problem::{Checked, Under, listed};
use crate::results::tables::{self, Performance};
use crate::simulation::Role;
use crate::units::counted;
use schemars::JsonSchema;
use serde::Deserialize;
use std::collections::HashMap;

/// A management objective: limits that each procedure should meet on one performance metric.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct ObjectiveSettings {
    /// The name of a standard metric, or of one declared in `[metrics]`.
    metric: String,
    /// The operating model on which the objective is judged. By default it is judged on the pooled reference
    /// set, and is also reported on each robustness test.
    operating_model: Option<String>,
    #[serde(flatten)]
    bounds: Bounds,
}

pub struct Objective {
    name: String,
    metric: String,
    model: String,
    /// The robustness tests on which the objective is also reported.
    robustness: Vec<String>,
    bounds: Bounds,
    is_a_share: bool,
}

impl ObjectiveSettings {
    pub fn build(&self, name: &str, known: &DeclaredNames) -> Checked<Objective> {
        let metric = known.metric(&self.metric).under(&["metric"])?;
        let model = known.model(self.operating_model.as_deref()).under(&["operating_model"])?;
        Ok(Objective {
            name: name.into(),
            metric: self.metric.clone(),
            robustness: known
                .robustness
                .iter()
                .filter(|_| model == POOLED)
                .map(|&name| name.into())
                .collect(),
            model,
            bounds: self.bounds.checked(metric.is_a_share())?,
            is_a_share: metric.is_a_share(),
        })
    }
}

impl Objective {
    /// Returns a row for each procedure on the objective's operating model, and then on each robustness test.
    /// A procedure without a value misses the objective.
    pub fn judge(&self, procedures: &[&String], performance: &[Performance]) -> Vec<tables::Objective> {
        let rows = performance.iter().filter(|row| row.metric == self.metric);
        let found: HashMap<_, _> = rows.map(|row| ((&row.operating_model, &row.procedure), row)).collect();
        let row = |model: &String, role: Role, procedure: &String| {
            let (value, mc_se) =
                found.get(&(model, procedure)).map_or((None, None), |row| (row.value, row.mc_se));
            let slack = self.bounds.slack(value);
            tables::Objective {
                objective: self.name.clone(),
                operating_model: model.clone(),
                procedure: procedure.clone(),
                metric: self.metric.clone(),
                value,
                mc_se,
                at_least: self.bounds.at_least,
                at_most: self.bounds.at_most,
                is_met: slack >= 0.0,
                is_clear: value.is_none() || mc_se.is_some_and(|error| slack.abs() >= 2.0 * error),
                role,
            }
        };
        let tests = self.robustness.iter().map(|model| (model, Role::Robustness));
        let models = [(&self.model, Role::Reference)].into_iter().chain(tests);
        models
            .flat_map(|(model, role)| procedures.iter().map(move |procedure| row(model, role, procedure)))
            .collect()
    }

    /// Returns a warning if a share of exactly 0 or 1 meets the objective with too few replicates. Its standard
    /// error is then zero, but its 95% confidence limit is 3/n away (Hanley and Lippman-Hand 1983).
    pub fn warning(&self, rows: &[tables::Objective], replicates: usize) -> Option<tables::Warning> {
        let is_extreme = |row: &&tables::Objective| {
            row.role == Role::Reference && row.is_met && row.is_clear && matches!(row.value, Some(0.0 | 1.0))
        };
        let extreme: Vec<_> = rows.iter().filter(is_extreme).collect();
        let (value, margin) = extreme.first().map(|row| (row.value, self.bounds.slack(row.value)))?;
        let needed = (3.0 / margin - 1e-6).ceil();
        (self.is_a_share && margin > 1e-9 && (replicates as f64) < needed).then(|| {
            let message = format!(
                "`{}` is exactly {} for {}, so its standard error is zero, but {} replicates are too few to show that \
                 it meets the limit. Use at least {}.",
                self.metric,
                value.unwrap_or_default(),
                listed(&extreme.iter().map(|row| &row.procedure).collect::<Vec<_>>()),
                counted(replicates),
                counted(needed as usize)
            );
            tables::Warning::new("objectives", &self.name, message)
        })
    }
}
