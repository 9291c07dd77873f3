//! Carries out a scenario: a run, a sweep or a tuning; whole, in shards, or again.

mod analyses;
mod capacity;
mod decisions;
mod diagnostics;
mod evaluation;
mod fits;
mod footprint;
mod journal;
mod merge;
mod ordered;
mod pilot;
mod prepare;
mod projections;
mod samples;
mod stages;
mod sweep;
mod tuning;
mod verify;

pub use decisions::{AdviceRequest, ReplaySelection, advise, replay, tuned_values};
pub use footprint::Footprint;
pub use journal::Observer;
pub use merge::merge;
pub use pilot::{CpuTime, cpu_time};
pub use prepare::Prepared;
pub use verify::{TOLERANCE, verify};

use crate::checks;
use crate::error::{Error, Result};
use crate::management::Commands;
use crate::problem::Problem;
use crate::results::tables::Warning;
use crate::results::{Command, Folder, Manifest, Results, Shard, TableSet, is_unfinished};
use crate::scenario::{Case, Package, Plan, Scenario, Setup, dotted_key};
use evaluation::Destination;
use journal::{Journal, Silent, batches_by_chunk};
use std::num::NonZeroUsize;
use std::path::Path;

/// How a run is carried out. Nothing here changes its results.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The number of threads. By default, one for each core.
    pub threads: Option<NonZeroUsize>,
    /// Whether to go on from the work that a run which was cut short left for the same folder.
    pub resume: bool,
    /// Whether the scripts of `kind = "command"` rules may be run. Without it, a scenario that has one is refused.
    pub allow_commands: bool,
}

impl Options {
    pub(crate) fn commands(&self) -> Commands {
        if self.allow_commands { Commands::Allowed } else { Commands::Refused }
    }

    pub(crate) fn on_threads<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let threads = self.threads.or(std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        pool.map_err(|error| Error::Failure(format!("cannot start {threads} threads: {error}")))?
            .install(work)
    }
}

impl Scenario {
    /// Validates the scenario and its data, fits its estimators, and returns what a run would warn of so far.
    pub fn check(&self) -> Result<Vec<Warning>> {
        Ok(Study::checked(self, &Silent)?.prepared.warnings)
    }

    /// Does all that the scenario declares, and writes the results to the folder `out`. A missed check
    /// is no error here: ask [`Results::verdict`].
    pub fn run(&self, out: impl AsRef<Path>, options: &Options) -> Result<Results> {
        RunRequest::new(Command::Run, out.as_ref(), options).execute(self)
    }

    /// Runs every case of its `[sweep]`.
    pub fn sweep(&self, out: impl AsRef<Path>, options: &Options) -> Result<Results> {
        RunRequest::new(Command::Sweep, out.as_ref(), options).execute(self)
    }

    /// Makes the searches of its `[tuning]`, and runs the tuned scenario.
    pub fn tune(&self, out: impl AsRef<Path>, options: &Options) -> Result<Results> {
        RunRequest::new(Command::Tune, out.as_ref(), options).execute(self)
    }
}

/// What is to be done with a scenario.
pub struct RunRequest<'a> {
    pub command: Command,
    pub out: &'a Path,
    pub options: &'a Options,
    pub observer: &'a dyn Observer,
    pub shard: Option<Shard>,
    /// The shards that have done the work, for a merge.
    pub shards: &'a [Results],
}

impl<'a> RunRequest<'a> {
    pub fn new(command: Command, out: &'a Path, options: &'a Options) -> Self {
        Self { command, out, options, observer: &Silent, shard: None, shards: &[] }
    }

    pub fn execute(&self, scenario: &Scenario) -> Result<Results> {
        self.options.on_threads(|| {
            Study::new(scenario, self.command, self.options.commands(), self.observer)?.execute(self)
        })
    }
}

/// A scenario that has passed every check, before any long work.
pub struct Study {
    pub plan: Plan,
    pub prepared: Prepared,
    setup: Setup,
    package: Package,
    pub manifest: Manifest,
    /// The cases of its sweep.
    pub cases: usize,
}

