//! Runs the simulations for reference points, and writes their tables.

use super::journal::Journal;
use super::prepare::Prepared;
use crate::eqsim::{Outcome, estimate};
use crate::error::Result;
use crate::results::tables::{Equilibrium, Estimate, Warning};
use crate::scenario::Plan;

pub fn write(plan: &Plan, prepared: &Prepared, journal: &mut Journal) -> Result<()> {
    for (name, eqsim) in &prepared.reference_points {
        let Outcome { estimates, runs, warnings } = estimate(eqsim, plan.seed);
        warnings
            .into_iter()
            .for_each(|message| journal.warn(Warning::new("reference_points", name, message)));
        journal.tables.table(estimates.into_iter().map(|(quantity, value)| Estimate {
            estimator: name.clone(),
            quantity: quantity.into(),
            series: String::new(),
            year: None,
            age: None,
            value,
        }))?;
        for (run, outcomes) in runs {
            journal.tables.table(outcomes.iter().map(|outcome| Equilibrium {
                reference_points: name.clone(),
                run: run.into(),
                f_bar: outcome.f_bar,
                yield_p05: outcome.harvest[0],
                yield_median: outcome.harvest[1],
                yield_p95: outcome.harvest[2],
                spawning_biomass_p05: outcome.spawning_biomass[0],
                spawning_biomass_median: outcome.spawning_biomass[1],
                spawning_biomass_p95: outcome.spawning_biomass[2],
                risk: outcome.risk,
            }))?;
        }
    }
    Ok(())
}
