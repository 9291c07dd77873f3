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
    /// Anything else, such as a full disk or a fit that failed. The command line exits with 3.
    #[error("{0}")]
    Failure(String),
}

pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn input(message: impl fmt::Display, place: impl fmt::Display, fix: &str) -> Self {
        Self::Input(format!("{message}\n  --> {place}\n  fix: {fix}"))
    }

    pub(crate) fn writing(path: &Path, cause: impl fmt::Display) -> Self {
        Self::Failure(format!("cannot write {}: {cause}", path.display()))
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

/// The line, from 1, that holds a byte of `source`.
pub fn line_of(source: &str, byte: usize) -> usize {
    1 + source.bytes().take(byte).filter(|&byte| byte == b'\n').count()
}
