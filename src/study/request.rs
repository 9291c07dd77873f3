//! A request to run a scenario, and its options.

use super::observer::{Hooks, Observer, Silent};
use crate::error::{Error, Result};
use crate::management::Commands;
use crate::results::{Command, Results, Shard};
use std::num::NonZeroUsize;
use std::path::Path;

/// Options for executing a run. None of them changes the results.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The number of threads. By default, one for each core.
    pub threads: Option<NonZeroUsize>,
    /// If true, the run resumes from the work that an interrupted run saved for the same output folder.
    pub resume: bool,
    /// If true, the scripts of `kind = "command"` rules may be run. If false, a scenario with such a rule is
    /// refused.
    pub allow_commands: bool,
    pub(crate) hooks: Hooks,
}

impl Options {
    pub(crate) fn commands(&self) -> Commands {
        if self.allow_commands { Commands::Allowed } else { Commands::Refused }
    }

    pub(crate) fn on_threads<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let threads = self.threads.or(std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        pool.map_err(|error| Error::failure(format!("cannot start {threads} threads: {error}")))?
            .install(work)
    }
}

/// The command to execute on a scenario, with its output folder and options.
pub struct RunRequest<'a> {
    pub command: Command,
    pub out: &'a Path,
    pub options: &'a Options,
    pub observer: &'a dyn Observer,
    pub shard: Option<Shard>,
    /// The finished shards to merge. It is empty unless this is a merge.
    pub shards: &'a [Results],
    /// The finished common shard, whose uncertainty analyses are not repeated.
    pub common: Option<&'a Results>,
}

impl<'a> RunRequest<'a> {
    pub fn new(command: Command, out: &'a Path, options: &'a Options) -> Self {
        Self { command, out, options, observer: &Silent, shard: None, shards: &[], common: None }
    }
}
