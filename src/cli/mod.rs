//! The command line: arguments, progress, terminal output and exit status.

mod advise;
mod archive;
mod check;
mod init;
mod merge;
mod options;
mod progress;
mod replay;
mod report;
mod run;
mod submit;
mod summary;
mod table;
mod terminal;
mod verify;

use crate::cli::terminal::print;
use crate::error::{Error, ErrorKind};
use crate::results::Command as Study;
use clap::{CommandFactory, Parser, Subcommand};
use std::io::Write;
use std::process::ExitCode;

/// Fisheries management strategy evaluation
#[derive(Parser)]
#[command(
    name = "mse",
    version,
    after_help = "Examples:\n  mse init --example swordfish && mse run swordfish.toml\n  mse init stock.csv && mse run stock.toml --set simulation.replicates=100"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Write a starter scenario for your data, or one of the bundled examples
    #[command(
        after_help = "Examples:\n  mse init stock.csv\n  mse init catch.csv cpue.csv se.csv --out stock.toml\n  mse init 'book.xlsx#Catch' 'book.xlsx#CPUE'\n  mse init --example swordfish"
    )]
    Init(init::Arguments),
    /// Run everything that a scenario declares: fits, uncertainty, projections, the closed loop and checks
    #[command(
        after_help = "Examples:\n  mse run stock.toml --set simulation.replicates=100\n  mse run stock.toml --shard 1/3 --out part-1"
    )]
    Run(run::Arguments),
    /// Validate a scenario and its data, say what a run would do, and estimate its time, memory and disk use
    #[command(after_help = "Example:\n  mse check stock.toml")]
    Check(check::Arguments),
    /// Run every case of a scenario's [sweep]
    #[command(
        after_help = "Example:\n  mse sweep stock.toml --set 'sweep.\"procedures.hockey.rule.f_target\"=[0.6, 0.8, 1]'"
    )]
    Sweep(run::Arguments),
    /// Tune procedures to a scenario's [tuning] targets, and write the tuned scenario
    #[command(after_help = "Example:\n  mse tune stock.toml --out tuned")]
    Tune(run::Arguments),
    /// Apply a procedure to the real data, and show each step in calculating the TAC
    #[command(
        after_help = "Example:\n  mse advise results/stock --set data.file=this-year.csv --procedure hockey --last-tac 11000"
    )]
    Advise(advise::Arguments),
    /// Rerun one replicate of a result, and show it year by year
    #[command(after_help = "Example:\n  mse replay results/stock --replicate 17 --procedure hockey")]
    Replay(replay::Arguments),
    /// Rebuild a result's report from its tables
    #[command(after_help = "Examples:\n  mse report results/stock\n  mse report stock.zip --out report.html")]
    Report(report::Arguments),
    /// List a result's tables, or print one as CSV, also from Parquet or from an archive
    #[command(
        after_help = "Examples:\n  mse table results/stock\n  mse table stock.zip trajectories > trajectories.csv"
    )]
    Table(table::Arguments),
    /// Pack a result as one zip file, with RO-Crate metadata
    #[command(after_help = "Example:\n  mse archive results/stock --licence CC-BY-4.0 --date 2030-01-31")]
    Archive(archive::Arguments),
    /// Check a result's hashes, rerun it, and compare the tables
    #[command(after_help = "Example:\n  mse verify results/stock.zip")]
    Verify(verify::Arguments),
    /// Merge the shards of a run, a sweep or a tuning
    #[command(after_help = "Example:\n  mse merge part-1 part-2 part-3 --out results/stock")]
    Merge(merge::Arguments),
    /// Submit a run, a sweep or a tuning to Slurm, as a job array and a merge job
    #[command(after_help = "Example:\n  mse submit stock.toml --shards 20 --time 2:00:00 -- --qos=long")]
    Submit(submit::Arguments),
    /// Print the JSON Schema of a scenario, for editors
    #[command(after_help = "Example:\n  mse schema > scenario.schema.json")]
    Schema,
    /// Print a script that completes mse's commands and options in a shell
    #[command(after_help = "Example:\n  source <(mse completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// Runs the `mse` program on this process's arguments.
pub fn main() -> ExitCode {
    let command = Cli::parse().command;
    // A failure to install the handler is ignored: a signal would then only leave temporary files behind.
    drop(crate::temporary::delete_on_signal());
    let outcome = std::panic::catch_unwind(|| match command {
        Command::Init(arguments) => init::init(&arguments),
        Command::Run(arguments) => run::run(Study::Run, &arguments),
        Command::Sweep(arguments) => run::run(Study::Sweep, &arguments),
        Command::Tune(arguments) => run::run(Study::Tune, &arguments),
        Command::Check(arguments) => check::check(&arguments),
        Command::Advise(arguments) => advise::advise(&arguments),
        Command::Replay(arguments) => replay::replay(&arguments),
        Command::Report(arguments) => report::report(&arguments),
        Command::Table(arguments) => table::table(&arguments),
        Command::Archive(arguments) => archive::archive(&arguments),
        Command::Verify(arguments) => verify::verify(&arguments),
        Command::Merge(arguments) => merge::merge(&arguments),
        Command::Submit(arguments) => submit::submit(&arguments),
        Command::Schema => print(&format!("{:#}\n", crate::scenario::published_schema())),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "mse", &mut script);
            print(&String::from_utf8_lossy(&script))
        }
    });
    let Err(error) = outcome.unwrap_or_else(|_| {
        Err(Error::failure("mse stopped because of an internal error, and wrote no result".into()))
    }) else {
        return ExitCode::SUCCESS;
    };
    let (label, status) = match error.kind() {
        ErrorKind::Missed => ("failed", 1),
        ErrorKind::Input => ("error", 2),
        ErrorKind::Writing | ErrorKind::Cancelled | ErrorKind::Failure => ("error", 3),
    };
    // There is nowhere left to report a failure to write this.
    let _ = writeln!(std::io::stderr(), "{label}: {error}");
    ExitCode::from(status)
}
