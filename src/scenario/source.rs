//! A scenario's text and overrides, before they are parsed.

use super::overrides::Override;
use super::package::Package;
use crate::data::InputFile;
use crate::error::Result;
use crate::management::{Answer, ExternalProcedures, Request};
use crate::problem::Key;
use crate::units::Year;
use std::path::PathBuf;
use std::sync::Arc;

/// A scenario's text and its overrides. The text is not parsed until the scenario is checked or run.
#[derive(Clone, Debug)]
pub struct Scenario {
    pub(super) file: InputFile,
    pub(super) environment: Vec<Override>,
    pub(super) overrides: Vec<Override>,
    /// The stored inputs, if the scenario came from a result. Such a scenario can read no other file.
    pub(super) package: Option<Arc<Package>>,
    /// The tables that are removed after the layers are merged.
    pub(super) dropped: Vec<Key>,
    pub(super) functions: ExternalProcedures,
    pub(super) purpose: Purpose,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Purpose {
    Study,
    /// Advice on real data. The year is the estimator's conditioning year, or `None` to use all the data.
    Advice(Option<Year>),
}

impl Scenario {
    /// Creates a scenario from TOML text. Paths in the text are relative to `folder`.
    pub fn from_toml(text: &str, folder: impl Into<PathBuf>) -> Self {
        Self::of(InputFile::from_text(folder.into().join(crate::results::SCENARIO), text))
    }

    pub(super) fn of(file: InputFile) -> Self {
        Self {
            file,
            environment: Vec::new(),
            overrides: Vec::new(),
            package: None,
            dropped: Vec::new(),
            functions: ExternalProcedures::default(),
            purpose: Purpose::Study,
        }
    }

    /// Overrides one key with an assignment in the form that `--set` takes.
    pub(crate) fn with_override(mut self, assignment: &str) -> Result<Self> {
        self.overrides.push(Override::from_assignment(assignment)?);
        Ok(self)
    }

    /// Applies the `MSE_*` environment variables, which override the file and are overridden by `set`. A
    /// scenario from a result ignores them, because it already includes those of its original run.
    pub fn with_environment(mut self) -> Self {
        if !self.is_stored() {
            self.environment = Override::from_environment();
        }
        self
    }

    /// Registers a harvest control rule written in Rust. A procedure selects it with `rule = { kind =
    /// "library", name = "…" }`. The function is called from many threads, for replicates in no fixed order,
    /// and an error from it ends the run.
    pub fn with_rule(
        mut self,
        name: &str,
        rule: impl Fn(&Request) -> Result<Answer, String> + Send + Sync + 'static,
    ) -> Self {
        self.functions.functions.insert(name.into(), Arc::new(rule));
        self
    }

    /// Applies the parameter values that a tuning found. Overrides from `set` take precedence over them.
    pub(crate) fn with_tuned_values(mut self, numbers: Vec<(Key, f64)>) -> Self {
        self.overrides.splice(
            0..0,
            numbers.into_iter().map(|(key, value)| Override::from_key(key.clone(), value.into(), key)),
        );
        self
    }

    /// Returns true if the scenario was loaded from a result folder or an archive.
    pub(crate) fn is_stored(&self) -> bool {
        self.package.is_some()
    }

    /// Returns the scenario for one case of a sweep or one trial of a tuning.
    pub(crate) fn varied(&self, changes: impl IntoIterator<Item = Override>) -> Self {
        Self { dropped: tables(&["sweep", "tuning", "checks"]), ..self.tuned(changes) }
    }

    /// Returns the scenario with the tuned values applied and `[tuning]` removed.
    pub(crate) fn tuned(&self, changes: impl IntoIterator<Item = Override>) -> Self {
        let mut tuned = Self { dropped: tables(&["tuning"]), ..self.clone() };
        tuned.overrides.extend(changes);
        tuned
    }

    /// Returns the scenario's file name without its extension.
    pub(super) fn name(&self) -> String {
        if self.file.is_stdin() {
            return "scenario".into();
        }
        self.file.path.file_stem().unwrap_or_default().to_string_lossy().into()
    }
}

pub(super) fn tables(names: &[&str]) -> Vec<Key> {
    names.iter().map(|name| Key::of(&[name])).collect()
}
