//! The options that several commands share.

use super::progress::{ProgressStyle, Reporter};
use super::terminal::{print, wrapped};
use crate::error::Result;
use crate::math::Simd;
use crate::scenario::Scenario;
use crate::study::Options;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Input {
    /// The scenario file, or a result folder or archive that holds one, or - to read the scenario from stdin
    pub scenario: PathBuf,
    /// Override a key, as in --set simulation.replicates=100 (repeatable)
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

impl Input {
    pub fn load(&self) -> Result<Scenario> {
        let scenario =
            if is_stdin(&self.scenario) { Scenario::from_stdin() } else { Scenario::read(&self.scenario) };
        self.set.iter().try_fold(scenario?.with_environment(), |scenario, set| scenario.with_override(set))
    }

    /// Returns the default result folder. A rerun gets a suffix, so that it does not replace the original
    /// result.
    pub fn default_out(&self, scenario: &Scenario) -> PathBuf {
        result_folder(&self.scenario, if scenario.is_stored() { "-rerun" } else { "" })
    }
}

fn is_stdin(source: &Path) -> bool {
    source == Path::new("-")
}

pub fn result_folder(source: &Path, suffix: &str) -> PathBuf {
    let mut name = source.file_stem().filter(|_| !is_stdin(source)).unwrap_or("scenario".as_ref()).to_owned();
    name.push(suffix);
    Path::new("results").join(name)
}

#[derive(clap::Args)]
pub struct Permission {
    /// Allow the scripts named in the scenario's rules to run; they have all your permissions
    #[arg(long)]
    pub allow_commands: bool,
}

impl Permission {
    pub fn grant(&self, options: Options) -> Options {
        Options { allow_commands: self.allow_commands, ..options }
    }
}

#[derive(clap::Args)]
pub struct Voice {
    /// Print no summary and no progress; warnings and errors still show
    #[arg(long, short)]
    quiet: bool,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
    /// How progress is shown on stderr [default: bar]
    #[arg(long, value_name = "STYLE")]
    progress: Option<ProgressStyle>,
}

impl Voice {
    pub fn reporter(&self) -> Reporter {
        Reporter::new(self.progress.unwrap_or(if self.quiet {
            ProgressStyle::None
        } else {
            ProgressStyle::Bar
        }))
    }

    /// Prints the summary as JSON under `--json`, and otherwise as text unless `--quiet` is set.
    pub fn print_summary(
        &self,
        text: impl FnOnce() -> Result<String>,
        json: impl FnOnce() -> Result<serde_json::Value>,
    ) -> Result<()> {
        match (self.json, self.quiet) {
            (true, _) => print(&format!("{:#}\n", json()?)),
            (false, false) => print(&text()?),
            (false, true) => Ok(()),
        }
    }

    /// Prints a summary that is one sentence, or `json` under `--json`.
    pub fn print_sentence(&self, sentence: &str, json: serde_json::Value) -> Result<()> {
        self.print_summary(|| Ok(wrapped(sentence)), || Ok(json))
    }
}

#[derive(clap::Args)]
pub struct Machine {
    /// The number of threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// The widest vector instructions to use; results do not depend on it [default: the CPU's widest]
    #[arg(long, value_name = "SET")]
    simd: Option<Simd>,
}

impl Machine {
    pub fn options(&self) -> Options {
        self.simd.iter().for_each(|simd| simd.set_as_widest());
        Options {
            threads: self.threads.and_then(|threads| NonZeroUsize::new(threads.into())),
            ..Options::default()
        }
    }
}
