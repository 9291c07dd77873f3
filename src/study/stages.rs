//! Runs the stages of a study in order: fits, reference points, uncertainty analyses, projections, the closed loop and
//! objectives.

use super::evaluation::Destination;
use super::footprint::Footprint;
use super::journal::Journal;
use super::observer::{Muted, Observer};
use super::prepare::Prepared;
use super::{analyses, evaluation, fits, imports, projections, reference_points, samples};
use crate::error::Result;
use crate::results::{Chunks, TableSet};
use crate::scenario::{Plan, Setup};
use serde::{Deserialize, Serialize};

/// The output of a sweep case or a tuning trial.
#[derive(Default, Serialize, Deserialize)]
pub struct Summary {
    pub tables: TableSet,
    /// The indices of the rows in the table of warnings that list a procedure's events.
    pub event_warnings: Vec<usize>,
}

pub fn run(
    plan: &Plan,
    mut prepared: Prepared,
    destination: Option<Destination>,
    journal: &mut Journal,
) -> Result<()> {
    std::mem::take(&mut prepared.warnings).into_iter().for_each(|warning| journal.warn(warning));
    let (shard, observer) =
        (destination.as_ref().and_then(|destination| destination.shard), journal.observer);
    let fitted: Vec<String> = prepared.fits.keys().map(|name| plan.fingerprint_of_fit(name)).collect();
    if shard.is_none() {
        journal.stage(&format!("fits-{}", plan.fingerprints.of(&[], &fitted)), |journal| {
            fits::write(plan, &prepared, journal)
        })?;
    }
    if shard.is_none() && !prepared.reference_points.is_empty() {
        let name = format!(
            "reference-points-{}",
            plan.fingerprints.of(&[&["reference_points"], &["data"]], (&fitted, plan.seed))
        );
        journal.stage(&name, |journal| reference_points::write(plan, &prepared, journal))?;
    }
    let draws = analyses::run(plan, &prepared, shard, journal)?;
    if shard.is_none() && !prepared.projections.is_empty() {
        let analysed: Vec<String> =
            prepared.analyses.keys().map(|name| analyses::fingerprint(plan, name)).collect();
        let name = format!(
            "projections-{}",
            plan.fingerprints.of(&[&["projections"]], (fitted, analysed, plan.seed))
        );
        journal.stage(&name, |journal| projections::run(plan, &prepared, &draws, observer, journal))?;
    }
    analyses::condition_models(plan, &mut prepared, &draws, journal)?;
    if shard.is_none() && destination.is_some() {
        samples::write(plan, &prepared, journal)?;
        imports::write(&prepared.models, &mut journal.tables)?;
    }
    evaluation::run(plan, &prepared, destination, journal)?;
    let procedures: Vec<_> = plan.settings.procedures.keys().collect();
    for objective in &plan.objectives {
        let rows = objective.judge(&procedures, journal.tables.rows());
        objective
            .warning(&rows, plan.horizon.replicates)
            .into_iter()
            .for_each(|warning| journal.warn(warning));
        journal.tables.table(rows)?;
    }
    Ok(())
}

/// Runs a sweep case or a tuning trial without a result folder, and returns its summary tables.
pub fn in_memory(plan: &Plan, setup: &Setup, chunks: &Chunks, observer: &dyn Observer) -> Result<Summary> {
    observer.check_cancelled()?;
    let muted = Muted(observer);
    let mut journal = Journal::new(chunks, &muted);
    let prepared = Prepared::new(plan, setup)?;
    Footprint::of(plan, &prepared, rayon::current_num_threads()).check(plan, None, 1.0)?;
    run(plan, prepared, None, &mut journal)?;
    let event_warnings = std::mem::take(&mut journal.event_warnings);
    Ok(Summary { tables: journal.close()?, event_warnings })
}
