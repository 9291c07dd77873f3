//! Estimates the CPU time of a run by timing a small sample of its work.

use super::prepare::Prepared;
use crate::error::Result;
use crate::math::{Batch, LANES};
use crate::metrics::Scores;
use crate::scenario::Plan;
use crate::simulation::ClosedLoop;
use crate::uncertainty::Draws;
use rayon::prelude::*;
use std::time::Instant;

/// The maximum number of closed-loop tasks that are timed.
const TASKS_TIMED: usize = 12;
/// The typical time to summarise, format, hash and write one byte of the result tables or of their temporary files.
const SECONDS_PER_BYTE: f64 = 8e-9;

pub struct CpuTime {
    pub seconds: f64,
    /// The work that could not be timed.
    pub not_timed: Vec<&'static str>,
}

fn seconds_of<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let start = Instant::now();
    let value = work();
    (start.elapsed().as_secs_f64(), value)
}

/// Estimates the CPU time of a run that writes `bytes` bytes.
pub fn cpu_time(plan: &Plan, prepared: &Prepared, bytes: f64) -> Result<CpuTime> {
    let subject = |estimator: &str| prepared.subject(plan, estimator).map_err(|problem| plan.locate(problem));
    let (mut seconds, mut not_timed) = (bytes * SECONDS_PER_BYTE, Vec::new());
    let bootstraps: Vec<_> = prepared.analyses.iter().filter(|(_, analysis)| analysis.refits() > 0).collect();
    if bootstraps.len() < prepared.analyses.len() {
        not_timed.push("Hessians, profiles and MCMC");
    }
    let timed = bootstraps.into_par_iter().map(|(name, analysis)| {
        let subject = subject(&plan.settings.uncertainty[name].estimator)?;
        let (batch, _) = seconds_of(|| analysis.refit(subject, Batch::nth(plan.seed, analysis.refits(), 0)));
        Ok(batch * analysis.refits().div_ceil(LANES) as f64)
    });
    seconds += timed.sum::<Result<f64>>()?;
    for (name, projection) in &prepared.projections {
        let origin = &plan.projection_origins[name];
        let (subject, draws) = (
            subject(&origin.estimator)?,
            origin.analysis.as_ref().map(|name| prepared.analyses[name].draws()),
        );
        let ensemble = projection.ensemble_of(subject, &Draws::best(subject.fit), LANES);
        let (option, _) = seconds_of(|| {
            ensemble.zip(projection.choices.first()).map(|(ensemble, choice)| ensemble.outlooks(choice))
        });
        seconds += option * (projection.choices.len() * projection.size(draws).div_ceil(LANES)) as f64;
    }
    match closed_loop_time(plan, prepared) {
        Some(closed_loop) => seconds += closed_loop,
        None => not_timed.push("the closed loop, which cannot be tried here"),
    }
    Ok(CpuTime { seconds, not_timed })
}

/// Estimates the closed loop's CPU seconds from a sample of the first batch's tasks. Returns `None` if a task
/// fails, as it does when a rule's script may not be run.
fn closed_loop_time(plan: &Plan, prepared: &Prepared) -> Option<f64> {
    let closed_loop = ClosedLoop::new(plan.context(), &prepared.models, &prepared.shortcuts);
    let (tasks, batch) = (closed_loop.tasks_in_a_batch(), Batch::nth(plan.seed, plan.horizon.replicates, 0));
    let time = |number: usize| {
        let (seconds, scored) = seconds_of(|| {
            let record = closed_loop.run(closed_loop.task(batch, number)).ok()?;
            record
                .futures
                .iter()
                .try_for_each(|future| Scores::new(&plan.metrics, &record, future).map(drop))
                .ok()
        });
        scored.map(|()| seconds)
    };
    let sample = tasks.min(TASKS_TIMED);
    let mut total = 0.0;
    for number in (0..sample).map(|place| place * tasks / sample) {
        // The first run of a quick task is slowed by cold caches, so such a task is timed again.
        let first = time(number)?;
        total += if first < 0.05 { first.min(time(number)?) } else { first };
    }
    Some(total / sample.max(1) as f64 * (tasks * plan.horizon.replicates.div_ceil(LANES)) as f64)
}
