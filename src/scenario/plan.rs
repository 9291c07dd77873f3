//! A scenario with its data read and its names resolved.

use super::consistency::check_tables;
use super::inputs::read_data;
use super::layers::Layered;
use super::memo::{Fingerprints, Memo};
use super::origins::Origins;
use super::settings::{Detail, Settings};
use super::source::{Purpose, Scenario};
use super::timeline::Timeline;
use super::tuning::Tuning;
use crate::checks::{Check, DeclaredNames, Objective};
use crate::data::{Data, Observations, Opened, Reader};
use crate::error::{Error, Result};
use crate::estimation::{Declared, EstimatorSettings, Fit, Reweighted, Reweighting};
use crate::management::{Commands, EstimationMethod, ExternalProcedures, Past, Procedure, ProcedureContext};
use crate::metrics::{Metric, TAC_VARIABILITY, fleet_catch, standard_metrics};
use crate::problem::{Checked, Key, Problem, Under};
use crate::results::tables::Warning;
use crate::simulation::{Context, Horizon, Origin, Source};
use crate::units::Year;

use indexmap::{IndexMap, IndexSet};

/// The maximum of operating models × procedures × years. The closed loop keeps about 3 kB of sums for each
/// combination.
const MAX_MODEL_YEARS: usize = 200_000;

pub struct Plan {
    pub settings: Settings,
    /// The merged settings, as TOML values.
    pub merged: toml::Value,
    pub title: String,
    pub seed: u64,
    pub opened: Vec<Opened>,
    pub fingerprints: Fingerprints,
    pub data: Data,
    pub recorded: Observations,
    pub horizon: Horizon,
    pub past: Past,
    pub estimators: IndexMap<String, Declared>,
    /// Empty until `adopt_weights` is called, because reweighting requires fits.
    pub reweightings: IndexMap<String, Reweighting>,
    /// The source of each operating model that is conditioned on a fit.
    pub model_origins: IndexMap<String, Origin>,
    pub projection_origins: IndexMap<String, Origin>,
    pub procedures: Vec<Procedure>,
    pub metrics: Vec<Metric>,
    pub objectives: Vec<Objective>,
    pub checks: Vec<Check>,
    pub tunings: Vec<Tuning>,
    pub warnings: Vec<Warning>,
    /// Warnings about the environment and about restored keys. They are shown, but not stored in the result.
    pub notes: Vec<Warning>,
    pub(super) origins: Origins,
}

/// The external procedures and the caches that all the plans of one study share.
pub struct Setup {
    external_procedures: ExternalProcedures,
    pub reweighted: Memo<Option<Reweighted>>,
    /// The cached fits to the recorded data, each with its warnings. `None` means that no fit was found.
    pub fits: Memo<Option<(Fit, Vec<String>)>>,
}

impl Setup {
    pub fn new(scenario: &Scenario, commands: Commands) -> Self {
        Self {
            external_procedures: ExternalProcedures { commands, ..scenario.functions.clone() },
            reweighted: Memo::default(),
            fits: Memo::default(),
        }
    }
}

