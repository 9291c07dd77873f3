//! The error that the library returns.

use std::fmt;
use std::path::Path;

/// Why a scenario could not be read or run.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The scenario, its data or the options are at fault. The command line exits with 2.
    #[error("{0}")]
    Input(String),
    /// A check, a tuning target or a verification failed. The command line exits with 1.
    #[error("{0}")]
    Missed(String),
    /// Anything else, such as a full disk or a fit that failed. The command line exits with 3.
    #[error("{0}")]
    Failure(String),
}

const WRITING: &str = "cannot write";

pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn input(message: impl fmt::Display, place: impl fmt::Display, fix: &str) -> Self {
        Self::Input(format!("{message}\n  --> {place}\n  fix: {fix}"))
    }

    /// Returns the error with `context` prepended to its message.
    pub(crate) fn within(self, context: impl fmt::Display) -> Self {
        match self {
            Self::Input(message) => Self::Input(format!("{context}: {message}")),
            Self::Missed(message) => Self::Missed(format!("{context}: {message}")),
            Self::Failure(message) => Self::Failure(format!("{context}: {message}")),
        }
    }

    pub(crate) fn writing(path: &Path, cause: impl fmt::Display) -> Self {
        Self::Failure(format!("{WRITING} {}: {cause}", path.display()))
    }

    /// Returns whether writing a file failed, in which case the same work may succeed later.
    pub(crate) fn is_write_failure(&self) -> bool {
        matches!(self, Self::Failure(message) if message.starts_with(WRITING))
    }

    /// Returns the message and its fix on one line, without the location.
    pub(crate) fn without_place(&self) -> String {
        let text = self.to_string();
        let fix = text.rsplit_once("\n  fix: ").map_or(String::new(), |(_, fix)| format!("; {fix}"));
        format!("{}{fix}", text.split("\n  --> ").next().unwrap_or_default())
    }
}

/// A line of a user's file, shown with its text.
pub struct Place<'a> {
    pub file: &'a Path,
    pub line: usize,
    /// The key or column.
    pub label: &'a str,
    pub source: &'a str,
}

impl fmt::Display for Place<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}", self.file.display(), self.line)?;
        if !self.label.is_empty() {
            write!(f, ", {}", self.label)?;
        }
        let text = self.source.lines().nth(self.line.saturating_sub(1)).unwrap_or_default();
        let shown = text.chars().take(120).map(|c| if c.is_control() { ' ' } else { c });
        write!(f, "\n{:>5} | {}", self.line, shown.collect::<String>().trim_end())
    }
}

/// Returns the number, counted from 1, of the line of `source` that holds the offset `byte`.
pub fn line_of(source: &str, byte: usize) -> usize {
    1 + source.bytes().take(byte).filter(|&byte| byte == b'\n').count()
}
