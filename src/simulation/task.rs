//! The unit of work of the closed loop.

use crate::math::Batch;
use std::ops::Range;

/// The approximate number of procedure-years in a task. The record of each takes a few kilobytes.
pub const YEARS_IN_A_TASK: usize = 1000;

/// A unit of work: one batch of replicates of one operating model, under some consecutive procedures.
#[derive(Clone, Debug)]
pub struct Task {
    pub batch: Batch,
    pub model: usize,
    pub procedures: Range<usize>,
}
