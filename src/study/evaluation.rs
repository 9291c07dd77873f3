//! Runs the closed loop batch by batch, and keeps it chunk by chunk.

use super::journal::batches_by_chunk;
use super::ordered::in_order;
use super::summary::{Summary, Sums};
use super::{Journal, Prepared};
use crate::error::{Error, Result};
use crate::math::{Batch, LANES};
use crate::metrics::{ByYear, Fans, Scores};
use crate::results::replicates::{Formatter, TABLES};
use crate::results::{Folder, Mark, Shard};
use crate::scenario::{Detail, Plan};
use crate::simulation::ClosedLoop;
use serde::{Deserialize, Serialize};
use std::ops::Range;

struct Simulated {
    batch: Batch,
    sums: Sums,
    rows: Option<[Vec<u8>; 4]>,
}

/// A chunk's sums, and where its rows end.
#[derive(Serialize, Deserialize)]
struct Kept(Sums, Vec<Mark>);

/// The folder that takes the rows by replicate and keeps the chunks. A case of a sweep has none.
pub struct Destination<'a> {
    pub folder: &'a mut Folder,
    pub shard: Option<Shard>,
    /// Whether the rows are there already, from the shards.
    pub is_merged: bool,
}

fn chunk_name(number: usize) -> String {
    format!("loop-{number}")
}

pub fn run(
    plan: &Plan,
    prepared: &Prepared,
    mut destination: Option<Destination>,
    journal: &mut Journal,
) -> Result<()> {
    if prepared.models.is_empty() {
        return Ok(());
    }
    let (replicates, shard) = (plan.horizon.replicates, destination.as_ref().and_then(|own| own.shard));
    let (chunks, mut summary) = (batches_by_chunk(replicates), Summary::new(plan, &prepared.models));
    let mut left = shard.unwrap_or(Shard::WHOLE).share(chunks.len());
    if let Some(destination) = &mut destination {
        left.start += take_up(&mut summary, left.clone(), destination, journal)?;
    }
    let batches = if left.is_empty() { 0..0 } else { chunks[left.start].start..chunks[left.end - 1].end };
    let closed_loop = ClosedLoop::new(plan.context(), &prepared.models, &prepared.shortcuts);
    let is_written = destination.is_some();
    let formatter =
        (is_written && plan.settings.output.detail == Detail::Full).then(|| Formatter::new(&closed_loop));
    let simulate = |number: usize| {
        let record = closed_loop
            .run(Batch::nth(plan.seed, replicates, batches.start + number))
            .map_err(|problem| plan.locate(problem))?;
        let (by_year, fans) =
            if is_written { (ByYear::new(&record), Fans::new(&record)) } else { Default::default() };
        let sums = Sums {
            scores: Scores::new(&plan.metrics, &record).map_err(|problem| plan.locate(problem))?,
            by_year,
            fans,
        };
        Ok(Simulated {
            batch: record.batch,
            sums,
            rows: formatter.as_ref().map(|formatter| formatter.rows(&record)),
        })
    };
    let (mut in_hand, mut chunk) = (Sums::default(), left.start);
    journal.observer.stage("closed loop", (batches.end * LANES).min(replicates) - batches.start * LANES);
    in_order(batches.len(), simulate, |simulated: Result<Simulated>| {
        let Simulated { batch, sums, rows } = simulated?;
        in_hand.add(sums);
        journal.observer.done(batch.size);
        if let Some((Destination { folder, .. }, rows)) = destination.as_mut().zip(rows) {
            rows.iter()
                .zip(TABLES)
                .try_for_each(|(rows, (name, header))| folder.append(name, header, rows))?;
        }
        if batch.first / LANES + 1 == chunks[chunk].end {
            let kept = Kept(
                std::mem::take(&mut in_hand),
                destination.as_ref().map_or(Vec::new(), |own| own.folder.marks()),
            );
            if is_written {
                journal.chunks.put(&chunk_name(chunk), &kept)?;
            }
            summary.add(kept.0);
            chunk += 1;
        }
        Ok(())
    })?;
    if shard.is_some() { Ok(()) } else { summary.write(is_written, journal) }
}

/// Adds the first of these chunks that are finished already, and returns how many those are.
fn take_up(
    summary: &mut Summary,
    chunks: Range<usize>,
    destination: &mut Destination,
    journal: &Journal,
) -> Result<usize> {
    let (mut taken, mut last) = (0, Vec::new());
    for Kept(sums, marks) in chunks.clone().map_while(|number| journal.chunks.get(&chunk_name(number))) {
        summary.add(sums);
        (taken, last) = (taken + 1, marks);
    }
    if destination.is_merged && taken < chunks.len() {
        return Err(Error::input(
            "the shards lack a part of the closed loop",
            chunk_name(taken),
            "run the shards again",
        ));
    }
    if destination.is_merged || destination.folder.rewind(&last) {
        return Ok(taken);
    }
    *summary = Summary::new(summary.plan, summary.models);
    Ok(0)
}
