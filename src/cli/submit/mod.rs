//! `mse submit`: submits a Slurm job for any common work, a job array of shards that waits for it, and a merge job that
//! waits for the shards.

mod slurm;

use super::options::{Input, Permission, Voice};
use crate::error::{Error, Result};
use crate::results::{Command, Folder, Manifest, Results, Shard, write_whole};
use crate::study::{Footprint, Study};
use crate::units::plural;
use slurm::{JobId, quoted, ranges};
use std::io::Write;
use std::path::{Path, PathBuf};

/// The names, in the working folder, of the scenario's copy, the number of shards, and the last job ids.
const FROZEN: &str = "scenario";
const SHARD_COUNT: &str = "shards";
const JOBS: &str = "jobs";
const COMMON: &str = "shard-common";
const THREADS: &str = r#"--threads "${SLURM_CPUS_PER_TASK:-1}""#;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// The number of jobs to split the work into
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=Shard::MOST as i64))]
    shards: u32,
    /// Run the cases of the scenario's [sweep]
    #[arg(long)]
    sweep: bool,
    /// Run the trials of the scenario's [tuning]
    #[arg(long, conflicts_with = "sweep")]
    tune: bool,
    /// The result folder, with the shards and logs beside it in DIR.shards [default: results/<scenario name>]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Show the commands and the scripts without writing or submitting anything
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    permission: Permission,
    #[command(flatten)]
    voice: Voice,
    #[command(flatten)]
    resources: Resources,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Passed on to sbatch")]
struct Resources {
    /// The partition
    #[arg(long)]
    partition: Option<String>,
    /// The account to charge
    #[arg(long)]
    account: Option<String>,
    /// The time limit of each job
    #[arg(long)]
    time: Option<String>,
    /// The memory of each job
    #[arg(long)]
    mem: Option<String>,
    /// The number of cores, and so of threads, for each job
    #[arg(long, value_name = "N", alias = "threads")]
    cpus_per_task: Option<std::num::NonZeroU16>,
    /// Any other options of sbatch, after --
    #[arg(last = true, value_name = "SBATCH_OPTION")]
    others: Vec<String>,
}

impl Resources {
    fn options(&self) -> Result<Vec<String>> {
        let reserved = ["--array", "-a", "--dependency", "-d", "--chdir", "-D", "--wrap", "--test-only"];
        let is_reserved = |given: &&String| {
            reserved.iter().any(|option| {
                given
                    .strip_prefix(option)
                    .is_some_and(|rest| option.len() == 2 || rest.is_empty() || rest.starts_with('='))
            })
        };
        if let Some(given) = self.others.iter().find(is_reserved) {
            return Err(Error::input(
                "this sbatch option conflicts with the options that mse sets",
                given,
                "leave it out",
            ));
        }
        let cores = self.cpus_per_task.map(|count| count.to_string());
        let named = [
            ("partition", &self.partition),
            ("account", &self.account),
            ("time", &self.time),
            ("mem", &self.mem),
            ("cpus-per-task", &cores),
        ];
        Ok(named
            .into_iter()
            .filter_map(|(name, value)| Some(format!("--{name}={}", value.as_ref()?)))
            .chain(self.others.iter().cloned())
            .collect())
    }
}

struct Job {
    script: String,
    command: String,
    /// The sbatch options that are specific to this job.
    options: Vec<String>,
}

/// A submission to Slurm. Its paths are absolute, because the jobs start in another folder.
struct Submission<'a> {
    manifest: &'a Manifest,
    shards: usize,
    program: String,
    out: String,
    work: PathBuf,
    resources: Vec<String>,
    allows_commands: bool,
    has_common_work: bool,
}

fn path_text(path: std::io::Result<PathBuf>) -> Result<String> {
    let path = path
        .map_err(|error| Error::failure(format!("cannot find a full path: {error}")))?
        .components()
        .collect::<PathBuf>();
    path.to_str().map(str::to_owned).ok_or_else(|| {
        Error::input("a job's script cannot hold this path", path.display(), "use one that is valid UTF-8")
    })
}