impl Plan {
    /// Reads and validates a scenario and its data. It fits no model.
    pub fn new(scenario: &Scenario, setup: &Setup) -> Result<Self> {
        let Layered { mut settings, merged, origins, notes } = scenario.layered()?;
        let locate = |problem| origins.locate(problem);
        let advises = scenario.purpose != Purpose::Study;
        if !advises {
            check_tables(&settings).map_err(locate)?;
        }
        let mut reader = Reader::new(
            &origins,
            settings.data.scope.clone(),
            settings.simulation.clone().unwrap_or_default().horizon(0).replicates,
        );
        let all = read_data(&mut settings, &mut reader)?;
        let Timeline { data, horizon, past } =
            Timeline::new(&settings, &all, scenario.purpose).map_err(locate)?;
        let fingerprints = Fingerprints::new(&merged, &reader.opened);
        let assumptions =
            settings.assumptions.iter().map(|(name, text)| Warning::new("assumptions", name, text.clone()));
        let data_notes = data.notes.iter().map(|(source, note)| Warning::new("data", source, note.clone()));
        let warnings: Vec<Warning> = assumptions.chain(data_notes).collect();
        let estimators = estimators(&settings, &data, &horizon).map_err(locate)?;
        let procedures = settings.procedures.iter().map(|(name, procedure)| {
            procedure
                .build(
                    name,
                    ProcedureContext {
                        data: &all,
                        past: &past,
                        estimators: &estimators,
                        external_procedures: &setup.external_procedures,
                        advises,
                    },
                )
                .under(&["procedures", name])
        });
        let metrics = metrics(&settings, &horizon).map_err(locate)?;
        let known = DeclaredNames {
            metrics: &metrics,
            procedures: settings.procedures.keys().map(String::as_str).collect(),
            models: settings.operating_models.keys().map(String::as_str).collect(),
            robustness: settings.robustness_set().collect(),
            analyses: settings.uncertainty.keys().map(String::as_str).collect(),
            projections: settings.projections.keys().map(String::as_str).collect(),
            estimators: estimators
                .iter()
                .filter(|(_, declared)| matches!(declared, Declared::Model(_)) && !data.catch.is_empty())
                .map(|(name, _)| name.as_str())
                .collect(),
        };
        let checks = settings
            .checks
            .iter()
            .map(|(name, check)| check.build(name, &known, &mut reader))
            .collect::<Result<_>>()?;
        let objectives = settings
            .objectives
            .iter()
            .map(|(name, objective)| objective.build(name, &known).under(&["objectives", name]));
        let objectives = objectives.collect::<Checked<_>>().map_err(locate)?;
        let tunings = tunings(&settings, &known, &merged).map_err(locate)?;
        let model_sources = settings.operating_models.iter().filter_map(|(name, model)| {
            if let Source::Fitted { from } = &model.source { Some((name, from)) } else { None }
        });
        let projection_sources =
            settings.projections.iter().map(|(name, projection)| (name, &projection.from));
        let plan = Self {
            procedures: procedures.collect::<Checked<_>>().map_err(locate)?,
            model_origins: references(&settings, "operating_models", model_sources).map_err(locate)?,
            projection_origins: references(&settings, "projections", projection_sources).map_err(locate)?,
            title: settings.title.clone().unwrap_or_else(|| scenario.name()),
            seed: settings.seed.unwrap_or(1),
            opened: reader.opened,
            metrics,
            objectives,
            checks,
            tunings,
            merged,
            fingerprints,
            notes,
            recorded: Observations::recorded(&data),
            settings,
            data,
            horizon,
            past,
            estimators,
            reweightings: IndexMap::new(),
            warnings,
            origins,
        };
        if plan.settings.operating_models.len() * plan.procedures.len() * plan.horizon.years.len()
            > MAX_MODEL_YEARS
        {
            let message = format!("operating models × procedures × years is over {MAX_MODEL_YEARS}");
            return Err(plan.locate(
                Problem::new(message, "split the scenario into several smaller ones").at("procedures"),
            ));
        }
        Ok(plan)
    }

    /// Returns the year after the last year of data that an estimator may be fitted to.
    pub fn end_of_data(&self, estimator: &str) -> Year {
        end_of_data(&self.settings, &self.data, &self.horizon, estimator)
    }

    /// Replaces an estimator with its reweighted version, also in the procedures that use it.
    pub fn adopt_weights(&mut self, name: &str, Reweighted { estimator, reweighting }: Reweighted) {
        for procedure in &mut self.procedures {
            if self.settings.procedures[&procedure.name].estimator.as_deref() == Some(name) {
                procedure.estimation_method = EstimationMethod::Model(estimator.clone());
            }
        }
        self.warnings.extend(reweighting.warnings().map(|message| Warning::new("estimators", name, message)));
        self.estimators.insert(name.to_owned(), Declared::Model(estimator));
        self.reweightings.insert(name.to_owned(), reweighting);
    }

    pub fn locate(&self, problem: Problem) -> Error {
        self.origins.locate(problem)
    }

    /// Returns the number of replicates that are written to the closed loop's tables by replicate.
    pub fn written_replicates(&self) -> usize {
        match self.settings.output.detail {
            Detail::Full => {
                self.settings.output.replicates.unwrap_or(usize::MAX).min(self.horizon.replicates)
            }
            Detail::Summary => 0,
        }
    }

    /// Returns true if an operating model or a projection uses the draws of this uncertainty analysis.
    pub fn draws_from(&self, analysis: &str) -> bool {
        self.model_origins
            .values()
            .chain(self.projection_origins.values())
            .any(|origin| origin.analysis.as_deref() == Some(analysis))
    }

    /// Returns true if an operating model uses the draws of this uncertainty analysis.
    pub fn conditions_on(&self, analysis: &str) -> bool {
        self.model_origins.values().any(|origin| origin.analysis.as_deref() == Some(analysis))
    }

    /// Returns a hash of everything that an estimator's fit depends on.
    pub fn fingerprint_of_fit(&self, estimator: &str) -> String {
        let has_imports = self.settings.operating_models.values().any(|model| model.is_imported());
        let keys: [&[&str]; 3] = [&["data"], &["estimators", estimator], &["operating_models"]];
        self.fingerprints.of(
            &keys[..if has_imports { 3 } else { 2 }],
            self.settings.is_in_loop(estimator).then_some(&self.horizon.years),
        )
    }

    /// Returns the `[data]` settings that control how the data are used. It omits file paths, the layout of
    /// the files, the unit and the conditioning year.
    pub fn data_settings(&self) -> std::collections::BTreeMap<String, String> {
        let (data_key, data) = (Key::of(&["data"]), self.merged.get("data"));
        let is_omitted = |key: &Key| {
            self.opened.iter().any(|opened| opened.key == *key)
                || [
                    "unit",
                    "conditioning_year",
                    "column",
                    "catch_column",
                    "year_column",
                    "decimal",
                    "missing",
                ]
                .iter()
                .any(|name| key.0.last().is_some_and(|last| last == name))
        };
        let keys = data.into_iter().flat_map(|data| data_key.leaves(data)).filter(|key| !is_omitted(key));
        keys.filter_map(|key| Some((key.to_string(), super::emit::cell(key.find(&self.merged)?)))).collect()
    }

