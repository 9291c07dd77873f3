//! `mse verify`.

use super::options::{Machine, Permission, Voice};
use crate::error::{ErrorKind, Result};
use crate::results::{LARGEST_MEGABYTES, Results};
use crate::study::{self, TOLERANCE};
use serde_json::json;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// A result folder, or its archive
    result: PathBuf,
    /// The relative difference allowed in each number, if another version of mse made the result
    #[arg(long, value_name = "SHARE", default_value_t = TOLERANCE, value_parser = share)]
    tolerance: f64,
    /// The maximum unpacked size of an archive
    #[arg(long, value_name = "MB", default_value_t = LARGEST_MEGABYTES)]
    max_size: u64,
    #[command(flatten)]
    permission: Permission,
    #[command(flatten)]
    machine: Machine,
    #[command(flatten)]
    voice: Voice,
}

fn share(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse().ok().filter(|share| (0.0..1.0).contains(share)).ok_or("give a number from 0 to below 1")
}

pub fn verify(
    Arguments { result, tolerance, max_size, permission, machine, voice }: &Arguments,
) -> Result<()> {
    let outcome = Results::open_within(result, *max_size).and_then(|stored| {
        study::verify(
            &stored,
            *tolerance,
            &permission.grant(machine.options()),
            &voice.reporter().without_warnings(),
        )
    });
    match &outcome {
        Ok(finding) => voice.print_sentence(finding, json!({ "verified": true, "finding": finding }))?,
        Err(error) if error.kind() == ErrorKind::Missed => voice.print_summary(
            || Ok(String::new()),
            || Ok(json!({ "verified": false, "finding": error.to_string() })),
        )?,
        Err(_) => {}
    }
    outcome.map(drop)
}
