//! The command line: arguments, progress, terminal output and exit status.

mod check;
mod progress;
mod run;
mod summary;

use crate::error::{Error, Result};
use crate::scenario::Scenario;
use clap::{Args, Parser, Subcommand};
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

/// Fisheries management strategy evaluation
#[derive(Parser)]
#[command(
    name = "mse",
    version,
    after_help = "Example:\n  mse run scenarios/swordfish.toml --set simulation.replicates=100"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Do all that a scenario declares: fits, uncertainty, projections and the closed loop
    Run(run::Arguments),
    /// Validate a scenario and its data, and say what a run would do
    Check(ScenarioArguments),
    /// Print the JSON Schema of a scenario, for editors
    Schema,
}

#[derive(Args)]
struct ScenarioArguments {
    /// The scenario file
    scenario: PathBuf,
    /// Override a key, as in --set simulation.replicates=100 (repeatable)
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Print no summary and no progress; warnings and errors still show
    #[arg(long, short)]
    quiet: bool,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
}

impl ScenarioArguments {
    fn load(&self) -> Result<Scenario> {
        self.set
            .iter()
            .try_fold(Scenario::load(&self.scenario)?.with_environment(), |scenario, set| scenario.set(set))
    }
}

/// Runs the `mse` program on this process's arguments.
pub fn main() -> ExitCode {
    let command = Cli::parse().command;
    let outcome = std::panic::catch_unwind(|| match command {
        Command::Run(arguments) => run::run(&arguments),
        Command::Check(arguments) => check::check(&arguments),
        Command::Schema => print(&format!("{:#}\n", crate::scenario::schema())),
    });
    let Err(error) = outcome
        .unwrap_or_else(|_| Err(Error::Failure("mse met a fault of its own, and wrote no result".into())))
    else {
        return ExitCode::SUCCESS;
    };
    // There is nowhere left to report a failure to write this.
    let _ = writeln!(std::io::stderr(), "error: {error}");
    ExitCode::from(if matches!(error, Error::Input(_)) { 2 } else { 3 })
}

/// Writes to stdout. A reader that has stopped reading, such as `head`, is no failure.
fn print(text: &str) -> Result<()> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::Failure(format!("cannot write the summary: {error}")))
        }
        _ => Ok(()),
    }
}
