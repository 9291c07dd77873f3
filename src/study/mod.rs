//! Runs a plan: the order of work, and the threads that share it.

mod analyses;
mod evaluation;
mod fits;
mod ordered;
mod prepare;
mod projections;
mod samples;

pub use prepare::Prepared;

use crate::error::{Error, Result};
use crate::results::tables::Warning;
use crate::results::{Folder, REPORT, Results};
use crate::scenario::{Plan, Scenario};
use std::num::NonZeroUsize;
use std::path::Path;

/// Told of a run's progress, from any thread.
pub trait Observer: Sync {
    fn stage(&self, _name: &str, _work: usize) {}
    fn done(&self, _work: usize) {}
    fn warn(&self, _warning: &Warning) {}
}

struct Silent;

impl Observer for Silent {}

/// How a run is carried out. Nothing here changes its results.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The number of threads. By default, one for each core.
    pub threads: Option<NonZeroUsize>,
}

impl Scenario {
    /// Validates the scenario and its data, fits its estimators, and returns what a run would warn of so far.
    pub fn check(&self) -> Result<Vec<Warning>> {
        Ok(Prepared::new(&Plan::new(self)?)?.warnings)
    }

    /// Does all that the scenario declares, and writes the results to the folder `out`.
    pub fn run(&self, out: impl AsRef<Path>, options: &Options) -> Result<Results> {
        run(self, out.as_ref(), options, &Silent)
    }
}

/// What the stages of a run write to.
struct Journal<'a> {
    folder: Folder,
    warnings: Vec<Warning>,
    observer: &'a dyn Observer,
}

impl Journal<'_> {
    fn warn(&mut self, warning: Warning) {
        self.observer.warn(&warning);
        self.warnings.push(warning);
    }
}

pub fn run(scenario: &Scenario, out: &Path, options: &Options, observer: &dyn Observer) -> Result<Results> {
    let plan = Plan::new(scenario)?;
    let mut prepared = Prepared::new(&plan)?;
    let mut journal = Journal { folder: Folder::create(out)?, warnings: Vec::new(), observer };
    std::mem::take(&mut prepared.warnings).into_iter().for_each(|warning| journal.warn(warning));
    let threads = options.threads.or(std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get);
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .map_err(|error| Error::Failure(format!("cannot start {threads} threads: {error}")))?;
    pool.install(|| {
        fits::write(&plan, &prepared, &mut journal)?;
        let draws = analyses::run(&plan, &prepared, &mut journal)?;
        projections::run(&plan, &prepared, &draws, &mut journal)?;
        analyses::condition_models(&plan, &mut prepared, &draws, &mut journal)?;
        samples::write(&plan, &prepared, &mut journal)?;
        evaluation::run(&plan, &prepared, &mut journal)
    })?;
    let Journal { mut folder, warnings, .. } = journal;
    folder.table(warnings)?;
    let mut manifest = plan.manifest.clone();
    manifest.replicates = (!prepared.models.is_empty()).then_some(plan.horizon.replicates);
    manifest.weights = prepared.models.iter().map(|model| (model.name.clone(), model.weight)).collect();
    if plan.settings.output.report.unwrap_or(true) {
        let page = crate::report::render(&folder.so_far(manifest.clone()))?;
        folder.file(REPORT, &page)?;
    }
    folder.commit(manifest)
}
