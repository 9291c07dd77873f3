//! Tunes each procedure with common random numbers, confirms the result with a new seed, and runs the tuned
//! scenario.

mod lattice;
mod search;

use super::journal::Journal;
use super::prepare::Prepared;
use super::request::RunRequest;
use super::stages;
use super::validated::Study;
use super::weights::weighted_plan;
use crate::error::Result;
use crate::problem::Problem;
use crate::results::tables::{GridTrial, Performance, Trial, Tuned, TuningStatus, Warning};
use crate::results::{Command, Folder, TUNED};
use crate::scenario::{Domain, Package, Plan, Scenario, Setup, TunedAxis, Tuning, TuningMethod};
use search::{Response, SearchResult, search};

/// A target is unconfirmed if fresh replicates miss it by this many standard errors of the difference.
const MAX_STANDARD_ERRORS: f64 = 3.0;

/// The prefix of the name of a trial's chunk.
pub const CHUNK_PREFIX: &str = "trial-";

/// A trial that depends on no other trial's result.
pub struct IndependentTrial {
    /// The position of its tuning in the plan.
    tuning: usize,
    settings: Vec<f64>,
}

/// Returns the trials that shards can divide among them.
pub fn independent_trials(plan: &Plan) -> Vec<IndependentTrial> {
    let of_tuning = |(number, tuning): (usize, &Tuning)| {
        let combinations = match &tuning.domain {
            Domain::Range { .. } => Vec::new(),
            Domain::Steps { axes, method } => lattice::first_combinations(axes, *method),
        };
        combinations.into_iter().map(move |settings| IndependentTrial { tuning: number, settings })
    };
    plan.tunings.iter().enumerate().flat_map(of_tuning).collect()
}

pub fn validate(scenario: &Scenario, plan: &Plan, setup: &Setup) -> Result<()> {
    if plan.tunings.is_empty() {
        return Err(
            plan.locate(Problem::new("the scenario has nothing to tune", "add a `[tuning.NAME]` table"))
        );
    }
    for tuning in &plan.tunings {
        let check = |settings: &[f64], why: &str| {
            let values: Vec<String> = tuning
                .keys()
                .iter()
                .zip(settings)
                .map(|(key, setting)| format!("{key} = {setting}"))
                .collect();
            Plan::new(&scenario.varied(tuning.at(settings)), setup)
                .map(drop)
                .map_err(|error| error.within(format!("cannot try {}{why}", values.join(" and "))))
        };
        match &tuning.domain {
            &Domain::Range { between: [low, high], .. } => {
                check(&[low], "").and(check(&[high], ""))?;
                let why = " (tuning also tries fractional values, so use `parameters` with a `step` for a whole number)";
                check(&[low + (high - low) / std::f64::consts::PI], why)?;
            }
            Domain::Steps { axes, .. } => {
                lattice::extremes(axes).iter().try_for_each(|settings| check(settings, ""))?
            }
        }
    }
    Ok(())
}

pub fn run(study: &Study, request: &RunRequest, folder: &mut Folder, journal: &mut Journal) -> Result<()> {
    let (scenario, mut settings) = (study.package.scenario(), Vec::new());
    let tuner =
        |number: usize| Tuner { study, scenario: &scenario, tuning: &study.plan.tunings[number], number };
    if let Some(shard) = request.shard {
        let trials = independent_trials(&study.plan);
        let share = &trials[shard.share(trials.len())];
        journal.observer.stage("trials", share.len());
        return share.iter().try_for_each(|trial| {
            tuner(trial.tuning).trial(&trial.settings, study.plan.seed, journal)?;
            journal.observer.done(1);
            Ok(())
        });
    }
    for (number, tuning) in study.plan.tunings.iter().enumerate() {
        settings.extend(tuning.at(&tuner(number).tune(journal)?));
    }
    let plan = weighted_plan(&scenario.tuned(settings), &study.setup)?;
    let package = Package::new(&plan, Command::Run, &[]);
    // The tuned scenario is written only if every target was reachable, so that it cannot be mistaken for a
    // success.
    if journal.tables.rows::<Tuned>().iter().all(|row| row.status != TuningStatus::Unreachable) {
        folder.file(TUNED, &package.text)?;
    }
    crate::study::single_run::run(
        &plan,
        Prepared::new(&plan, &study.setup)?,
        &package,
        // The shards of a tuning hold trials, and no part of this last run.
        &RunRequest { shards: &[], ..*request },
        folder,
        journal,
    )
}

