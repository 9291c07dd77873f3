//! Validates a scenario, and executes it as a run, a sweep or a tuning.

use super::footprint::Footprint;
use super::journal::Journal;
use super::observer::{Observer, Silent};
use super::prepare::Prepared;
use super::request::RunRequest;
use super::single_run::{finish, run};
use super::validated::Study;
use super::weights::weighted_plan;
use super::{sweep, tuning};
use crate::error::Result;
use crate::management::Commands;
use crate::problem::Problem;
use crate::results::tables::Warning;
use crate::results::{Command, Folder, Manifest, Results, Shard, is_unfinished};
use crate::scenario::{Package, Scenario, Setup};
use std::path::Path;

impl<'a> RunRequest<'a> {
    pub fn execute(&self, scenario: &Scenario) -> Result<Results> {
        self.options.on_threads(|| {
            Study::new(scenario, self.command, self.options.commands(), self.observer)?.execute(self)
        })
    }
}

impl Study {
    pub fn new(
        scenario: &Scenario,
        command: Command,
        commands: Commands,
        observer: &dyn Observer,
    ) -> Result<Self> {
        let setup = Setup::new(scenario, commands);
        let plan = weighted_plan(scenario, &setup)?;
        let prepared = Prepared::new(&plan, &setup)?;
        plan.notes.iter().for_each(|note| observer.warn(note));
        let (cases, swept) = match command {
            Command::Run | Command::Advise | Command::Replay => {
                let unused = [
                    ("sweep", plan.settings.sweep.is_some(), "sweep"),
                    ("tuning", !plan.tunings.is_empty(), "tune"),
                ];
                for (table, _, subcommand) in unused.into_iter().filter(|&(_, is_given, _)| is_given) {
                    observer.warn(&Warning {
                        subject: table.into(),
                        message: format!("`mse run` ignores this table. Use `mse {subcommand}` to apply it."),
                    });
                }
                (0, Vec::new())
            }
            Command::Sweep => sweep::validate(scenario, &plan, &setup, observer)?,
            Command::Tune => tuning::validate(scenario, &plan, &setup).map(|()| (0, Vec::new()))?,
        };
        let package = Package::new(&plan, command, &swept);
        let mut manifest = Manifest::new(command, &plan.title, plan.seed);
        manifest.unit = plan.settings.data.unit.clone();
        manifest.replicates = (!prepared.models.is_empty()).then_some(plan.horizon.replicates);
        manifest.written_replicates =
            plan.settings.output.replicates.filter(|&count| count < plan.horizon.replicates);
        manifest.weights = prepared.models.iter().map(|model| (model.name.clone(), model.weight)).collect();
        manifest.robustness = plan.settings.robustness_set().map(str::to_owned).collect();
        package.describe(&mut manifest);
        Ok(Self { plan, prepared, setup, package, manifest, cases })
    }

    /// Prepares the study as `mse run` would, and validates any sweep and tuning.
    pub fn checked(scenario: &Scenario, observer: &dyn Observer) -> Result<Self> {
        let mut study = Self::new(scenario, Command::Run, Commands::Idle, &Silent)?;
        study.plan.notes.iter().for_each(|note| observer.warn(note));
        if study.plan.settings.sweep.is_some() {
            study.cases = sweep::validate(scenario, &study.plan, &study.setup, observer)?.0;
        }
        if !study.plan.tunings.is_empty() {
            tuning::validate(scenario, &study.plan, &study.setup)?;
        }
        Ok(study)
    }

    /// Writes a copy of the scenario and its inputs, so that cluster jobs are unaffected by later changes to
    /// the originals.
    pub fn freeze(&self, folder: &Path) -> Result<Results> {
        let mut folder = Folder::create(folder, self.manifest.clone(), false)?;
        self.package.write(&mut folder)?;
        folder.commit()
    }

    /// Refuses a run that would overwrite the stored result that a check compares it with, because the check
    /// would then always pass on a second run.
    fn check_keeps_stored_results(&self, out: &Path) -> Result<()> {
        let is_out = |stored: &Path| {
            stored.canonicalize().is_ok_and(|stored| stored.parent() == out.canonicalize().ok().as_deref())
        };
        match self.plan.checks.iter().find(|check| check.stored_at().is_some_and(is_out)) {
            Some(check) => {
                let problem = Problem::new(
                    "the run would replace the result that it is checked against",
                    "copy that result elsewhere, or choose another --out",
                );
                Err(self.plan.locate(problem.under(&["checks", &check.name, "stored"])))
            }
            None => Ok(()),
        }
    }

    /// Refuses a run that would not fit in memory or on the disk.
    fn check_capacity(&self, request: &RunRequest) -> Result<()> {
        let footprint = Footprint::of(&self.plan, &self.prepared, rayon::current_num_threads());
        // A sweep, a common shard and a tuning's shard write no tables by replicate, and a resumed run has written a part
        // of its result already.
        let is_partial =
            request.shard.is_some_and(|shard| shard == Shard::COMMON || request.command == Command::Tune);
        let writes_all = request.command != Command::Sweep
            && !is_partial
            && !(request.options.resume && is_unfinished(request.out));
        let share = 1.0 / request.shard.map_or(1, |shard| shard.of) as f64;
        footprint.check(&self.plan, writes_all.then_some(request.out), share)
    }

    pub(super) fn execute(mut self, request: &RunRequest) -> Result<Results> {
        self.manifest.shard = request.shard;
        self.check_division(request)?;
        self.check_keeps_stored_results(request.out)?;
        if request.options.resume
            && let Some(done) = Folder::finished(request.out, &self.manifest)?
        {
            return Ok(done);
        }
        self.check_capacity(request)?;
        if self.plan.settings.output.is_parquet() {
            Folder::check_room_for_parquet(request.out)?;
        }
        let mut folder = Folder::create(request.out, self.manifest.clone(), request.options.resume)?;
        if folder.had_work() && !request.options.resume {
            request.observer.warn(&Warning::new(
                "output",
                "folder",
                "the unfinished work of an earlier run was discarded. Use --resume to continue an interrupted run.".into(),
            ));
        }
        self.package.write(&mut folder)?;
        let chunks = folder.chunks(request.shards.iter().chain(request.common));
        let mut journal = Journal::new(&chunks, request.observer);
        match request.command {
            _ if request.shard == Some(Shard::COMMON) => self.make_common_work(&mut journal)?,
            Command::Run | Command::Advise | Command::Replay => {
                run(&self.plan, self.prepared, &self.package, request, &mut folder, &mut journal)?
            }
            Command::Sweep => sweep::run(&self, request.shard, &mut folder, &mut journal)?,
            Command::Tune => tuning::run(&self, request, &mut folder, &mut journal)?,
        }
        if let Some(shard) = request.shard {
            folder.keep_chunks(match request.command {
                Command::Sweep if shard != Shard::COMMON => sweep::CHUNK_PREFIX,
                Command::Tune if shard != Shard::COMMON => tuning::CHUNK_PREFIX,
                _ => "",
            })?;
            return folder.commit();
        }
        finish(folder, journal, &self.plan.settings.output)
    }
}
