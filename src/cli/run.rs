//! `mse run`.

use super::progress::Progress;
use super::{ScenarioArguments, print, summary};
use crate::error::Result;
use crate::math::Simd;
use crate::study::{self, Options};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: ScenarioArguments,
    /// The result folder [default: results/<scenario name>]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The number of threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// The widest vector instructions to use; results do not depend on it [default: the CPU's widest]
    #[arg(long, value_name = "SET")]
    simd: Option<Simd>,
}

pub fn run(Arguments { input, out, threads, simd }: &Arguments) -> Result<()> {
    let scenario = input.load()?;
    let out = out.clone().unwrap_or_else(|| Path::new("results").join(scenario.name()));
    simd.iter().for_each(|simd| simd.set_as_widest());
    let options = Options { threads: threads.and_then(|threads| NonZeroUsize::new(threads.into())) };
    let results = study::run(&scenario, &out, &options, &Progress::new(input.quiet))?;
    match (input.json, input.quiet) {
        (true, _) => print(&summary::json(&results)?),
        (false, false) => print(&summary::text(&results)?),
        (false, true) => Ok(()),
    }
}