/// The value of each parameter that a search chose, and whether they meet the targets.
struct Found {
    settings: Vec<f64>,
    is_reached: bool,
    warnings: Vec<String>,
}

struct Tuner<'a> {
    study: &'a Study,
    scenario: &'a Scenario,
    tuning: &'a Tuning,
    number: usize,
}

impl Tuner<'_> {
    /// Runs the closed loop at one value of each parameter, and returns the recorded metrics. The other procedures
    /// are left out, which does not affect the tuned procedure's results.
    fn trial(&self, settings: &[f64], seed: u64, journal: &Journal) -> Result<Vec<Trial>> {
        let Self { study, tuning, number, .. } = self;
        let bits: Vec<String> = settings.iter().map(|setting| format!("{:x}", setting.to_bits())).collect();
        journal.chunks.get_or_make(&format!("{CHUNK_PREFIX}{number}-{seed}-{}", bits.join("-")), || {
            let mut plan = weighted_plan(
                &self.scenario.varied(tuning.at(settings).into_iter().chain([tuning.with_seed(seed)])),
                &study.setup,
            )?;
            plan.procedures.retain(|procedure| procedure.name == tuning.procedure);
            let summary = stages::in_memory(&plan, &study.setup, journal.chunks, journal.observer)?;
            let rows: &[Performance] = summary.tables.rows();
            let trial = |metric: &str| {
                let row = rows
                    .iter()
                    .find(|row| row.metric == metric && row.operating_model == tuning.operating_model);
                Trial {
                    tuning: tuning.name.clone(),
                    setting: settings[0],
                    metric: metric.into(),
                    value: row.and_then(|row| row.value),
                    mc_se: row.and_then(|row| row.mc_se),
                }
            };
            Ok(tuning.recorded_metrics().into_iter().map(trial).collect())
        })
    }

    fn response(&self, trials: &[Trial]) -> Response {
        let slack = |trial: &Trial| {
            let bounds = self.tuning.targets.get(&trial.metric)?;
            // Dividing by the limit, if it is above 1, puts probabilities and catches on a common scale.
            Some((bounds.slack(trial.value) / bounds.at_least.or(bounds.at_most)?.abs().max(1.0)).max(-1e6))
        };
        let objective = trials
            .iter()
            .find(|trial| trial.metric == self.tuning.objective_metric())
            .and_then(|trial| trial.value);
        Response {
            slack: trials.iter().filter_map(slack).fold(f64::MAX, f64::min),
            objective: objective.unwrap_or(-1e40),
        }
    }

    fn search_range(&self, between: [f64; 2], journal: &mut Journal) -> Result<Found> {
        let (tuning, seed, mut tried) = (self.tuning, self.study.plan.seed, Vec::new());
        let found = search(between, tuning.maximise.is_some(), |setting| {
            journal.observer.stage(&format!("{} {setting}", tuning.name), 1);
            let trials = self.trial(&[setting], seed, journal)?;
            tried.extend(trials.clone());
            Ok(self.response(&trials))
        })?;
        tried.sort_by(|a, b| a.setting.total_cmp(&b.setting));
        journal.tables.table(tried)?;
        let warnings =
            self.warnings(&found, between, &self.trial(&[found.setting], seed, journal)?).collect();
        Ok(Found { settings: vec![found.setting], is_reached: found.is_reached, warnings })
    }

    fn search_steps(&self, axes: &[TunedAxis], method: TuningMethod, journal: &mut Journal) -> Result<Found> {
        let (tuning, mut rows, mut count) = (self.tuning, Vec::new(), 0);
        let (settings, best) = lattice::search(axes, method, |settings| {
            count += 1;
            journal.observer.stage(&format!("{} {settings:?}", tuning.name), 1);
            let trials = self.trial(settings, self.study.plan.seed, journal)?;
            let response = self.response(&trials);
            for (axis, &setting) in axes.iter().zip(settings) {
                rows.extend(trials.iter().map(|trial| GridTrial {
                    tuning: tuning.name.clone(),
                    trial: count,
                    key: axis.key.to_string(),
                    setting,
                    metric: trial.metric.clone(),
                    is_maximised: trial.metric == tuning.objective_metric(),
                    value: trial.value,
                    mc_se: trial.mc_se,
                    meets_targets: response.is_feasible(),
                }));
            }
            Ok(response)
        })?;
        journal.tables.table(rows)?;
        let at_an_end = axes.iter().zip(&settings).filter(|(axis, setting)| {
            best.is_feasible() && [axis.values.first(), axis.values.last()].contains(&Some(setting))
        });
        let warnings = at_an_end.map(|(axis, _)| format!("the best `{}` is at an end of its range, and a better one may lie beyond it. Widen `between`.", axis.key)).collect();
        Ok(Found { settings, is_reached: best.is_feasible(), warnings })
    }

    fn tune(&self, journal: &mut Journal) -> Result<Vec<f64>> {
        let (tuning, seed) = (self.tuning, self.study.plan.seed);
        let found = match &tuning.domain {
            Domain::Range { between, .. } => self.search_range(*between, journal)?,
            Domain::Steps { axes, method } => self.search_steps(axes, *method, journal)?,
        };
        let fresh_seed = (seed + 1) % (1 << 63);
        let (fixed, fresh) =
            (self.trial(&found.settings, seed, journal)?, self.trial(&found.settings, fresh_seed, journal)?);
        let is_missed = |(fixed, fresh): (&Trial, &Trial)| {
            let error =
                [fixed.mc_se, fresh.mc_se].iter().flatten().map(|error| error * error).sum::<f64>().sqrt();
            tuning
                .targets
                .get(&fresh.metric)
                .is_some_and(|bounds| bounds.slack(fresh.value) < -MAX_STANDARD_ERRORS * error)
        };
        let status = match found.is_reached {
            false => TuningStatus::Unreachable,
            true if fixed.iter().zip(&fresh).any(is_missed) => TuningStatus::Unconfirmed,
            true => TuningStatus::Met,
        };
        found
            .warnings
            .into_iter()
            .for_each(|message| journal.warn(Warning::new("tuning", &tuning.name, message)));
        for (key, &setting) in tuning.keys().into_iter().zip(&found.settings) {
            journal.tables.table(fixed.iter().zip(&fresh).map(|(fixed, fresh)| {
                let bounds = tuning.targets.get(&fixed.metric).copied().unwrap_or_default();
                Tuned {
                    tuning: tuning.name.clone(),
                    key: key.clone(),
                    setting,
                    status,
                    metric: fixed.metric.clone(),
                    at_least: bounds.at_least,
                    at_most: bounds.at_most,
                    value: fixed.value,
                    mc_se: fixed.mc_se,
                    fresh_value: fresh.value,
                    fresh_mc_se: fresh.mc_se,
                    fresh_seed,
                }
            }))?;
        }
        Ok(found.settings)
    }

    fn warnings(
        &self,
        found: &SearchResult,
        between: [f64; 2],
        trials: &[Trial],
    ) -> impl Iterator<Item = String> + use<> {
        let (tuning, slack) = (self.tuning, self.response(trials).slack);
        let seeks_boundary = found.is_reached && tuning.maximise.is_none();
        let warnings = [
            (!found.is_reached && slack >= 0.0).then(|| "every value in the range more than meets the targets. Widen `between`, or give `maximise`.".into()),
            (seeks_boundary && found.boundaries > 1).then(|| format!("the targets are just met at {} values in the range. The chosen value has the highest mean catch.", found.boundaries)),
            (seeks_boundary && slack > 0.02).then(|| "the metric jumps across its target, so the chosen value is the last one that still meets the target.".into()),
            (found.is_reached && between.contains(&found.setting)).then(|| "the best value is at an end of the range, and a better one may lie beyond it. Widen `between`.".into()),
        ];
        warnings.into_iter().flatten()
    }
}
