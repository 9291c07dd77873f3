//! `mse advise`.

use super::options::{Input, Machine, Permission, Voice};
use super::summary;
use crate::error::Result;
use crate::results::{Command, Results};
use crate::study::{self, AdviceRequest};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// The procedure to apply, if the scenario has several
    #[arg(long, value_name = "NAME")]
    procedure: Option<String>,
    /// The year of the TAC [default: the last year of data plus the procedure's data_lag]
    #[arg(long, value_parser = clap::value_parser!(i32).range(0..=9999))]
    year: Option<i32>,
    /// The TAC in force in the previous management cycle
    #[arg(long, value_name = "TAC", value_parser = amount)]
    last_tac: Option<f64>,
    /// The evaluation that tested the procedure, to check for exceptional circumstances [default: SCENARIO, if it is a result]
    #[arg(long, value_name = "DIR")]
    results: Option<PathBuf>,
    /// The central fraction of the simulated values that defines their range
    #[arg(long, value_name = "SHARE", default_value_t = 0.95, value_parser = level)]
    level: f64,
    /// The folder for the advice [default: results/<scenario name>-advice]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    permission: Permission,
    #[command(flatten)]
    machine: Machine,
    #[command(flatten)]
    voice: Voice,
}

fn amount(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|tac| (0.0..1e30).contains(tac))
        .ok_or("give a number of 0 or more, with no separators")
}

fn level(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|&share| share > 0.0 && share <= 1.0)
        .ok_or("give a number above 0, and at most 1")
}

pub fn advise(arguments: &Arguments) -> Result<()> {
    let Arguments { input, year, last_tac, level, voice, .. } = arguments;
    let mut scenario = input.load()?;
    let stored = scenario
        .is_stored()
        .then(|| Results::read(&input.scenario))
        .transpose()?
        .filter(|results| results.manifest.command != Command::Advise);
    if let Some(results) = &stored {
        scenario = scenario.with_tuned_values(study::tuned_values(results)?);
    }
    let evaluation = arguments.results.as_deref().map(Results::read).transpose()?.or(stored);
    let request = AdviceRequest {
        procedure: arguments.procedure.as_deref(),
        year: *year,
        last_tac: *last_tac,
        evaluation: evaluation.as_ref(),
        level: *level,
    };
    let out =
        arguments.out.clone().unwrap_or_else(|| super::options::result_folder(&input.scenario, "-advice"));
    let options = arguments.permission.grant(arguments.machine.options());
    summary::conclude(
        &options.on_threads(|| study::advise(&scenario, &request, &out, &options, &voice.reporter()))?,
        voice,
    )
}
