//! Collects the tables and warnings of a run's stages, and saves finished stages for reuse.

use super::observer::{Muted, Observer};
use crate::error::Result;
use crate::math::LANES;
use crate::results::tables::Warning;
use crate::results::{Chunks, TableSet};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::ops::Range;

/// The maximum number of chunks. Replicates are summed chunk by chunk, so for reproducible sums the chunks
/// must depend only on the number of replicates.
const MAX_CHUNKS: usize = 256;

/// Returns the range of batch numbers in each chunk.
pub fn batches_by_chunk(replicates: usize) -> Vec<Range<usize>> {
    let batches = replicates.div_ceil(LANES);
    let size = batches.div_ceil(MAX_CHUNKS).max(1);
    (0..batches).step_by(size).map(|first| first..batches.min(first + size)).collect()
}

pub struct Journal<'a> {
    pub tables: TableSet,
    pub warnings: Vec<Warning>,
    /// The indices in `warnings` of those that list a procedure's events, such as closures and failed fits.
    pub event_warnings: Vec<usize>,
    pub observer: &'a dyn Observer,
    pub chunks: &'a Chunks,
}

impl<'a> Journal<'a> {
    pub fn new(chunks: &'a Chunks, observer: &'a dyn Observer) -> Self {
        Self {
            tables: TableSet::default(),
            warnings: Vec::new(),
            event_warnings: Vec::new(),
            observer,
            chunks,
        }
    }

    pub fn warn(&mut self, warning: Warning) {
        self.observer.warn(&warning);
        self.warnings.push(warning);
    }

    /// Adds a warning that lists a procedure's events. The mark is not saved by `stage`.
    pub fn warn_of_events(&mut self, warning: Warning) {
        self.event_warnings.push(self.warnings.len());
        self.warn(warning);
    }

    /// Runs a stage, or loads its saved output if an interrupted run, a shard or another case has already run
    /// it. `name` must contain a fingerprint of everything that the stage depends on.
    pub fn stage<T: Serialize + DeserializeOwned>(
        &mut self,
        name: &str,
        work: impl FnOnce(&mut Journal) -> Result<T>,
    ) -> Result<T> {
        self.observer.check_cancelled()?;
        let muted = Muted(self.observer);
        let _turn = self.chunks.turn(name);
        let (tables, warnings, value) = self.chunks.get_or_make(name, || {
            let mut inner = Journal::new(self.chunks, &muted);
            work(&mut inner).map(|value| (inner.tables, inner.warnings, value))
        })?;
        self.tables.extend(tables);
        warnings.into_iter().for_each(|warning| self.warn(warning));
        Ok(value)
    }

    /// Returns the collected tables, including the table of warnings.
    pub fn close(mut self) -> Result<TableSet> {
        self.tables.table(self.warnings).map(|()| self.tables)
    }
}
