//! `mse replay`.

use super::options::{Machine, Permission, Voice, result_folder};
use super::summary;
use crate::error::Result;
use crate::results::Results;
use crate::study::{self, ReplaySelection};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// A result folder, or its archive
    result: PathBuf,
    /// The replicate, counted from 1
    #[arg(long, value_name = "N")]
    replicate: usize,
    /// Only this procedure
    #[arg(long, value_name = "NAME")]
    procedure: Option<String>,
    /// Only this operating model
    #[arg(long, value_name = "NAME")]
    operating_model: Option<String>,
    /// The case of a sweep
    #[arg(long, value_name = "NAME")]
    case: Option<String>,
    /// The folder for the replay [default: results/<result name>-replicate-N]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    permission: Permission,
    #[command(flatten)]
    machine: Machine,
    #[command(flatten)]
    voice: Voice,
}

pub fn replay(
    Arguments { result, replicate, procedure, operating_model, case, out, permission, machine, voice }: &Arguments,
) -> Result<()> {
    let selection = ReplaySelection {
        replicate: *replicate,
        procedure: procedure.as_deref(),
        operating_model: operating_model.as_deref(),
        case: case.as_deref(),
    };
    let out = out.clone().unwrap_or_else(|| result_folder(result, &format!("-replicate-{replicate}")));
    let (stored, options) = (Results::read(result)?, permission.grant(machine.options()));
    summary::conclude(
        &options.on_threads(|| study::replay(&stored, &selection, &out, &options, &voice.reporter()))?,
        voice,
    )
}
