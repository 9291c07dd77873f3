//! `mse run`, `mse sweep` and `mse tune`.

use super::options::{Input, Machine, Permission, Voice};
use super::progress::Progress;
use super::summary;
use crate::error::{ErrorKind, Result};
use crate::results::{Command, Shard, is_unfinished};
use crate::study::{Options, RunRequest};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// The result folder [default: results/<scenario name>]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Continue an interrupted run from its saved work
    #[arg(long)]
    resume: bool,
    #[command(flatten)]
    permission: Permission,
    #[command(flatten)]
    machine: Machine,
    #[command(flatten)]
    voice: Voice,
}

#[derive(clap::Args)]
pub struct Divisible {
    #[command(flatten)]
    pub arguments: Arguments,
    /// Run only shard I of N, counted from 1; `mse merge` joins the shards
    #[arg(long, value_name = "I/N")]
    pub shard: Option<Shard>,
}

pub fn run(
    command: Command,
    Arguments { input, out, resume, permission, machine, voice }: &Arguments,
    shard: Option<Shard>,
) -> Result<()> {
    let scenario = input.load()?;
    let out = out.clone().unwrap_or_else(|| {
        let mut name = input.default_out(&scenario).into_os_string();
        name.push(shard.map_or(String::new(), |shard| format!("-shard-{}-of-{}", shard.number, shard.of)));
        name.into()
    });
    let options = Options { resume: *resume, ..permission.grant(machine.options()) };
    let results = RunRequest {
        observer: &Progress::new(voice.quiet),
        shard,
        ..RunRequest::new(command, &out, &options)
    }
    .execute(&scenario);
    summary::conclude(
        &results.map_err(|error| match error.kind() {
            ErrorKind::Writing | ErrorKind::Failure if is_unfinished(&out) => {
                error.with_note("The finished work is kept, and --resume continues from it.")
            }
            _ => error,
        })?,
        voice,
    )
}
