//! From TOML to a validated plan.

pub mod corrections;
mod emit;
mod layers;
mod memo;
mod origins;
mod package;
mod plan;
mod schema;
mod settings;
mod sweep;
mod timeline;
mod tuning;
mod validate;

pub use layers::dotted_key;
pub use package::{Package, SweptFile};
pub use plan::Plan;
pub use plan::Setup;
pub use schema::published_schema;
pub use settings::{Detail, Differences};
pub use sweep::{Case, Sweep};
pub use tuning::Tuning;

use crate::data::InputFile;
use crate::error::Result;
use crate::management::{Answer, ExternalProcedures, Request};
use crate::problem::{Key, Problem};
use crate::results::Results;
use crate::units::Year;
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
    /// The tables that it goes without.
    dropped: Vec<Key>,
    functions: ExternalProcedures,
    purpose: Purpose,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Purpose {
    Study,
    /// With the last year that its estimator is built on, if that is not the last of all.
    Advice(Option<Year>),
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
        InputFile::given(path).map(Self::of)
    }

    /// A scenario from TOML text, whose paths are relative to `folder`.
    pub fn from_toml(text: &str, folder: impl Into<PathBuf>) -> Self {
        Self::of(InputFile::from_text(folder.into().join(crate::results::SCENARIO), text))
    }

    fn of(file: InputFile) -> Self {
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

    /// Gives it a rule in Rust, which a procedure names with `rule = { kind = "library", name = "…" }`.
    /// The function is called from many threads, for replicates in no fixed order, and an error ends the run.
    pub fn with_rule(
        mut self,
        name: &str,
        rule: impl Fn(&Request) -> Result<Answer, String> + Send + Sync + 'static,
    ) -> Self {
        self.functions.functions.insert(name.into(), Arc::new(rule));
        self
    }

    /// With the numbers that a tuning found, under any that `set` gave.
    pub(crate) fn with_tuned_values(mut self, numbers: Vec<(Key, f64)>) -> Self {
        self.overrides.splice(
            0..0,
            numbers.into_iter().map(|(key, value)| Override::from_key(key.clone(), value.into(), key)),
        );
        self
    }

    pub(crate) fn is_untuned(&self) -> Result<bool> {
        Ok(!self.overrides.iter().any(Override::is_found) && !self.layered()?.settings.tuning.is_empty())
    }

    /// Only the data, one procedure, and its estimator.
    pub(crate) fn for_advice(
        &self,
        procedure: Option<&str>,
        conditioning_year: Option<Year>,
    ) -> Result<Self> {
        let unused = [
            "uncertainty",
            "projections",
            "operating_models",
            "sampling",
            "metrics",
            "objectives",
            "checks",
            "sweep",
            "tuning",
        ];
        let mut own =
            Self { dropped: tables(&unused), purpose: Purpose::Advice(conditioning_year), ..self.clone() };
        let settings = own.layered()?.settings;
        let names: Vec<&String> = settings.procedures.keys().collect();
        let chosen = match (procedure, &names[..]) {
            (Some(name), _) => settings
                .procedures
                .get_key_value(name)
                .ok_or_else(|| Problem::unknown("procedure", name, &names)),
            (None, [_]) => {
                settings.procedures.first().ok_or_else(|| Problem::unknown("procedure", "", &names))
            }
            (None, []) => {
                Err(Problem::new("the scenario has no procedure", "add a `[procedures.NAME]` table"))
            }
            (None, _) => Err(Problem::new(
                "the scenario has several procedures",
                format!("name one of {}", crate::problem::listed(&names)),
            )),
        };
        let (name, chosen) = chosen.map_err(|problem| problem.into_error("--procedure"))?;
        own.dropped.extend(
            names.iter().filter(|&&other| other != name).map(|other| Key::of(&["procedures", other])),
        );
        own.dropped.extend(
            settings
                .estimators
                .keys()
                .filter(|&other| Some(other) != chosen.estimator.as_ref())
                .map(|other| Key::of(&["estimators", other])),
        );
        Ok(own)
    }

    pub(crate) fn is_stored(&self) -> bool {
        self.package.is_some()
    }

    /// One case of a sweep, or one trial of a tuning.
    pub(crate) fn varied(&self, changes: impl IntoIterator<Item = Override>) -> Self {
        Self { dropped: tables(&["sweep", "tuning", "checks"]), ..self.tuned(changes) }
    }

    pub(crate) fn tuned(&self, changes: impl IntoIterator<Item = Override>) -> Self {
        let mut tuned = Self { dropped: tables(&["tuning"]), ..self.clone() };
        tuned.overrides.extend(changes);
        tuned
    }

    /// The file's name without its ending.
    fn name(&self) -> String {
        self.file.path.file_stem().unwrap_or_default().to_string_lossy().into()
    }
}

fn tables(names: &[&str]) -> Vec<Key> {
    names.iter().map(|name| Key::of(&[name])).collect()
}
