//! The ways to make a scenario that need its settings or its stored package.

use super::overrides::Override;
use super::package::Package;
use super::source::{Purpose, Scenario, tables};
use crate::data::InputFile;
use crate::error::Result;
use crate::problem::{Key, Problem};
use crate::results::Results;
use crate::units::Year;
use std::path::Path;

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

    /// Reads a scenario from stdin. Its paths are relative to the working folder.
    pub(crate) fn from_stdin() -> Result<Self> {
        InputFile::from_stdin().map(Self::of)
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
            "reference_points",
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
}