    /// Returns the key in `[sweep]` or `[tuning]` that gave `key` its value, if there is one.
    pub fn swept_by(&self, key: &Key) -> Option<&Key> {
        self.origins.swept_by(key)
    }

    pub fn context(&self) -> Context<'_> {
        Context {
            data: &self.data,
            recorded: &self.recorded,
            horizon: &self.horizon,
            past: &self.past,
            procedures: &self.procedures,
            seed: self.seed,
        }
    }
}

/// Returns the year after the last year of data that an estimator may be fitted to.
fn end_of_data(settings: &Settings, data: &Data, horizon: &Horizon, estimator: &str) -> Year {
    if settings.is_in_loop(estimator) { horizon.years.end } else { data.next_year() }
}

fn estimators(settings: &Settings, data: &Data, horizon: &Horizon) -> Checked<IndexMap<String, Declared>> {
    let build = |(name, estimator): (&String, &EstimatorSettings)| {
        let used = settings.is_in_loop(name);
        let declared =
            estimator.build(data, end_of_data(settings, data, horizon, name)).under(&["estimators", name])?;
        let fitted = matches!(declared, Declared::Model(_)) && !data.catch.is_empty();
        if !used && !fitted {
            return Err(Problem::no_effect(
                name,
                "no procedure uses this estimator, and there is nothing to fit it to",
            )
            .at("estimators"));
        }
        Ok((name.clone(), declared))
    };
    settings.estimators.iter().map(build).collect()
}

/// Resolves the `from` key of each entry of a table to an estimator and, optionally, an uncertainty analysis.
fn references<'a>(
    settings: &Settings,
    table: &str,
    sources: impl Iterator<Item = (&'a String, &'a String)>,
) -> Checked<IndexMap<String, Origin>> {
    let mut known: IndexMap<String, Origin> = settings
        .estimators
        .keys()
        .map(|name| (format!("estimators.{name}"), Origin { estimator: name.clone(), analysis: None }))
        .collect();
    for (name, analysis) in &settings.uncertainty {
        if !settings.estimators.contains_key(&analysis.estimator) {
            return Err(Problem::unknown("estimator", &analysis.estimator, settings.estimators.keys())
                .under(&["uncertainty", name, "estimator"]));
        }
        known.insert(
            format!("uncertainty.{name}"),
            Origin { estimator: analysis.estimator.clone(), analysis: Some(name.clone()) },
        );
    }
    let resolve = |(name, from): (&String, &String)| {
        let origin =
            known.get(from).ok_or_else(|| Problem::unknown("estimator or analysis", from, known.keys()));
        let usable = |origin: &Origin| match &origin.analysis {
            Some(analysis) if !settings.uncertainty[analysis].gives_draws() => Err(Problem::new(
                "a profile gives no draws",
                "name a bootstrap, a Hessian, an MCMC analysis or an estimator",
            )),
            _ => Ok((name.clone(), origin.clone())),
        };
        origin.and_then(usable).under(&[table, name, "from"])
    };
    sources.map(resolve).collect()
}

fn metrics(settings: &Settings, horizon: &Horizon) -> Checked<Vec<Metric>> {
    let mut metrics = standard_metrics(horizon);
    metrics
        .retain(|metric| metric.name != TAC_VARIABILITY || !settings.metrics.contains_key(TAC_VARIABILITY));
    let fleets: IndexSet<String> =
        settings.operating_models.values().flat_map(|model| model.fleets()).collect();
    let fleets = Vec::from_iter(fleets);
    let by_fleet = fleets.iter().filter(|_| fleets.len() > 1).map(|fleet| fleet_catch(fleet, horizon));
    metrics.extend(by_fleet.filter(|metric| !settings.metrics.contains_key(&metric.name)));
    for (name, metric) in &settings.metrics {
        if metrics.iter().any(|standard| &standard.name == name) {
            return Err(Problem::new(
                format!("`{name}` is a standard metric, and is always reported"),
                "choose another name",
            )
            .under(&["metrics", name]));
        }
        metrics.push(metric.build(name, horizon, &fleets).under(&["metrics", name])?);
    }
    Ok(metrics)
}

fn tunings(settings: &Settings, known: &DeclaredNames, merged: &toml::Value) -> Checked<Vec<Tuning>> {
    let mut tunings: Vec<Tuning> = Vec::new();
    for (name, tuning_settings) in &settings.tuning {
        let tuning = tuning_settings.build(name, known, merged).under(&["tuning", name])?;
        if tunings.iter().any(|other| other.procedure == tuning.procedure) {
            let fix = "copy the procedure under another name, or give one tuning all the targets";
            return Err(Problem::new(
                "this procedure is tuned twice, and the second tuning would undo the first",
                fix,
            )
            .under(&["tuning", name, "procedure"]));
        }
        tunings.push(tuning);
    }
    Ok(tunings)
}
