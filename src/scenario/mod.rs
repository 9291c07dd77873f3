//! From TOML to a validated plan.

mod layers;
mod origins;
mod plan;
mod schema;
mod settings;
mod validate;

pub use plan::Plan;
pub use schema::schema;
pub use settings::Detail;

use crate::data::InputFile;
use crate::error::{Error, Result};
use layers::Override;
use std::path::{Path, PathBuf};

/// A scenario's text, and the settings laid over it. Nothing is read further until it is checked or run.
#[derive(Clone, Debug)]
pub struct Scenario {
    file: InputFile,
    environment: Vec<Override>,
    overrides: Vec<Override>,
}

impl Scenario {
    /// Reads a scenario file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let file = InputFile::read(path.as_ref())
            .map_err(|problem| Error::input(problem.message, path.as_ref().display(), &problem.fix))?;
        Ok(Self { file, environment: Vec::new(), overrides: Vec::new() })
    }

    /// A scenario from TOML text, whose paths are relative to `folder`.
    pub fn from_toml(text: &str, folder: impl Into<PathBuf>) -> Self {
        Self {
            file: InputFile::from_text(folder.into().join("scenario.toml"), text),
            environment: Vec::new(),
            overrides: Vec::new(),
        }
    }

    /// Overrides one key, as `--set` does: `"simulation.replicates=100"`.
    pub fn set(mut self, assignment: &str) -> Result<Self> {
        self.overrides.push(Override::from_assignment(assignment)?);
        Ok(self)
    }

    /// Takes up the `MSE_*` variables, which rank above the file and below `set`.
    pub fn with_environment(mut self) -> Self {
        self.environment = Override::from_environment();
        self
    }

    /// The file's name without its ending.
    pub(crate) fn name(&self) -> String {
        self.file.path.file_stem().unwrap_or_default().to_string_lossy().into()
    }
}
