//! The results of the closed loop for one batch of replicates.

use super::task::Task;
use crate::management::Decision;
use crate::math::{Lanes, Mask};
use crate::population::{FleetYear, ReferencePoints};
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
    /// The year of a change in productivity, and the reference points from that year on.
    pub changed: Option<(Year, ReferencePoints)>,
    /// The names of the fleets in `YearRecord::fleets`.
    pub fleets: Vec<String>,
    pub history: Vec<StockYear>,
    /// The projected years, for each of the task's procedures.
    pub futures: Vec<Vec<YearRecord>>,
}

/// The true stock at the start of a year, and the fishing during that year.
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
    pub spawning_biomass: Lanes,
    pub f_bar: Lanes,
    /// The TAC, or NaN if the procedure sets none.
    pub tac: Lanes,
    pub fleets: Vec<FleetYear>,
    /// The value of each of the procedure's other controls.
    pub controls: Vec<Lanes>,
    /// The lanes in which the catch fell short of the TAC after implementation error.
    pub shortfall: Mask,
    pub reported_catch: Lanes,
    pub indices: Vec<IndexRecord>,
    pub decision: Option<Decision>,
    /// The true f/f_msy in the decision's last year of data.
    pub assessed_f_ratio: Lanes,
    /// The true value of the biomass that the procedure's estimator estimates, or NaN in a year without a decision.
    pub assessed_biomass: Lanes,
}

pub struct IndexRecord {
    pub index: usize,
    pub expected: Lanes,
    /// The value with observation error. It is NaN where a fishery-dependent index is missing because
    /// nothing was caught.
    pub observed: Lanes,
    pub weight: f64,
    /// The lanes in which observation error took the index to zero or below.
    pub lost: Mask,
}