impl Study {
    pub fn new(
        scenario: &Scenario,
        command: Command,
        commands: Commands,
        observer: &dyn Observer,
    ) -> Result<Self> {
        let setup = Setup::new(scenario, commands);
        let plan = Plan::new(scenario, &setup)?;
        let prepared = Prepared::new(&plan, &setup)?;
        plan.notes.iter().for_each(|note| observer.warn(note));
        let (cases, swept) = match command {
            Command::Run => {
                let unused = [
                    ("sweep", plan.settings.sweep.is_some(), "sweep"),
                    ("tuning", !plan.tunings.is_empty(), "tune"),
                ];
                for (table, _, own) in unused.into_iter().filter(|&(_, is_given, _)| is_given) {
                    observer.warn(&Warning {
                        subject: table.into(),
                        message: format!("this is a plain run, which leaves it out. `mse {own}` uses it."),
                    });
                }
                (0, Vec::new())
            }
            Command::Advise | Command::Replay => {
                return Err(Error::Input("advice and replays are not rerun from their folders: give the command that made them again".into()));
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

    /// The study of a run, with any sweep and tuning validated too.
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

    /// The most shards that each have something to do.
    pub fn max_shards(&self) -> usize {
        let replicates =
            self.prepared.analyses.values().map(|analysis| analysis.refits()).chain(self.manifest.replicates);
        if self.cases > 0 { self.cases } else { batches_by_chunk(replicates.max().unwrap_or(0)).len().max(1) }
    }

    /// Writes the scenario and its inputs alone, for jobs to run from whatever becomes of the originals.
    pub fn freeze(&self, folder: &Path) -> Result<Results> {
        let mut folder = Folder::create(folder, self.manifest.clone(), false)?;
        self.package.write(&mut folder)?;
        folder.commit()
    }

    /// A result that replaced the one that it is checked against would pass on the second try.
    fn check_apart_from_stored(&self, out: &Path) -> Result<()> {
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
    fn check_capacity(&self, order: &RunRequest) -> Result<()> {
        let footprint = Footprint::of(&self.plan, &self.prepared, rayon::current_num_threads());
        // A sweep writes no tables by replicate, and a resumed run has written a part of its result already.
        let writes_all =
            order.command != Command::Sweep && !(order.options.resume && is_unfinished(order.out));
        let share = 1.0 / order.shard.map_or(1, |shard| shard.of) as f64;
        footprint.check(&self.plan, writes_all.then_some(order.out), share)
    }

    fn execute(mut self, order: &RunRequest) -> Result<Results> {
        self.manifest.shard = order.shard;
        self.check_apart_from_stored(order.out)?;
        if order.options.resume
            && let Some(done) = Folder::finished(order.out, &self.manifest)?
        {
            return Ok(done);
        }
        self.check_capacity(order)?;
        let mut folder = Folder::create(order.out, self.manifest.clone(), order.options.resume)?;
        if folder.had_work() && !order.options.resume {
            order.observer.warn(&Warning::new(
                "output",
                "folder",
                "it had unfinished work, which is dropped. --resume goes on from such work.".into(),
            ));
        }
        self.package.write(&mut folder)?;
        let (chunks, has_report) =
            (folder.chunks(order.shards), self.plan.settings.output.report.unwrap_or(true));
        let mut journal = Journal::new(&chunks, order.observer);
        match order.command {
            Command::Run | Command::Advise | Command::Replay => {
                run(&self.plan, self.prepared, &self.package, order, &mut folder, &mut journal)?
            }
            Command::Sweep => sweep::run(&self, order.shard, &mut folder, &mut journal)?,
            Command::Tune => tuning::run(&self, order, &mut folder, &mut journal)?,
        }
        if order.shard.is_some() {
            folder.keep_chunks(if order.command == Command::Sweep { sweep::CHUNK_PREFIX } else { "" })?;
            return folder.commit();
        }
        finish(folder, journal, has_report)
    }
}

fn finish(mut folder: Folder, journal: Journal, has_report: bool) -> Result<Results> {
    folder.add(&journal.close()?)?;
    for (name, text) in crate::report::draw(&folder.so_far(), has_report)? {
        folder.file(&name, text)?;
    }
    folder.commit()
}

fn run(
    plan: &Plan,
    prepared: Prepared,
    package: &Package,
    order: &RunRequest,
    folder: &mut Folder,
    journal: &mut Journal,
) -> Result<()> {
    order.shards.iter().try_for_each(|shard| folder.append_shard(shard))?;
    stages::run(
        plan,
        prepared,
        Some(Destination { folder, shard: order.shard, is_merged: !order.shards.is_empty() }),
        journal,
    )?;
    journal.tables.table(package.candidates(plan))?;
    let judged = judge(plan, &Case::unchanged(), &package.settings(), &journal.tables)?;
    journal.tables.extend(judged);
    Ok(())
}

/// The table of the checks on a run, or on one case. `base` is the scenario's own settings.
fn judge(plan: &Plan, case: &Case, base: &toml::Value, tables: &TableSet) -> Result<TableSet> {
    let setting = |key: &str| dotted_key(key).map_or(String::new(), |key| case.cell(&key, base));
    let (case, mut judged) =
        (checks::Case { name: &case.name, tables, setting: &setting }, TableSet::default());
    plan.checks.iter().try_for_each(|check| judged.table(check.judge(&case)?)).map(|()| judged)
}
