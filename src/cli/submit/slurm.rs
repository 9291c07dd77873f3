//! What `submit` asks of Slurm. Arguments go to its programs as they are, through no shell.

use crate::error::{Error, Result};
use std::process::{Command, Stdio};

/// Slurm's own default.
const MAX_ARRAY_SIZE: usize = 1001;

fn ask(program: &str, arguments: &[impl AsRef<std::ffi::OsStr>]) -> Result<String> {
    let output = Command::new(program).args(arguments).stdin(Stdio::null()).output().map_err(|error| {
        Error::Failure(format!(
            "cannot run {program}: {error}\n  fix: submit from a machine that has Slurm, or use --dry-run"
        ))
    })?;
    match output.status.success() {
        true => Ok(String::from_utf8_lossy(&output.stdout).into()),
        false => Err(Error::Failure(format!(
            "{program} refused: {}",
            String::from_utf8_lossy(&output.stderr).trim()
        ))),
    }
}

/// The highest index that an array may have, where it counts from 1.
pub fn largest_array() -> usize {
    let config = ask("scontrol", &["show", "config"]).unwrap_or_default();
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

/// Returns the job's id.
pub fn submit(arguments: &[String]) -> Result<String> {
    let answer = ask("sbatch", arguments)?;
    let id = answer
        .split_whitespace()
        .last()
        .and_then(|last| last.split(';').next())
        .filter(|id| id.parse::<u64>().is_ok());
    id.map(str::to_owned).ok_or_else(|| Error::Failure(format!("sbatch gave no job id: {:?}", answer.trim())))
}

/// Those of these jobs that still wait or run.
pub fn active(jobs: &str) -> Result<Vec<&str>> {
    if jobs.trim().is_empty() {
        return Ok(Vec::new());
    }
    let queue = ask("squeue", &["--noheader", "--format=%F"])?;
    Ok(jobs.split_whitespace().filter(|job| queue.split_whitespace().any(|queued| queued == *job)).collect())
}

/// Rising numbers as Slurm lists them: `1-3,7`.
pub fn ranges(numbers: &[usize]) -> String {
    let range = |run: &[usize]| {
        if let [first, .., last] = run { format!("{first}-{last}") } else { run[0].to_string() }
    };
    numbers.chunk_by(|a, b| a + 1 == *b).map(range).collect::<Vec<_>>().join(",")
}

/// Text as one word of a shell's command.
pub fn quoted(text: &str) -> String {
    match !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || "-_./=:,%".contains(c)) {
        true => text.into(),
        false => format!("'{}'", text.replace('\'', r"'\''")),
    }
}
