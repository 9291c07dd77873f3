//! Stores the results of the closed loop. Anything that grows with the number of replicates is kept on disk.
//!
//! A cell is one operating model under one procedure. Cells are numbered by operating model, and then by procedure.

use super::task_output::{TaskOutput, fan_lanes};
use crate::error::Result;
use crate::math::{Batch, LANES};
use crate::metrics::{ByYear, FAN_BYTES, Scores, YearSample};
use crate::results::{Chunks, Mark, Parts, PartsBuffer, decode, encode};
use crate::scenario::Plan;
use crate::study::journal::batches_by_chunk;
use crate::units::Year;
use std::ops::Range;

/// A run without a folder keeps its scores in memory until they reach this many bytes.
const SCORES_IN_MEMORY: usize = 16 << 20;

fn chunk_name(number: usize) -> String {
    format!("loop-{number}")
}

fn fans_name(batch: Batch) -> String {
    format!("fans-{}", batch.first / LANES)
}

pub(super) struct Store<'a> {
    plan: &'a Plan,
    models: usize,
    chunks: &'a Chunks,
    /// True if the run has a result folder, and so saves its chunks for a resume or a merge.
    is_written: bool,
    /// For each finished chunk, the scores of each cell.
    scores: Vec<Parts>,
    bytes_in_memory: usize,
    /// For each finished batch that the fan charts use, each operating model's history followed by its
    /// projection under each procedure.
    fans: Vec<(Batch, Parts)>,
    /// For each cell, the sums of all finished chunks.
    by_year: Vec<ByYear>,
    unfinished: Unfinished,
}

/// The scores and the yearly sums of the current chunk, and the fans of the current batch.
#[derive(Default)]
struct Unfinished {
    scores: Vec<Scores>,
    by_year: Vec<ByYear>,
    fans: PartsBuffer,
}

/// Adds the items of `more` to consecutive cells, starting at index `first`. New cells are appended.
fn accumulate<T>(cells: &mut Vec<T>, first: usize, more: Vec<T>, add: impl Fn(&mut T, T)) {
    for (index, item) in (first..).zip(more) {
        match cells.get_mut(index) {
            Some(cell) => add(cell, item),
            None => cells.push(item),
        }
    }
}

impl<'a> Store<'a> {
    pub fn new(plan: &'a Plan, models: usize, chunks: &'a Chunks, is_written: bool) -> Self {
        Self {
            plan,
            models,
            chunks,
            is_written,
            scores: Vec::new(),
            bytes_in_memory: 0,
            fans: Vec::new(),
            by_year: Vec::new(),
            unfinished: Unfinished::default(),
        }
    }

    pub fn clear(&mut self) {
        *self = Self::new(self.plan, self.models, self.chunks, self.is_written);
    }

    fn cell(&self, model: usize, procedure: usize) -> usize {
        model * self.plan.procedures.len() + procedure
    }

    /// Adds the output of one task. The tasks of a batch must be added in order.
    pub fn add(&mut self, task: TaskOutput) {
        let Unfinished { scores, by_year, fans } = &mut self.unfinished;
        accumulate(scores, task.first_cell, task.scores, Scores::add);
        accumulate(by_year, task.first_cell, task.by_year, ByYear::add);
        task.fans.iter().for_each(|values| fans.push(values));
    }

    pub fn finish_batch(&mut self, batch: Batch) -> Result<()> {
        if self.is_written && fan_lanes(batch) > 0 {
            let parts =
                self.chunks.put_parts(&fans_name(batch), std::mem::take(&mut self.unfinished.fans))?;
            self.fans.push((batch, parts));
        }
        Ok(())
    }

