//! Shows progress and warnings on stderr. The progress bar appears only on a terminal.

use super::options::wrapped;
use crate::results::tables::Warning;
use crate::study::Observer;
use indicatif::{HumanDuration, ProgressBar, ProgressState, ProgressStyle};
use std::io::Write;

pub struct Progress {
    bar: ProgressBar,
    warns: bool,
}

impl Progress {
    pub fn new(quiet: bool) -> Self {
        let bar = if quiet { ProgressBar::hidden() } else { ProgressBar::no_length() };
        let style = ProgressStyle::with_template("{msg:20!} [{bar:40}] {human_pos}/{human_len}{left}");
        // The remaining time cannot be estimated until some work is done.
        let left = |state: &ProgressState, out: &mut dyn std::fmt::Write| {
            if state.pos() > 0 {
                write!(out, ", {:#} left", HumanDuration(state.eta())).unwrap_or_default();
            }
        };
        let bar = bar.with_style(style.map_or(ProgressStyle::default_bar(), |style| {
            style.with_key("left", left).progress_chars("=> ")
        }));
        Self { bar, warns: true }
    }

    pub fn without_warnings(mut self) -> Self {
        self.warns = false;
        self
    }
}

impl Observer for Progress {
    fn stage(&self, name: &str, work: usize) {
        self.bar.set_length(work as u64);
        self.bar.set_message(name.to_owned());
        self.bar.reset();
    }

    fn done(&self, work: usize) {
        self.bar.inc(work as u64);
    }

    fn warn(&self, Warning { subject, message }: &Warning) {
        if !self.warns {
            return;
        }
        let line = format!("warning: {subject}: {message}");
        // Logs are searched line by line, so a warning is wrapped only on a terminal.
        let text =
            if std::io::IsTerminal::is_terminal(&std::io::stderr()) { wrapped(&line) } else { line + "\n" };
        // The warning is in the results too, so a closed stderr need not stop the run.
        let write = || drop(std::io::stderr().write_all(text.as_bytes()));
        if self.bar.length().is_some() { self.bar.suspend(write) } else { write() }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
