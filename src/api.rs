//! The library's error type, and the public methods that return it.

use crate::error::{self, ErrorKind};
use crate::results::tables::{CaseRow, CaseTable, Check, Estimate, Interval, Performance, Table, Warning};
use crate::results::{Command, Results};
use crate::scenario::Scenario;
use crate::study::{HookObserver, Options, Progress, RunRequest, Silent, Study, TOLERANCE, verify};
use std::path::Path;
use std::sync::Arc;

/// Why a scenario could not be read or run.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The scenario, its data or the options are at fault. The command line exits with 2.
    #[error("{0}")]
    Input(String),
    /// A check, a tuning target or a verification failed. The command line exits with 1.
    #[error("{0}")]
    Missed(String),
    /// Anything else, such as a full disk or a fit that failed. The command line exits with 3.
    #[error("{0}")]
    Failure(String),
    /// The function given to [`Options::cancel_when`] stopped the run.
    #[error("the run was cancelled")]
    Cancelled,
}

type Result<T> = std::result::Result<T, Error>;

fn public<T>(result: error::Result<T>) -> Result<T> {
    result.map_err(|error| match error.kind() {
        ErrorKind::Input => Error::Input(error.to_string()),
        ErrorKind::Missed => Error::Missed(error.to_string()),
        ErrorKind::Cancelled => Error::Cancelled,
        ErrorKind::Writing | ErrorKind::Failure => Error::Failure(error.to_string()),
    })
}

impl Scenario {
    /// Reads a scenario file, or the scenario that a result folder or an archive holds.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        public(Self::read(path.as_ref()))
    }

    /// Overrides one key, as `--set` does: `"simulation.replicates=100"`.
    pub fn set(self, assignment: &str) -> Result<Self> {
        public(self.with_override(assignment))
    }

    /// Validates the scenario and its data, fits its estimators, and returns the warnings from those steps.
    pub fn check(&self) -> Result<Vec<Warning>> {
        public(Study::checked(self, &Silent).map(|study| study.prepared.warnings))
    }

    /// Runs everything that the scenario declares, and writes the results to the folder `out`. A failed check
    /// is not an error here: call [`Results::verdict`] to test for one.
    pub fn run(&self, out: impl AsRef<Path>, options: &Options) -> Result<Results> {
        self.execute(Command::Run, out.as_ref(), options)
    }

    /// Runs every case of the scenario's `[sweep]`.
    pub fn sweep(&self, out: impl AsRef<Path>, options: &Options) -> Result<Results> {
        self.execute(Command::Sweep, out.as_ref(), options)
    }

    /// Tunes the procedures named in `[tuning]`, and then runs the tuned scenario.
    pub fn tune(&self, out: impl AsRef<Path>, options: &Options) -> Result<Results> {
        self.execute(Command::Tune, out.as_ref(), options)
    }

    fn execute(&self, command: Command, out: &Path, options: &Options) -> Result<Results> {
        let observer = &HookObserver::new(&options.hooks);
        public(RunRequest { observer, ..RunRequest::new(command, out, options) }.execute(self))
    }
}

impl Options {
    /// Calls `hook` when a stage starts, and whenever a part of its work is finished. The calls come from the
    /// run's threads, one at a time, and the run waits for each.
    pub fn on_progress(mut self, hook: impl Fn(&Progress) + Send + Sync + 'static) -> Self {
        self.hooks.on_progress = Some(Arc::new(hook));
        self
    }

    /// Calls `hook` with each warning as the run finds it.
    pub fn on_warning(mut self, hook: impl Fn(&Warning) + Send + Sync + 'static) -> Self {
        self.hooks.on_warning = Some(Arc::new(hook));
        self
    }

    /// Stops the run with [`Error::Cancelled`] once `is_cancelled` returns true. The run asks between its
    /// stages, and between batches of replicates, so a fit, a profile or a set of MCMC chains in progress is
    /// finished first. No result is written, and `resume` continues from the finished work.
    pub fn cancel_when(mut self, is_cancelled: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        self.hooks.is_cancelled = Some(Arc::new(is_cancelled));
        self
    }
}

impl Results {
    /// Opens the folder that a run wrote, or its archive.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        public(Self::read(path.as_ref()))
    }

    /// Returns the rows of any table in [`crate::tables`], whether it is stored as CSV or as Parquet. They are
    /// empty if the run did not write that table.
    pub fn table<T: Table>(&self) -> Result<Vec<T>> {
        public(self.rows())
    }

    /// Reads the rows of a table one at a time, for a table that is too large to be held in memory.
    pub fn table_rows<T: Table>(&self) -> Result<impl Iterator<Item = Result<T>>> {
        Ok(public(self.stream(T::FILE))?.map(public))
    }

    /// Returns the rows of a sweep's table, each with its case. For example, `Performance` reads `sweep.csv`.
    pub fn sweep_table<T: CaseTable>(&self) -> Result<Vec<CaseRow<T>>> {
        public(self.case_rows())
    }

    /// Returns the rows of `estimates.csv`, which are empty if no estimator was fitted.
    pub fn estimates(&self) -> Result<Vec<Estimate>> {
        public(self.rows())
    }

    /// Returns the rows of `intervals.csv`, which are empty if no uncertainty analysis was declared.
    pub fn intervals(&self) -> Result<Vec<Interval>> {
        public(self.rows())
    }

    /// Returns the rows of `performance.csv`, which are empty if no procedure was tested.
    pub fn performance(&self) -> Result<Vec<Performance>> {
        public(self.rows())
    }

    /// Returns the rows of `checks.csv`, which are empty if no check was declared.
    pub fn checks(&self) -> Result<Vec<Check>> {
        public(self.rows())
    }

    /// Returns the warnings that the run gave.
    pub fn warnings(&self) -> Result<Vec<Warning>> {
        public(self.rows())
    }

    /// Returns an error if a case of a sweep failed, a check was missed, or a tuning target was not met.
    pub fn verdict(&self) -> Result<()> {
        public(self.check_targets())
    }

    /// Checks every hash, reruns the stored scenario, and compares the tables. Returns a sentence that
    /// describes what was verified, or [`Error::Missed`] with the first table and row that differ.
    pub fn verify(&self, options: &Options) -> Result<String> {
        public(verify(self, TOLERANCE, options, &HookObserver::new(&options.hooks)))
    }
}