    /// Saves the current chunk. It has one part for each cell's scores, and a last part with the yearly sums
    /// and the `marks` at which the tables by replicate end.
    pub fn finish_chunk(&mut self, number: usize, marks: Vec<Mark>) -> Result<()> {
        let (Unfinished { scores, by_year, .. }, mut parts) =
            (std::mem::take(&mut self.unfinished), PartsBuffer::default());
        for cell in scores {
            parts.push(&encode(&cell)?);
        }
        parts.push(&encode(&(&by_year, marks))?);
        accumulate(&mut self.by_year, 0, by_year, ByYear::add);
        let parts = if self.is_written {
            self.chunks.put_parts(&chunk_name(number), parts)?
        } else if self.bytes_in_memory + parts.size() > SCORES_IN_MEMORY {
            self.chunks.spill(parts)?
        } else {
            self.bytes_in_memory += parts.size();
            parts.in_memory()
        };
        self.scores.push(parts);
        Ok(())
    }

    /// Adds a chunk that an earlier run or a shard finished, and returns the position at which
    /// each table by replicate then ended. If any of the chunk is absent or damaged, it adds nothing and
    /// returns `None`.
    pub fn load_chunk(&mut self, number: usize) -> Option<Vec<Mark>> {
        let (replicates, cells) = (self.plan.horizon.replicates, self.cell(self.models, 0));
        let scores = self.chunks.get_parts(&chunk_name(number)).filter(|parts| parts.count() == cells + 1)?;
        let (by_year, marks) = decode(&scores.read(cells).ok()?).ok()?;
        let batches = batches_by_chunk(replicates)
            .swap_remove(number)
            .map(|batch| Batch::nth(self.plan.seed, replicates, batch));
        let load = |batch: Batch| {
            let parts = self.chunks.get_parts(&fans_name(batch))?;
            (parts.count() == cells + self.models).then_some((batch, parts))
        };
        let fans: Vec<_> =
            batches.take_while(|&batch| fan_lanes(batch) > 0).map(load).collect::<Option<_>>()?;
        self.fans.extend(fans);
        self.scores.push(scores);
        accumulate(&mut self.by_year, 0, by_year, ByYear::add);
        Some(marks)
    }

    /// Returns the scores of one cell in each chunk.
    pub fn scores(&self, model: usize, procedure: usize) -> Result<Vec<Scores>> {
        self.scores.iter().map(|chunk| decode(&chunk.read(self.cell(model, procedure))?)).collect()
    }

    pub fn by_year(&self, model: usize, procedure: usize) -> &ByYear {
        &self.by_year[self.cell(model, procedure)]
    }

    /// Returns the index of the part that holds a procedure's projection, or the history if `procedure` is
    /// `None`.
    fn fan_part(&self, model: usize, procedure: Option<usize>) -> usize {
        model * (self.plan.procedures.len() + 1) + procedure.map_or(0, |procedure| procedure + 1)
    }

    /// Returns the projected years, or the operating model's historical years if `procedure` is `None`.
    pub fn fan_years(&self, model: usize, procedure: Option<usize>) -> Range<Year> {
        let (horizon, (batch, parts)) = (&self.plan.horizon.years, &self.fans[0]);
        let count = parts.size_of(self.fan_part(model, procedure)) / (fan_lanes(*batch) * FAN_BYTES);
        procedure.map_or(horizon.start - count as Year..horizon.start, |_| horizon.clone())
    }

    /// Returns the sorted sample for each of `years`, which must lie within `fan_years`.
    pub fn fan_samples(
        &self,
        model: usize,
        procedure: Option<usize>,
        years: Range<Year>,
    ) -> Result<Vec<YearSample>> {
        let skipped = (years.start - self.fan_years(model, procedure).start) as usize;
        let mut samples = vec![YearSample::default(); years.len()];
        for (batch, parts) in self.fans.iter().filter(|_| !years.is_empty()) {
            let size = fan_lanes(*batch) * FAN_BYTES;
            let bytes = parts.read_within(
                self.fan_part(model, procedure),
                skipped * size..(skipped + years.len()) * size,
            )?;
            samples.iter_mut().zip(bytes.chunks(size)).for_each(|(sample, year)| sample.add(year));
        }
        samples.iter_mut().for_each(YearSample::sort);
        Ok(samples)
    }
}
