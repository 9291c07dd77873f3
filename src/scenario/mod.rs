//! From TOML to a validated plan.

mod emit;
mod layers;
mod memo;
mod origins;
mod package;
mod plan;
mod schema;
mod settings;
mod sweep;
mod tuning;
mod validate;

pub use layers::dotted_key;
pub use package::{Package, Swept};
pub use plan::Fitted;
pub use plan::Plan;
pub use schema::schema;
pub use settings::Detail;
pub use sweep::{Case, Sweep};
pub use tuning::Tuning;

use crate::data::InputFile;
use crate::error::{Error, Result};
use crate::results::Results;
use layers::Override;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A scenario's text, and the settings laid over it. Nothing is read further until it is checked or run.
#[derive(Clone, Debug)]
pub struct Scenario {
    file: InputFile,
    environment: Vec<Override>,
    overrides: Vec<Override>,
    /// The only files that it can read, if it came from a result.
    package: Option<Arc<Package>>,
    /// The top-level tables that it goes without.
    dropped: &'static [&'static str],
}

impl Scenario {
    /// Reads a scenario file, or the scenario that a result folder or an archive holds.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        if path.is_dir() {
            return Ok(Package::read(&Results::open_part(path)?)?.scenario());
        }
        if path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("zip")) {
            return Ok(Package::read(&Results::open(path)?)?.scenario());
        }
        InputFile::read(path)
            .map(Self::of)
            .map_err(|problem| Error::input(problem.message, path.display(), &problem.fix))
    }

    /// A scenario from TOML text, whose paths are relative to `folder`.
    pub fn from_toml(text: &str, folder: impl Into<PathBuf>) -> Self {
        Self::of(InputFile::from_text(folder.into().join(crate::results::SCENARIO), text))
    }

    fn of(file: InputFile) -> Self {
        Self { file, environment: Vec::new(), overrides: Vec::new(), package: None, dropped: &[] }
    }

    /// Overrides one key, as `--set` does: `"simulation.replicates=100"`.
    pub fn set(mut self, assignment: &str) -> Result<Self> {
        self.overrides.push(Override::from_assignment(assignment)?);
        Ok(self)
    }

    /// Takes up the `MSE_*` variables, which rank above the file and below `set`. A scenario from a result has had its own.
    pub fn with_environment(mut self) -> Self {
        if !self.is_stored() {
            self.environment = Override::from_environment();
        }
        self
    }

    pub(crate) fn is_stored(&self) -> bool {
        self.package.is_some()
    }

    /// One case of a sweep, or one trial of a tuning.
    pub(crate) fn varied(&self, changes: impl IntoIterator<Item = Override>) -> Self {
        Self { dropped: &["sweep", "tuning", "checks"], ..self.tuned(changes) }
    }

    pub(crate) fn tuned(&self, changes: impl IntoIterator<Item = Override>) -> Self {
        let mut tuned = Self { dropped: &["tuning"], ..self.clone() };
        tuned.overrides.extend(changes);
        tuned
    }

    /// The file's name without its ending.
    fn name(&self) -> String {
        self.file.path.file_stem().unwrap_or_default().to_string_lossy().into()
    }
}
