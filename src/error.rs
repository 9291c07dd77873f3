//! The error that the modules pass to each other. It becomes text only when it is printed, or when it leaves the
//! library as an `api::Error`.

use std::fmt;
use std::path::Path;

#[derive(Debug)]
pub struct Error(Box<Parts>);

#[derive(Debug)]
struct Parts {
    kind: ErrorKind,
    message: String,
    /// The file and line, or the option, that is at fault.
    place: Option<String>,
    fix: Option<String>,
    /// A sentence that follows the fix.
    note: Option<&'static str>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ErrorKind {
    /// The scenario, its data or the options are at fault.
    Input,
    /// A check, a tuning target or a verification failed.
    Missed,
    /// A file could not be written, so the same work may succeed later.
    Writing,
    /// The caller of the library cancelled the run.
    Cancelled,
    /// Any other failure, such as a fit that did not converge.
    Failure,
}

pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    fn new(kind: ErrorKind, message: String) -> Self {
        Self(Box::new(Parts { kind, message, place: None, fix: None, note: None }))
    }

    pub fn input(message: impl fmt::Display, place: impl fmt::Display, fix: &str) -> Self {
        Self::usage(message.to_string()).located(place.to_string(), fix)
    }

    fn located(mut self, place: String, fix: &str) -> Self {
        (self.0.place, self.0.fix) = (Some(place), Some(fix.to_owned()));
        self
    }

    /// Returns an input error that concerns no particular file or option.
    pub fn usage(message: String) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub fn missed(message: String) -> Self {
        Self::new(ErrorKind::Missed, message)
    }

    pub fn failure(message: String) -> Self {
        Self::new(ErrorKind::Failure, message)
    }

    pub fn cancelled() -> Self {
        Self::new(ErrorKind::Cancelled, "the run was cancelled".into())
    }

    pub fn writing(path: &Path, cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Writing, format!("cannot write {}: {cause}", path.display()))
    }

    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Returns the error as a failure at run time, with the same place and fix.
    pub fn into_failure(mut self) -> Self {
        self.0.kind = ErrorKind::Failure;
        self
    }

    /// Returns the error with `context` prepended to its message.
    pub fn within(mut self, context: impl fmt::Display) -> Self {
        self.0.message = format!("{context}: {}", self.0.message);
        self
    }

    pub fn with_note(mut self, note: &'static str) -> Self {
        self.0.note = Some(note);
        self
    }

    /// Returns the message and its fix on one line, without the place.
    pub fn without_place(&self) -> String {
        let Parts { message, fix, .. } = &*self.0;
        fix.as_ref().map_or(message.clone(), |fix| format!("{message}; {fix}"))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Parts { message, place, fix, note, .. } = &*self.0;
        f.write_str(message)?;
        place.iter().try_for_each(|place| write!(f, "\n  --> {place}"))?;
        fix.iter().try_for_each(|fix| write!(f, "\n  fix: {fix}"))?;
        note.iter().try_for_each(|note| write!(f, "\n  {note}"))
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
