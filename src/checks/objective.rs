//! Management objectives: the limits that a procedure's metrics should meet.

use super::bounds::Bounds;
use super::settings::DeclaredNames;
use crate::metrics::POOLED;
use crate::problem::{Checked, Under};
use crate::results::tables::{self, Performance};
use crate::simulation::Role;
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
}