pub fn submit(arguments: &Arguments) -> Result<()> {
    let (scenario, voice) = (arguments.input.load()?, &arguments.voice);
    let command = match () {
        () if arguments.sweep => Command::Sweep,
        () if arguments.tune => Command::Tune,
        () => Command::Run,
    };
    let study = Study::new(
        &scenario,
        command,
        arguments.permission.grant(Default::default()).commands(),
        &voice.reporter(),
    )?;
    study.check_divisible()?;
    let shards = arguments.shards as usize;
    if shards > study.max_shards() {
        let message = format!(
            "this work has only {}, so some shards would have nothing to do",
            plural(study.max_shards(), "piece")
        );
        return Err(Error::input(
            message,
            format!("--shards {shards}"),
            &format!("give at most {}", study.max_shards()),
        ));
    }
    let out = path_text(std::path::absolute(
        arguments.out.clone().unwrap_or_else(|| arguments.input.default_out(&scenario)),
    ))?;
    let (program, resources) = (path_text(std::env::current_exe())?, arguments.resources.options()?);
    let submission = Submission {
        manifest: &study.manifest,
        shards,
        program,
        work: format!("{out}.shards").into(),
        out,
        resources,
        allows_commands: arguments.permission.allow_commands,
        has_common_work: shards > 1 && study.has_common_work(),
    };
    let (out, work) = (&submission.out, &submission.work);
    if Folder::finished(out.as_ref(), &study.manifest).is_ok_and(|done| done.is_some()) {
        return voice.print_sentence(
            &format!("Nothing is missing: the result is in {out}."),
            serde_json::json!({ "out": out, "jobs": [] }),
        );
    }
    Folder::check_room(out.as_ref(), &study.manifest)?;
    if study.plan.settings.output.is_parquet() {
        Folder::check_room_for_parquet(out.as_ref())?;
    }
    submission.check_earlier()?;
    if command == Command::Run && !work.exists() {
        // The shards and their merge each hold the whole result.
        let shortage = Footprint::of(&study.plan, &study.prepared, 1).disk_shortage(out.as_ref(), 2.0);
        shortage.map_or(Ok(()), |problem| Err(study.plan.locate(problem)))?;
    }
    let missing: Vec<usize> = (1..=shards)
        .filter(|&number| !submission.is_done(Shard { number, of: shards }, &format!("shard-{number}")))
        .collect();
    if arguments.dry_run {
        let mut text = String::new();
        let jobs = submission.send(&missing, |job, options| {
            let line: Vec<String> = options.iter().map(|option| quoted(option)).collect();
            text += &format!(
                "sbatch {}\n{}\n",
                line.join(" "),
                submission.script(job).lines().map(|line| format!("    {line}\n")).collect::<String>()
            );
            Ok(JobId { id: job.script.trim_end_matches(".sh").to_uppercase(), cluster: None })
        })?;
        return voice.print_summary(
            || Ok(text.clone()),
            || Ok(serde_json::json!({ "out": out, "shards": missing, "jobs": jobs, "commands": text })),
        );
    }
    let write =
        |name: &str, text: &str| write_whole(&work.join(name), |file| file.write_all(text.as_bytes()));
    study.freeze(&work.join(FROZEN))?;
    write(SHARD_COUNT, &shards.to_string())?;
    let mut sent = String::new();
    let jobs = submission.send(&missing, |job, options| {
        write(&job.script, &submission.script(job))?;
        let id = slurm::submit(options)?;
        sent += &format!("{id}\n");
        write(JOBS, &sent).map(|()| id)
    })?;
    let sentence = format!(
        "Sent {} of {shards}, and the merge, as the jobs {}. The result will be in {out}, and the logs in {}. If any job fails, repeat this command.",
        plural(missing.len(), "shard"),
        jobs.join(", "),
        work.display()
    );
    voice.print_sentence(&sentence, serde_json::json!({ "out": out, "shards": missing, "jobs": jobs }))
}

