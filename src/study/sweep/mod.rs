//! Runs the cases of a sweep and combines their tables. Each case is saved as a chunk, so none stays in
//! memory.

mod gather;

use super::journal::Journal;
use super::observer::Observer;
use super::ordered::in_order;
use super::prepare::Prepared;
use super::request::Options;
use super::stages;
use super::sweep::gather::Outcome;
use super::validated::Study;
use super::weights::weighted_plan;
use crate::error::{ErrorKind, Result};
use crate::problem::Problem;
use crate::results::{Chunks, Folder, Shard};
use crate::scenario::{Case, Detail, Plan, Scenario, Setup, Sweep, SweptFile};
use rayon::prelude::*;
use std::num::NonZeroUsize;

/// The prefix of the name of a case's chunk.
pub const CHUNK_PREFIX: &str = "case-";

pub fn cases(plan: &Plan) -> Result<Sweep> {
    let missing = || {
        Problem::new(
            "the scenario has no `[sweep]`",
            "add one, with a line such as `\"simulation.years\" = [20, 30]`",
        )
    };
    plan.settings
        .sweep
        .as_ref()
        .ok_or_else(missing)
        .and_then(|sweep| sweep.build(plan))
        .map_err(|problem| plan.locate(problem))
}

/// Validates every case. Returns the number of cases, and the input files that the sweep's values name.
pub fn validate(
    scenario: &Scenario,
    base: &Plan,
    setup: &Setup,
    observer: &dyn Observer,
) -> Result<(usize, Vec<SweptFile>)> {
    let (sweep, mut files) = (cases(base)?, Vec::<SweptFile>::new());
    let check = |case: &Case| {
        let plan = weighted_plan(&case.of(scenario), setup)?;
        // A failed fit is not an input error, so it is reported later with its case.
        if let Err(error) = Prepared::new(&plan, setup)
            && error.kind() == ErrorKind::Input
        {
            return Err(error);
        }
        observer.done(1);
        Ok(plan
            .opened
            .iter()
            .filter_map(|opened| {
                Some(SweptFile { entry: plan.swept_by(&opened.key)?.clone(), opened: opened.clone() })
            })
            .collect())
    };
    observer.stage("checking the cases", sweep.cases.len());
    for group in sweep.cases.chunks(8 * rayon::current_num_threads()) {
        observer.check_cancelled()?;
        for checked in group
            .par_iter()
            .map(|case| check(case).map_err(|error| error.within(case)))
            .collect::<Vec<Result<Vec<SweptFile>>>>()
        {
            for file in checked? {
                if !files
                    .iter()
                    .any(|known| (&known.entry, &known.opened.path) == (&file.entry, &file.opened.path))
                {
                    files.push(file);
                }
            }
        }
    }
    Ok((sweep.cases.len(), files))
}

pub fn run(study: &Study, shard: Option<Shard>, folder: &mut Folder, journal: &mut Journal) -> Result<()> {
    // The cases read the stored inputs, so a file that changes during the sweep does not affect them.
    let scenario = study.package.scenario();
    let base = Plan::new(&scenario, &study.setup)?;
    let (sweep, chunks, observer) = (cases(&base)?, journal.chunks, journal.observer);
    let outcome = |number: usize| -> Result<Outcome> {
        chunks.get_or_make(&format!("{CHUNK_PREFIX}{number}"), || {
            run_case(&sweep.cases[number].of(&scenario), &study.setup, chunks, observer)
        })
    };
    let finish = |number: usize| outcome(number).map(|_| observer.done(1));
    let (shard_cases, threads) =
        (shard.unwrap_or(Shard::WHOLE).share(sweep.cases.len()), rayon::current_num_threads());
    observer.stage("cases", shard_cases.len());
    // The first case uses all threads, because it does the work that the others reuse. If there are many
    // cases, each of the others then runs on one thread.
    let multithreaded = if shard_cases.len() < 4 * threads { shard_cases.len() } else { 1 };
    shard_cases.clone().take(multithreaded).try_for_each(finish)?;
    let single_thread = Options { threads: NonZeroUsize::new(1), ..Options::default() };
    in_order(
        shard_cases.len() - multithreaded,
        |i| single_thread.on_threads(|| finish(shard_cases.start + multithreaded + i)),
        |finished| finished,
    )?;
    if shard.is_some() { Ok(()) } else { gather::write(&base, &sweep, &outcome, folder, journal) }
}

/// Returns the plan of a case, which writes no tables by replicate.
fn case_plan(scenario: &Scenario, setup: &Setup) -> Result<Plan> {
    let mut plan = weighted_plan(scenario, setup)?;
    plan.settings.output.detail = Detail::Summary;
    Ok(plan)
}

pub fn first_case(study: &Study) -> Result<(Plan, Prepared)> {
    let scenario = study.package.scenario();
    let sweep = cases(&Plan::new(&scenario, &study.setup)?)?;
    let plan = case_plan(&sweep.cases[0].of(&scenario), &study.setup)?;
    Prepared::new(&plan, &study.setup).map(|prepared| (plan, prepared))
}

fn run_case(scenario: &Scenario, setup: &Setup, chunks: &Chunks, observer: &dyn Observer) -> Result<Outcome> {
    let summary =
        case_plan(scenario, setup).and_then(|plan| stages::in_memory(&plan, setup, chunks, observer));
    match summary {
        Ok(summary) => Ok(Ok(stages::Summary { tables: summary.tables.only_typed(), ..summary })),
        Err(error) if matches!(error.kind(), ErrorKind::Writing | ErrorKind::Cancelled) => Err(error),
        // The file location is left out, because a result must not depend on where the scenario is stored.
        Err(error) => Ok(Err(error.without_place())),
    }
}
