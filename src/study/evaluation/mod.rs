//! Runs the closed-loop simulation as parallel tasks, saves the results in chunks, and writes their tables.

mod factors;
mod fans;
mod performance;
mod pool;
mod store;
mod task_output;
mod yearly;

use super::evaluation::task_output::TaskOutput;
use super::journal::{Journal, batches_by_chunk};
use super::ordered::in_order;
use super::prepare::Prepared;
use crate::error::{Error, Result};
use crate::math::{Batch, LANES};
use crate::results::replicates::{Formatter, TABLES, text_of_batch};
use crate::results::{Folder, Shard};
use crate::scenario::Plan;
use crate::simulation::ClosedLoop;
use std::ops::Range;
use store::Store;

/// The folder that receives the rows by replicate and holds the chunks. A sweep case or a tuning trial has no
/// destination.
pub struct Destination<'a> {
    pub folder: &'a mut Folder,
    pub shard: Option<Shard>,
    /// True if the rows have already been copied from the shards.
    pub is_merged: bool,
}

pub fn run(
    plan: &Plan,
    prepared: &Prepared,
    mut destination: Option<Destination>,
    journal: &mut Journal,
) -> Result<()> {
    let models = &prepared.models;
    if models.is_empty() {
        return Ok(());
    }
    let shard = destination.as_ref().and_then(|destination| destination.shard);
    let mut store = Store::new(plan, models.len(), journal.chunks, destination.is_some());
    let mut chunks = shard.unwrap_or(Shard::WHOLE).share(batches_by_chunk(plan.horizon.replicates).len());
    if let Some(destination) = &mut destination {
        chunks.start += load_finished_chunks(&mut store, chunks.clone(), destination)?;
    }
    let mut folder = destination.map(|destination| destination.folder);
    simulate(plan, prepared, chunks, &mut store, folder.as_deref_mut(), journal)?;
    if shard.is_some() {
        return Ok(());
    }
    if let Some(folder) = folder {
        fans::write(plan, models, &store, folder)?;
        yearly::write(plan, models, &store, folder)?;
        factors::write(plan, models, &store, &mut journal.tables)?;
    }
    performance::write(plan, models, &store, journal)
}

/// Loads the leading chunks that an earlier run or the shards have finished, and returns their number.
fn load_finished_chunks(
    store: &mut Store,
    chunks: Range<usize>,
    destination: &mut Destination,
) -> Result<usize> {
    let mut marks: Vec<_> = chunks.clone().map_while(|number| store.load_chunk(number)).collect();
    let taken = marks.len();
    if destination.is_merged && taken < chunks.len() {
        let index = format!("chunk {} of {}", taken + 1, chunks.len());
        return Err(Error::input("the shards lack a part of the closed loop", index, "run the shards again"));
    }
    if destination.is_merged || destination.folder.rewind(&marks.pop().unwrap_or_default()) {
        return Ok(taken);
    }
    store.clear();
    Ok(0)
}

/// Simulates the given chunks. The results are collected in task order, so they do not depend on the threads.
fn simulate(
    plan: &Plan,
    prepared: &Prepared,
    chunks: Range<usize>,
    store: &mut Store,
    mut folder: Option<&mut Folder>,
    journal: &Journal,
) -> Result<()> {
    let (replicates, is_written) = (plan.horizon.replicates, folder.is_some());
    let all = batches_by_chunk(replicates);
    let batches = if chunks.is_empty() { 0..0 } else { all[chunks.start].start..all[chunks.end - 1].end };
    let closed_loop = ClosedLoop::new(plan.context(), &prepared.models, &prepared.shortcuts);
    let formatter = (is_written && plan.written_replicates() > 0)
        .then(|| Formatter::new(&closed_loop, plan.written_replicates()));
    let tasks = closed_loop.tasks_in_a_batch();
    let run_task = |number: usize| {
        journal.observer.check_cancelled()?;
        let batch = Batch::nth(plan.seed, replicates, batches.start + number / tasks);
        let record = closed_loop
            .run(closed_loop.task(batch, number % tasks))
            .map_err(|problem| plan.locate(problem))?;
        TaskOutput::new(plan, &record, is_written, formatter.as_ref())
    };
    let (mut rows, mut gathered, mut chunk) = (Vec::new(), 0, chunks.start);
    journal.observer.stage("closed loop", (batches.end * LANES).min(replicates) - batches.start * LANES);
    in_order(batches.len() * tasks, run_task, |simulated: Result<TaskOutput>| {
        let mut simulated = simulated?;
        let batch = simulated.batch;
        rows.extend(simulated.rows.take());
        store.add(simulated);
        gathered += 1;
        if gathered % tasks != 0 {
            return Ok(());
        }
        store.finish_batch(batch)?;
        if let Some(folder) = folder.as_mut().filter(|_| !rows.is_empty()) {
            for (table, (name, header)) in TABLES.into_iter().enumerate() {
                text_of_batch(&rows, table).try_for_each(|text| folder.append(name, header, &text))?;
            }
            rows.clear();
        }
        journal.observer.done(batch.size);
        if batch.first / LANES + 1 == all[chunk].end {
            store.finish_chunk(chunk, folder.as_ref().map_or(Vec::new(), |folder| folder.marks()))?;
            chunk += 1;
        }
        Ok(())
    })
}
