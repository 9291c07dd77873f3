//! What a batch of replicates went through.

use super::Task;
use crate::management::Decision;
use crate::math::{Lanes, Mask};
use crate::population::ReferencePoints;
use crate::units::Year;

/// Ratios this close to 1 count as 1, so that fishing at exactly f_msy is not overfishing.
const ROUNDING: f64 = 1e-9;

#[inline(always)]
pub fn is_overfished(b_ratio: Lanes) -> Mask {
    b_ratio.below(1.0 - ROUNDING)
}

#[inline(always)]
pub fn is_overfishing(f_ratio: Lanes) -> Mask {
    f_ratio.above(1.0 + ROUNDING)
}

/// The outcome of one task.
pub struct ModelRecord {
    pub task: Task,
    pub reference_points: ReferencePoints,
    /// The year of a change in productivity, and the reference points from then on.
    pub changed: Option<(Year, ReferencePoints)>,
    pub history: Vec<StockYear>,
    /// The projected years, for each of the task's procedures.
    pub futures: Vec<Vec<YearRecord>>,
}

/// The true stock at the start of a year, and the fishing in it.
#[derive(Clone, Copy)]
pub struct StockYear {
    pub year: Year,
    pub biomass: Lanes,
    pub b_ratio: Lanes,
    pub depletion: Lanes,
    pub f: Lanes,
    pub f_ratio: Lanes,
    pub catch: Lanes,
}

pub struct YearRecord {
    pub stock: StockYear,
    pub tac: Lanes,
    /// The lanes whose stock could not give the catch that was sought.
    pub shortfall: Mask,
    pub reported_catch: Lanes,
    pub indices: Vec<IndexRecord>,
    pub decision: Option<Decision>,
    /// The true f/f_msy in the decision's last year of data.
    pub assessed_f_ratio: Lanes,
    /// The true biomass that the decision's estimator aims at.
    pub assessed_biomass: Lanes,
}

pub struct IndexRecord {
    pub index: usize,
    pub expected: Lanes,
    /// NaN where a fishery-dependent index is missing, because nothing was caught.
    pub observed: Lanes,
    pub weight: f64,
    /// The lanes in which an error took an index to zero or less.
    pub lost: Mask,
}
