//! What the stages of a run write to, and how their finished work is kept.

use crate::error::Result;
use crate::math::LANES;
use crate::results::tables::Warning;
use crate::results::{Chunks, TableSet};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::ops::Range;

/// Replicates are summed chunk by chunk, so the chunks follow from their number alone.
const MOST_CHUNKS: usize = 256;

/// The numbers of the batches in each chunk.
pub fn batches_by_chunk(replicates: usize) -> Vec<Range<usize>> {
    let batches = replicates.div_ceil(LANES);
    let size = batches.div_ceil(MOST_CHUNKS).max(1);
    (0..batches).step_by(size).map(|first| first..batches.min(first + size)).collect()
}

/// Told of a run's progress, from any thread.
pub trait Observer: Sync {
    fn stage(&self, _name: &str, _work: usize) {}
    fn done(&self, _work: usize) {}
    fn warn(&self, _warning: &Warning) {}
}

pub struct Silent;

impl Observer for Silent {}

pub struct Journal<'a> {
    pub tables: TableSet,
    pub warnings: Vec<Warning>,
    pub observer: &'a dyn Observer,
    pub chunks: &'a Chunks,
}

impl<'a> Journal<'a> {
    pub fn new(chunks: &'a Chunks, observer: &'a dyn Observer) -> Self {
        Self { tables: TableSet::default(), warnings: Vec::new(), observer, chunks }
    }

    pub fn warn(&mut self, warning: Warning) {
        self.observer.warn(&warning);
        self.warnings.push(warning);
    }

    /// Does a stage of the work, unless one of this name was done before: by a run that was cut short,
    /// by a shard, or by another case. The name must hold a fingerprint of all that it depends on.
    pub fn stage<T: Serialize + DeserializeOwned>(
        &mut self,
        name: &str,
        work: impl FnOnce(&mut Journal) -> Result<T>,
    ) -> Result<T> {
        let _turn = self.chunks.turn(name);
        let (tables, warnings, value) = self.chunks.get_or_make(name, || {
            let mut own = Journal::new(self.chunks, &Silent);
            work(&mut own).map(|value| (own.tables, own.warnings, value))
        })?;
        self.tables.extend(tables);
        warnings.into_iter().for_each(|warning| self.warn(warning));
        Ok(value)
    }

    /// The tables, with that of the warnings.
    pub fn close(mut self) -> Result<TableSet> {
        self.tables.table(self.warnings).map(|()| self.tables)
    }
}
