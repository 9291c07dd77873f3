//! Reads a scenario from TOML and turns it into a validated plan.

mod consistency;
pub mod corrections;
mod emit;
mod inputs;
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

/// A scenario's text and its overrides. The text is not parsed until the scenario is checked or run.
#[derive(Clone, Debug)]
pub struct Scenario {
    file: InputFile,
    environment: Vec<Override>,
    overrides: Vec<Override>,
    /// The stored inputs, if the scenario came from a result. Such a scenario can read no other file.
    package: Option<Arc<Package>>,
    /// The tables that are removed after the layers are merged.
    dropped: Vec<Key>,
    functions: ExternalProcedures,
    purpose: Purpose,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Purpose {
    Study,
    /// Advice on real data. The year is the estimator's conditioning year, or `None` to use all the data.
    Advice(Option<Year>),
}

impl Scenario {
    /// Reads a scenario file, or the scenario that a result folder or an archive holds.
    pub(crate) fn read(path: &Path) -> Result<Self> {
        if path.is_dir() {
            return Ok(Package::read(&Results::open_part(path)?)?.scenario());
        }
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("zip")) {
            return Ok(Package::read(&Results::read(path)?)?.scenario());
        }
        InputFile::given(path).map(Self::of)
    }

    /// Creates a scenario from TOML text. Paths in the text are relative to `folder`.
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

    /// Returns true if the scenario declares a tuning whose values have not been applied.
    pub(crate) fn is_untuned(&self) -> Result<bool> {
        Ok(!self.overrides.iter().any(Override::is_from_sweep_or_tuning)
            && !self.layered()?.settings.tuning.is_empty())
    }

    /// Returns a copy of the scenario reduced to the data, one procedure and that procedure's estimator.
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
        let mut scenario =
            Self { dropped: tables(&unused), purpose: Purpose::Advice(conditioning_year), ..self.clone() };
        let settings = scenario.layered()?.settings;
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
        scenario.dropped.extend(
            names.iter().filter(|&&other| other != name).map(|other| Key::of(&["procedures", other])),
        );
        scenario.dropped.extend(
            settings
                .estimators
                .keys()
                .filter(|&other| Some(other) != chosen.estimator.as_ref())
                .map(|other| Key::of(&["estimators", other])),
        );
        Ok(scenario)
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
    fn name(&self) -> String {
        self.file.path.file_stem().unwrap_or_default().to_string_lossy().into()
    }
}

fn tables(names: &[&str]) -> Vec<Key> {
    names.iter().map(|name| Key::of(&[name])).collect()
}
