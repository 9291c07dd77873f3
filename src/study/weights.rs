//! Runs the iterative reweighting of a plan's estimators, which comes before any other fit.

use crate::error::Result;
use crate::problem::Under;
use crate::scenario::{Plan, Scenario, Setup};

/// Validates the whole scenario, and only then fits the weights of the estimators that have `reweighting`.
pub fn weighted_plan(scenario: &Scenario, setup: &Setup) -> Result<Plan> {
    let mut plan = Plan::new(scenario, setup)?;
    for name in plan.estimators.keys().cloned().collect::<Vec<_>>() {
        let (data, until) = (&plan.data, plan.end_of_data(&name));
        let fingerprint =
            plan.fingerprints.of(&[&["data"], &["estimators", &name]], (until, data.years(), data.names()));
        let reweighted = setup
            .reweighted
            .get_or_insert_with(&fingerprint, || plan.settings.estimators[&name].reweight(data, until))
            .under(&["estimators", &name])
            .map_err(|problem| plan.locate(problem))?;
        reweighted.into_iter().for_each(|reweighted| plan.adopt_weights(&name, reweighted));
    }
    Ok(plan)
}
