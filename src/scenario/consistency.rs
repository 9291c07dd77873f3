//! Checks that the tables of a scenario are consistent with each other.

use super::settings::{Detail, Settings};
use crate::management::PERFECT;
use crate::metrics::POOLED;
use crate::problem::{Checked, Problem};
use crate::simulation::Role;
use crate::uncertainty::UncertaintySettings;

/// Refuses reserved names, and tables that depend on a missing table.
pub fn check_tables(settings: &Settings) -> Checked<()> {
    let Settings { operating_models: models, procedures, metrics, estimators, simulation, .. } = settings;
    let reserved = |table: &str, name: &str, meaning: &str| {
        Err(Problem::new(format!("the name `{name}` is reserved for {meaning}"), "choose another name")
            .under(&[table, name]))
    };
    for (name, points) in &settings.reference_points {
        if estimators.contains_key(name) {
            return reserved("reference_points", name, "an estimator");
        }
        if let Some(unknown) =
            points.estimator.as_ref().filter(|&estimator| !estimators.contains_key(estimator))
        {
            return Err(Problem::unknown("estimator", unknown, estimators.keys()).under(&[
                "reference_points",
                name,
                "estimator",
            ]));
        }
    }
    match () {
        () if models.contains_key(POOLED) => reserved("operating_models", POOLED, "the pooled results"),
        () if estimators.contains_key(PERFECT) => reserved("estimators", PERFECT, "the true stock"),
        () if models.is_empty() && !procedures.is_empty() => Err(Problem::new(
            "there is no operating model to test these procedures on",
            "add an `[operating_models.NAME]` table",
        )
        .at("procedures")),
        () if !models.is_empty() && models.values().all(|model| model.role == Role::Robustness) => Err(Problem::new(
            "every operating model is a robustness test, so there is no reference set to judge procedures on",
            "give at least one of them `role = \"reference\"`",
        )
        .at("operating_models")),
        () if models.is_empty() && simulation.is_some() => {
            Err(Problem::no_effect("simulation", "there is no operating model"))
        }
        () if procedures.is_empty() && !metrics.is_empty() => {
            Err(Problem::no_effect("metrics", "there is no procedure to measure"))
        }
        () if models.is_empty() && settings.output.replicates.is_some() => {
            Err(Problem::no_effect("replicates", "there is no operating model").at("output"))
        }
        () if settings.output.detail == Detail::Summary && settings.output.replicates.is_some() => {
            Err(Problem::no_effect("replicates", "`detail = \"summary\"` writes no tables by replicate")
                .at("output"))
        }
        () if settings.output.is_parquet() && settings.output.detail == Detail::Summary => {
            Err(Problem::no_effect("format", "`detail = \"summary\"` writes no tables by replicate").at("output"))
        }
        () if settings.output.is_parquet() && models.is_empty() && !settings.uncertainty.values().any(UncertaintySettings::writes_draws) => {
            Err(Problem::no_effect("format", "the scenario writes no tables by replicate").at("output"))
        }
        () if procedures.len() < 2 && settings.output.differences.is_some() => {
            Err(Problem::no_effect("differences", "there are fewer than two procedures to compare").at("output"))
        }
        () if procedures.is_empty() && !settings.objectives.is_empty() => {
            Err(Problem::no_effect("objectives", "there is no procedure to judge"))
        }
        () if models.is_empty() && estimators.is_empty() && settings.reference_points.is_empty() => Err(Problem::new(
            "the scenario declares nothing to do",
            "add an `[estimators.NAME]` table, or an operating model and a procedure",
        )),
        () => Ok(()),
    }
}
