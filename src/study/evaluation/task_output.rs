//! The sums and rows that one task of the closed loop produces.

use crate::error::Result;
use crate::math::Batch;
use crate::metrics::{ByYear, FAN_REPLICATES, Scores, fan_values};
use crate::results::replicates::{Formatter, Rows};
use crate::scenario::Plan;
use crate::simulation::ModelRecord;

/// The output of one closed-loop task.
pub(super) struct TaskOutput {
    pub(super) batch: Batch,
    /// The cell index of the task's first procedure. A cell is one operating model under one procedure.
    pub(super) first_cell: usize,
    pub(super) scores: Vec<Scores>,
    /// The yearly sums. Like `fans` and `rows`, this is empty if its tables are not written.
    pub(super) by_year: Vec<ByYear>,
    pub(super) fans: Vec<Vec<u8>>,
    pub(super) rows: Option<Rows>,
}

impl TaskOutput {
    pub(super) fn new(
        plan: &Plan,
        record: &ModelRecord,
        is_written: bool,
        formatter: Option<&Formatter>,
    ) -> Result<Self> {
        let (task, futures) = (&record.task, &record.futures);
        let scores = futures.iter().map(|future| Scores::new(&plan.metrics, record, future));
        let (lanes, mut fans) = (if is_written { fan_lanes(task.batch) } else { 0 }, Vec::new());
        if lanes > 0 {
            fans.extend((task.procedures.start == 0).then(|| fan_values(record.history.iter(), lanes)));
            fans.extend(
                futures.iter().map(|future| fan_values(future.iter().map(|year| &year.stock), lanes)),
            );
        }
        Ok(Self {
            batch: task.batch,
            first_cell: task.model * plan.procedures.len() + task.procedures.start,
            scores: scores.collect::<Result<_, _>>().map_err(|problem| plan.locate(problem))?,
            by_year: futures
                .iter()
                .filter(|_| is_written)
                .map(|future| ByYear::new(future, task.batch))
                .collect(),
            fans,
            rows: formatter.map(|formatter| formatter.rows(record)),
        })
    }
}

/// Returns the number of a batch's replicates that the fan charts use.
pub(super) fn fan_lanes(batch: Batch) -> usize {
    batch.size.min(FAN_REPLICATES.saturating_sub(batch.first))
}
