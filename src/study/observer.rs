//! Reports a run's progress and warnings, and lets the caller cancel the run.

use crate::error::{Error, Result};
use crate::results::tables::Warning;
use serde::Serialize;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::{Arc, Mutex, PoisonError};

/// Receives a run's progress and warnings, from any thread.
pub trait Observer: Sync {
    fn stage(&self, _name: &str, _work: usize) {}
    fn done(&self, _work: usize) {}
    fn warn(&self, _warning: &Warning) {}

    /// Returns an error if the caller has cancelled the run. The stages call it between pieces of work.
    fn check_cancelled(&self) -> Result<()> {
        Ok(())
    }
}

pub struct Silent;

impl Observer for Silent {}

/// Observes an inner run, such as a case of a sweep. It reports nothing, but it is cancelled with the outer run.
pub struct Muted<'a>(pub &'a dyn Observer);

impl Observer for Muted<'_> {
    fn check_cancelled(&self) -> Result<()> {
        self.0.check_cancelled()
    }
}

/// How far a run has come in its current stage.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Progress {
    /// The stage, such as `closed loop`, `cases` or the name of an uncertainty analysis.
    pub stage: String,
    /// The amount of work that is finished, in the stage's own unit, such as replicates.
    pub done: usize,
    /// The amount of work in the stage.
    pub total: usize,
}

type Hook<T> = Option<Arc<dyn Fn(&T) + Send + Sync>>;

/// The caller's functions that follow a run.
#[derive(Clone, Default)]
pub struct Hooks {
    pub on_progress: Hook<Progress>,
    pub on_warning: Hook<Warning>,
    pub is_cancelled: Option<Arc<dyn Fn() -> bool + Send + Sync>>,
}

// `Options` holds the hooks, and callers rely on its being unwind safe. The hooks hold no state of this crate.
impl UnwindSafe for Hooks {}
impl RefUnwindSafe for Hooks {}

impl std::fmt::Debug for Hooks {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Hooks").finish_non_exhaustive()
    }
}

/// Counts the work of one run, and passes it to the hooks.
pub struct HookObserver {
    hooks: Hooks,
    progress: Mutex<Progress>,
}

impl HookObserver {
    pub fn new(hooks: &Hooks) -> Self {
        Self { hooks: hooks.clone(), progress: Mutex::default() }
    }

    /// The hook is called under the lock, so that it sees the counts in order.
    fn update(&self, change: impl FnOnce(&mut Progress)) {
        let Some(hook) = &self.hooks.on_progress else { return };
        let mut progress = self.progress.lock().unwrap_or_else(PoisonError::into_inner);
        change(&mut progress);
        hook(&progress);
    }
}

impl Observer for HookObserver {
    fn stage(&self, name: &str, work: usize) {
        self.update(|progress| *progress = Progress { stage: name.into(), done: 0, total: work });
    }

    fn done(&self, work: usize) {
        self.update(|progress| progress.done = progress.total.min(progress.done + work));
    }

    fn warn(&self, warning: &Warning) {
        self.hooks.on_warning.iter().for_each(|hook| hook(warning));
    }

    fn check_cancelled(&self) -> Result<()> {
        match &self.hooks.is_cancelled {
            Some(is_cancelled) if is_cancelled() => Err(Error::cancelled()),
            _ => Ok(()),
        }
    }
}
