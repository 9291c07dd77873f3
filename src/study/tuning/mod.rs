//! Tunes each procedure on fixed random numbers, confirms it on fresh ones, and runs the tuned scenario.

mod search;

use super::{Journal, Prepared, RunRequest, Study, stages};
use crate::error::Result;
use crate::problem::Problem;
use crate::results::tables::{Performance, Trial, Tuned, TuningStatus, Warning};
use crate::results::{Command, Folder, TUNED};
use crate::scenario::{Package, Plan, Scenario, Setup, Tuning};
use search::{Found, Response, search};

/// A target is unconfirmed if fresh replicates miss it by this many standard errors of the difference.
const CLEAR_MISS: f64 = 3.0;

pub fn validate(scenario: &Scenario, plan: &Plan, setup: &Setup) -> Result<()> {
    if plan.tunings.is_empty() {
        return Err(
            plan.locate(Problem::new("the scenario has nothing to tune", "add a `[tuning.NAME]` table"))
        );
    }
    for tuning in &plan.tunings {
        let [low, high] = tuning.between;
        // The odd value shows up a parameter that must be whole.
        for setting in [low, high, low + (high - low) / std::f64::consts::PI] {
            let why = if tuning.between.contains(&setting) {
                ""
            } else {
                " (a tuning tries fractions too, so sweep a whole number instead)"
            };
            Plan::new(&scenario.varied([tuning.at(setting)]), setup)
                .map_err(|error| error.within(format!("cannot try {} = {setting}{why}", tuning.key)))?;
        }
    }
    Ok(())
}

pub fn run(study: &Study, order: &RunRequest, folder: &mut Folder, journal: &mut Journal) -> Result<()> {
    let (scenario, mut settings) = (study.package.scenario(), Vec::new());
    for (number, tuning) in study.plan.tunings.iter().enumerate() {
        let setting = Tuner { study, scenario: &scenario, tuning, number }.tune(journal)?;
        settings.push(tuning.at(setting));
    }
    let plan = Plan::new(&scenario.tuned(settings), &study.setup)?;
    let package = Package::new(&plan, Command::Run, &[]);
    // A value that misses its target must not go on under the name of a tuned one.
    if journal.tables.rows::<Tuned>()?.iter().all(|row| row.status != TuningStatus::Unreachable) {
        folder.file(TUNED, &package.text)?;
    }
    super::run(&plan, Prepared::new(&plan, &study.setup)?, &package, order, folder, journal)
}

struct Tuner<'a> {
    study: &'a Study,
    scenario: &'a Scenario,
    tuning: &'a Tuning,
    number: usize,
}

impl Tuner<'_> {
    /// The watched metrics at one setting. The other procedures are left out, which changes nothing for this one.
    fn trial(&self, setting: f64, seed: u64, journal: &Journal) -> Result<Vec<Trial>> {
        let Self { study, tuning, number, .. } = self;
        journal.chunks.get_or_make(&format!("trial-{number}-{seed}-{:x}", setting.to_bits()), || {
            let mut plan =
                Plan::new(&self.scenario.varied([tuning.at(setting), tuning.with_seed(seed)]), &study.setup)?;
            plan.procedures.retain(|procedure| procedure.name == tuning.procedure);
            let rows: Vec<Performance> = stages::in_memory(&plan, &study.setup, journal.chunks)?.rows()?;
            let trial = |metric: &str| {
                let row = rows
                    .iter()
                    .find(|row| row.metric == metric && row.operating_model == tuning.operating_model);
                Trial {
                    tuning: tuning.name.clone(),
                    setting,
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
            // Shares and catches are put on one scale.
            Some((bounds.slack(trial.value) / bounds.at_least.or(bounds.at_most)?.abs().max(1.0)).max(-1e6))
        };
        let gain = trials
            .iter()
            .find(|trial| trial.metric == self.tuning.objective_metric())
            .and_then(|trial| trial.value);
        Response {
            slack: trials.iter().filter_map(slack).fold(f64::MAX, f64::min),
            gain: gain.unwrap_or(-1e40),
        }
    }

    fn tune(&self, journal: &mut Journal) -> Result<f64> {
        let (tuning, seed, mut tried) = (self.tuning, self.study.plan.seed, Vec::new());
        let found = search(tuning.between, tuning.maximise.is_some(), |setting| {
            journal.observer.stage(&format!("{} {setting}", tuning.name), 1);
            let trials = self.trial(setting, seed, journal)?;
            tried.extend(trials.clone());
            Ok(self.response(&trials))
        })?;
        tried.sort_by(|a, b| a.setting.total_cmp(&b.setting));
        journal.tables.table(tried)?;
        let fresh_seed = (seed + 1) % (1 << 63);
        let (fixed, fresh) =
            (self.trial(found.setting, seed, journal)?, self.trial(found.setting, fresh_seed, journal)?);
        let is_missed = |(fixed, fresh): (&Trial, &Trial)| {
            let error =
                [fixed.mc_se, fresh.mc_se].iter().flatten().map(|error| error * error).sum::<f64>().sqrt();
            tuning
                .targets
                .get(&fresh.metric)
                .is_some_and(|bounds| bounds.slack(fresh.value) < -CLEAR_MISS * error)
        };
        let status = match found.is_reached {
            false => TuningStatus::Unreachable,
            true if fixed.iter().zip(&fresh).any(is_missed) => TuningStatus::Unconfirmed,
            true => TuningStatus::Met,
        };
        self.warnings(&found, &fixed)
            .for_each(|message| journal.warn(Warning::new("tuning", &tuning.name, message)));
        journal.tables.table(fixed.into_iter().zip(fresh).map(|(fixed, fresh)| {
            let bounds = tuning.targets.get(&fixed.metric).copied().unwrap_or_default();
            Tuned {
                tuning: fixed.tuning,
                key: tuning.key.to_string(),
                setting: found.setting,
                status,
                metric: fixed.metric,
                at_least: bounds.at_least,
                at_most: bounds.at_most,
                value: fixed.value,
                mc_se: fixed.mc_se,
                fresh_value: fresh.value,
                fresh_mc_se: fresh.mc_se,
                fresh_seed,
            }
        }))?;
        Ok(found.setting)
    }

    fn warnings(&self, found: &Found, trials: &[Trial]) -> impl Iterator<Item = String> + use<> {
        let (tuning, slack) = (self.tuning, self.response(trials).slack);
        let seeks_an_edge = found.is_reached && tuning.maximise.is_none();
        let warnings = [
            (!found.is_reached && slack >= 0.0).then(|| "every value in the range more than meets the targets. Widen `between`, or give `maximise`.".into()),
            (seeks_an_edge && found.edges > 1).then(|| format!("the targets are just met at {} places in the range, and this one has the highest mean catch.", found.edges)),
            (seeks_an_edge && slack > 0.02).then(|| "the outcome jumps past the target, so this is the last value on its feasible side.".into()),
            (found.is_reached && tuning.between.contains(&found.setting)).then(|| "the best value is at an end of the range, and a better one may lie past it. Widen `between`.".into()),
        ];
        warnings.into_iter().flatten()
    }
}
