//! What the managers ask of a procedure.

use super::{Bounds, Known};
use crate::problem::{Checked, Under};
use crate::results::tables::{self, Performance};
use schemars::JsonSchema;
use serde::Deserialize;

/// Limits that a procedure's metric should keep to.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct ObjectiveSettings {
    /// A standard metric, or one of `[metrics]`.
    metric: String,
    /// The operating model that it is judged on. By default their pool.
    operating_model: Option<String>,
    #[serde(flatten)]
    bounds: Bounds,
}

pub struct Objective {
    name: String,
    metric: String,
    model: String,
    bounds: Bounds,
}

impl ObjectiveSettings {
    pub fn build(&self, name: &str, known: &Known) -> Checked<Objective> {
        let metric = known.metric(&self.metric).under(&["metric"])?;
        Ok(Objective {
            name: name.into(),
            metric: self.metric.clone(),
            model: known.model(self.operating_model.as_deref()).under(&["operating_model"])?,
            bounds: self.bounds.checked(metric.is_a_share())?,
        })
    }
}

impl Objective {
    /// A row for each procedure. One without a value does not meet it.
    pub fn judge(&self, procedures: &[&String], performance: &[Performance]) -> Vec<tables::Objective> {
        let row = |&procedure: &&String| {
            let found = performance.iter().find(|row| {
                (&row.metric, &row.operating_model, &row.procedure) == (&self.metric, &self.model, procedure)
            });
            let (value, mc_se) = found.map_or((None, None), |row| (row.value, row.mc_se));
            let slack = self.bounds.slack(value);
            tables::Objective {
                objective: self.name.clone(),
                operating_model: self.model.clone(),
                procedure: procedure.clone(),
                metric: self.metric.clone(),
                value,
                mc_se,
                at_least: self.bounds.at_least,
                at_most: self.bounds.at_most,
                is_met: slack >= 0.0,
                is_clear: value.is_none() || mc_se.is_some_and(|error| slack.abs() >= 2.0 * error),
            }
        };
        procedures.iter().map(row).collect()
    }
}
