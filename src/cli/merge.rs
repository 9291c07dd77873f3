//! `mse merge`.

use super::options::{Machine, Permission, Voice};
use super::summary;
use crate::error::Result;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder of each shard, in any order
    #[arg(required = true, value_name = "DIR")]
    shards: Vec<PathBuf>,
    /// The result folder
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    permission: Permission,
    #[command(flatten)]
    machine: Machine,
    #[command(flatten)]
    voice: Voice,
}

pub fn merge(Arguments { shards, out, permission, machine, voice }: &Arguments) -> Result<()> {
    let options = permission.grant(machine.options());
    let results = crate::study::merge(shards, out, &options, &voice.reporter())?;
    summary::conclude(&results, voice)
}
