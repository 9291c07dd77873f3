//! Calls Slurm's programs for `mse submit`. Arguments are passed directly, without a shell.

use crate::error::{Error, Result};
use std::path::Path;
use std::process::{Command, Stdio};

/// Slurm's default for `MaxArraySize`.
const MAX_ARRAY_SIZE: usize = 1001;

/// Runs a Slurm program and returns its standard output.
fn run_program(program: &str, arguments: &[impl AsRef<std::ffi::OsStr>]) -> Result<String> {
    let mut command = Command::new(program);
    // Variables such as SQUEUE_STATES would hide some of the jobs.
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("SQUEUE_")) {
        command.env_remove(name);
    }
    let output = command.args(arguments).stdin(Stdio::null()).output().map_err(|error| {
        Error::failure(format!(
            "cannot run {program}: {error}\n  fix: submit from a machine that has Slurm, or use --dry-run"
        ))
    })?;
    match output.status.success() {
        true => Ok(String::from_utf8_lossy(&output.stdout).into()),
        false => Err(Error::failure(format!(
            "{program} refused: {}",
            String::from_utf8_lossy(&output.stderr).trim()
        ))),
    }
}

/// Returns the option that directs a command to a cluster, if a cluster is named.
pub fn on_cluster(cluster: Option<&str>) -> Option<String> {
    cluster.map(|name| format!("--clusters={name}"))
}

/// Returns the value of the last `--clusters` or `-M` among the sbatch options.
pub fn named_clusters(options: &[String]) -> Option<&str> {
    let value = |(position, option): (usize, &String)| match option.as_str() {
        "-M" | "--clusters" | "--cluster" => options.get(position + 1).map(String::as_str),
        _ => ["--clusters=", "--cluster=", "-M"]
            .iter()
            .find_map(|prefix| options[position].strip_prefix(prefix)),
    };
    options.iter().enumerate().filter_map(value).next_back()
}

/// Returns the highest array index that all of these clusters allow. Indices start at 1.
pub fn max_array_index(clusters: Option<&str>) -> usize {
    let on_each =
        clusters.and_then(|names| names.split(',').map(|name| max_array_index_on(Some(name))).min());
    on_each.unwrap_or_else(|| max_array_index_on(None))
}

fn max_array_index_on(cluster: Option<&str>) -> usize {
    let arguments: Vec<String> =
        on_cluster(cluster).into_iter().chain(["show".into(), "config".into()]).collect();
    let config = run_program("scontrol", &arguments).unwrap_or_default();
    let setting = |name: &str| {
        let rest = config.split_once(name)?.1.trim_start_matches([' ', '=']);
        rest.split(|c: char| !c.is_ascii_digit()).next()?.parse::<usize>().ok()
    };
    setting("MaxArraySize")
        .unwrap_or(MAX_ARRAY_SIZE)
        .saturating_sub(1)
        .min(setting("max_array_tasks").unwrap_or(usize::MAX))
        .max(1)
}

/// A job, as `sbatch --parsable` reports it: `id` or `id;cluster`. An id is unique only within its cluster.
#[derive(Clone)]
pub struct JobId {
    pub id: String,
    pub cluster: Option<String>,
}

impl JobId {
    fn parse(line: &str) -> Option<Self> {
        let (id, cluster) =
            line.trim().split_once(';').map_or((line.trim(), None), |(id, name)| (id, Some(name)));
        let cluster = cluster.filter(|name| !name.is_empty()).map(str::to_owned);
        id.parse::<u64>().is_ok().then(|| Self { id: id.into(), cluster })
    }
}

impl std::fmt::Display for JobId {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&self.id)?;
        self.cluster.iter().try_for_each(|cluster| write!(f, ";{cluster}"))
    }
}

pub fn submit(arguments: &[String]) -> Result<JobId> {
    let answer = run_program("sbatch", arguments)?;
    // A site's wrapper may print other words before the reply.
    let job = answer.split_whitespace().rev().find_map(JobId::parse);
    job.ok_or_else(|| Error::failure(format!("sbatch gave no job id: {:?}", answer.trim())))
}

/// Returns the command that cancels the listed jobs that are still pending or running, or `None` if there are
/// none. `jobs` has a line for each job, and all the jobs are on one cluster.
pub fn cancellation_of_active(jobs: &str) -> Result<Option<String>> {
    let jobs: Vec<JobId> = jobs.lines().filter_map(JobId::parse).collect();
    let Some(cluster) = jobs.first().map(|job| on_cluster(job.cluster.as_deref())) else { return Ok(None) };
    // Without --all, squeue leaves out the jobs in hidden partitions.
    let options = ["--all", "--noheader", "--format=%F"].map(String::from);
    let queue = run_program("squeue", &options.into_iter().chain(cluster.clone()).collect::<Vec<_>>())?;
    let is_active = |id: &String| queue.lines().any(|line| line.trim() == id);
    let active: Vec<String> = jobs.into_iter().map(|job| job.id).filter(is_active).collect();
    let words = ["scancel".into()].into_iter().chain(cluster).chain(active.iter().cloned());
    Ok((!active.is_empty()).then(|| words.collect::<Vec<_>>().join(" ")))
}

/// Returns the sbatch options that start a job once these jobs have succeeded, and cancel it if one fails.
pub fn waiting_for(jobs: &[String]) -> Vec<String> {
    let options = [format!("--dependency=afterok:{}", jobs.join(":")), "--kill-on-invalid-dep=yes".into()];
    options.into_iter().filter(|_| !jobs.is_empty()).collect()
}

/// Formats increasing numbers as a Slurm list, such as `1-3,7`.
pub fn ranges(numbers: &[usize]) -> String {
    let range = |run: &[usize]| {
        if let [first, .., last] = run { format!("{first}-{last}") } else { run[0].to_string() }
    };
    numbers.chunk_by(|a, b| a + 1 == *b).map(range).collect::<Vec<_>>().join(",")
}

/// Quotes text, where needed, so that a shell reads it as one word.
pub fn quoted(text: &str) -> String {
    match !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || "-_./=:,%".contains(c)) {
        true => text.into(),
        false => format!("'{}'", text.replace('\'', r"'\''")),
    }
}

/// Returns the sbatch options that put a job's log in `folder`, under a name made from `pattern`.
///
/// Slurm reads `%` anywhere in the full path as the start of a pattern, so it is doubled. A backslash must be
/// doubled too, and it disables all patterns, so the jobs then append to one log called `shared_name`.
pub fn log_options(folder: &Path, pattern: &str, shared_name: &str) -> Vec<String> {
    let folder = folder.display().to_string();
    if folder.contains('\\') {
        vec![
            format!("--output={}/{shared_name}.log", folder.replace('\\', r"\\")),
            "--open-mode=append".into(),
        ]
    } else {
        vec![format!("--output={}/{pattern}.log", folder.replace('%', "%%"))]
    }
}