impl Submission<'_> {
    /// Refuses a working folder that holds other work, or whose jobs are still in the queue.
    fn check_earlier(&self) -> Result<()> {
        let refuse = |message: &str, fix: &str| Err(Error::input(message, self.work.display(), fix));
        let read = |name: &str| std::fs::read_to_string(self.work.join(name)).unwrap_or_default();
        let is_same_scenario = Results::open_part(&self.work.join(FROZEN))
            .is_ok_and(|frozen| frozen.manifest.fingerprint == self.manifest.fingerprint);
        if self.work.exists() && !(is_same_scenario && read(SHARD_COUNT) == self.shards.to_string()) {
            return refuse(
                "this folder holds other work: another scenario, data, version or number of shards",
                "delete it, or choose another --out",
            );
        }
        match slurm::cancellation_of_active(&read(JOBS))? {
            None => Ok(()),
            Some(cancellation) => refuse(
                "the jobs from an earlier submission are still in the queue",
                &format!("wait for them, or run `{cancellation}`"),
            ),
        }
    }

    fn is_done(&self, shard: Shard, folder: &str) -> bool {
        let mut wanted = self.manifest.clone();
        wanted.shard = Some(shard);
        Folder::finished(&self.work.join(folder), &wanted).is_ok_and(|done| done.is_some())
    }

    /// Submits any common work, the arrays of missing shards and the merge job through `sbatch`, and returns the job ids.
    fn send(
        &self,
        missing: &[usize],
        mut sbatch: impl FnMut(&Job, &[String]) -> Result<JobId>,
    ) -> Result<Vec<String>> {
        // A dependency works only within a cluster, so every job follows the first to its cluster.
        let mut cluster: Option<String> = None;
        let mut send = |job: Job| {
            let name: String = self.manifest.title.replace(char::is_control, " ").chars().take(60).collect();
            let common = [
                "--parsable".into(),
                format!("--job-name={name}"),
                format!("--chdir={}", self.work.display()),
            ];
            let script = Path::new(&self.work).join(&job.script).display().to_string();
            let last: Vec<String> =
                slurm::on_cluster(cluster.as_deref()).into_iter().chain([script]).collect();
            let sent = sbatch(&job, &[&common[..], &job.options, &self.resources, &last].concat())?;
            cluster = cluster.take().or(sent.cluster);
            Ok(sent.id)
        };
        let max_index = slurm::max_array_index(slurm::named_clusters(&self.resources));
        let mut ids = Vec::new();
        if self.has_common_work && !self.is_done(Shard::COMMON, COMMON) {
            ids.push(send(self.common())?);
        }
        let first = ids.clone();
        for numbers in missing.chunk_by(|a, b| (a - 1) / max_index == (b - 1) / max_index) {
            ids.push(send(self.array(numbers, max_index, &first))?);
        }
        ids.push(send(self.merge(&ids))?);
        Ok(ids)
    }

    /// Returns the line of a script that runs `mse` with these arguments.
    fn mse(&self, arguments: &str) -> String {
        let permission = if self.allows_commands { " --allow-commands" } else { "" };
        format!("exec {} {arguments} {THREADS}{permission}", quoted(&self.program))
    }

    fn common(&self) -> Job {
        let command = self.manifest.command.name();
        Job {
            script: "common.sh".into(),
            command: self.mse(&format!("{command} {FROZEN} --shard common --out {COMMON} --resume")),
            options: slurm::log_options(&self.work, "%j-common", "common"),
        }
    }

    fn array(&self, numbers: &[usize], max_index: usize, after: &[String]) -> Job {
        let offset = (numbers[0] - 1) / max_index * max_index;
        let indices: Vec<usize> = numbers.iter().map(|number| number - offset).collect();
        let common = if self.has_common_work { format!(" --common {COMMON}") } else { String::new() };
        let line = self.mse(&format!(
            "{} {FROZEN} --shard \"$shard/{}\"{common} --out \"shard-$shard\" --resume",
            self.manifest.command.name(),
            self.shards
        ));
        Job {
            script: format!("array-{}.sh", offset / max_index + 1),
            command: format!("shard=$((SLURM_ARRAY_TASK_ID + {offset}))\n{line}"),
            options: [
                vec![format!("--array={}", ranges(&indices))],
                slurm::waiting_for(after),
                slurm::log_options(&self.work, "%A-%a", "shards"),
            ]
            .concat(),
        }
    }

    fn merge(&self, after: &[String]) -> Job {
        Job {
            script: "merge.sh".into(),
            command: self.mse(&format!("merge shard-* --out {}", quoted(&self.out))),
            options: [slurm::waiting_for(after), slurm::log_options(&self.work, "%j-merge", "merge")]
                .concat(),
        }
    }

    fn script(&self, job: &Job) -> String {
        format!("#!/bin/sh\nset -eu\ncd {}\n{}\n", quoted(&self.work.display().to_string()), job.command)
    }
}
