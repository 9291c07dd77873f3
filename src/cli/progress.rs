//! Shows progress and warnings on stderr.

use super::terminal::wrapped;
use crate::results::tables::Warning;
use crate::study::{HookObserver, Hooks, Observer, Progress};
use indicatif::{HumanDuration, ProgressBar, ProgressState};
use std::io::Write;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// The shortest time between two lines of JSON within a stage.
const JSON_INTERVAL: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum ProgressStyle {
    /// A bar, if stderr is a terminal
    Bar,
    /// Lines of JSON with `stage`, `done` and `total`, for other programs
    Json,
    /// No progress
    None,
}

pub struct Reporter {
    bar: ProgressBar,
    json: Option<HookObserver>,
    warns: bool,
}

impl Reporter {
    pub fn new(style: ProgressStyle) -> Self {
        Self {
            bar: if style == ProgressStyle::Bar { bar() } else { ProgressBar::hidden() },
            json: (style == ProgressStyle::Json).then(json_lines),
            warns: true,
        }
    }

    pub fn without_warnings(mut self) -> Self {
        self.warns = false;
        self
    }
}

fn bar() -> ProgressBar {
    use indicatif::ProgressStyle as Style;
    let style = Style::with_template("{msg:20!} [{bar:40}] {human_pos}/{human_len}{left}");
    // The remaining time cannot be estimated until some work is done.
    let left = |state: &ProgressState, out: &mut dyn std::fmt::Write| {
        if state.pos() > 0 {
            write!(out, ", {:#} left", HumanDuration(state.eta())).unwrap_or_default();
        }
    };
    ProgressBar::no_length().with_style(
        style.map_or(Style::default_bar(), |style| style.with_key("left", left).progress_chars("=> ")),
    )
}

/// Returns an observer that writes a line at the start and the end of each stage, and at intervals between.
fn json_lines() -> HookObserver {
    let last_line = Mutex::new(Instant::now());
    let write = move |progress: &Progress| {
        let mut last_line = last_line.lock().unwrap_or_else(PoisonError::into_inner);
        if [0, progress.total].contains(&progress.done) || last_line.elapsed() >= JSON_INTERVAL {
            *last_line = Instant::now();
            write_to_stderr(&format!("{}\n", serde_json::json!(progress)));
        }
    };
    HookObserver::new(&Hooks { on_progress: Some(Arc::new(write)), ..Hooks::default() })
}

/// Warnings are in the results too, so a closed stderr need not stop the run.
fn write_to_stderr(text: &str) {
    drop(std::io::stderr().write_all(text.as_bytes()));
}

impl Observer for Reporter {
    fn stage(&self, name: &str, work: usize) {
        self.bar.set_length(work as u64);
        self.bar.set_message(name.to_owned());
        self.bar.reset();
        self.json.iter().for_each(|json| json.stage(name, work));
    }

    fn done(&self, work: usize) {
        self.bar.inc(work as u64);
        self.json.iter().for_each(|json| json.done(work));
    }

    fn warn(&self, Warning { subject, message }: &Warning) {
        if !self.warns {
            return;
        }
        let line = format!("warning: {subject}: {message}");
        // Logs are searched line by line, so a warning is wrapped only on a terminal.
        let text =
            if std::io::IsTerminal::is_terminal(&std::io::stderr()) { wrapped(&line) } else { line + "\n" };
        let write = || write_to_stderr(&text);
        if self.bar.length().is_some() { self.bar.suspend(write) } else { write() }
    }
}

impl Drop for Reporter {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
