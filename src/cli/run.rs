//! `mse run`, `mse sweep` and `mse tune`.

use super::options::{Input, Machine, Permission, Voice};
use super::summary;
use crate::error::{ErrorKind, Result};
use crate::results::{Command, Results, Shard, is_unfinished};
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
    /// Run only shard I of N, counted from 1, or the `common` work that every shard needs; `mse merge` joins the shards
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// The folder of the common shard, whose work this shard does not repeat
    #[arg(long, value_name = "DIR", requires = "shard")]
    common: Option<PathBuf>,
    #[command(flatten)]
    permission: Permission,
    #[command(flatten)]
    machine: Machine,
    #[command(flatten)]
    voice: Voice,
}

pub fn run(command: Command, arguments: &Arguments) -> Result<()> {
    let &Arguments { ref input, ref out, resume, shard, ref common, ref permission, ref machine, ref voice } =
        arguments;
    let scenario = input.load()?;
    let out = out.clone().unwrap_or_else(|| {
        let mut name = input.default_out(&scenario).into_os_string();
        name.push(match shard {
            None => String::new(),
            Some(Shard::COMMON) => "-shard-common".into(),
            Some(Shard { number, of }) => format!("-shard-{number}-of-{of}"),
        });
        name.into()
    });
    let common = common.as_deref().map(Results::open_part).transpose()?;
    let options = Options { resume, ..permission.grant(machine.options()) };
    let results = RunRequest {
        observer: &voice.reporter(),
        shard,
        common: common.as_ref(),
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
