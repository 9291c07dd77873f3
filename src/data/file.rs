//! Reads an input file and decodes its text.

use crate::error::{Error, Place, Result};
use crate::problem::{Checked, Problem};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const MAX_FILE_BYTES: u64 = 64 << 20;
/// The path that messages give for text from stdin.
const STDIN: &str = "<stdin>";

#[derive(Clone, Debug)]
pub struct InputFile {
    pub path: PathBuf,
    /// The raw contents of the file.
    pub bytes: Arc<[u8]>,
    /// The decoded text, with `\n` line endings. It is empty for a binary file.
    pub text: Arc<str>,
    is_text: bool,
}

fn read_problem(path: &Path, cause: &str, fix: &str) -> Problem {
    Problem::new(format!("cannot read {}: {cause}", path.display()), fix)
}

impl InputFile {
    pub fn read(path: &Path) -> Checked<Self> {
        // A scenario written on Windows may separate folders with backslashes.
        let with_slashes = PathBuf::from(path.to_string_lossy().replace('\\', "/"));
        let path = if !path.exists() && with_slashes.exists() { &with_slashes } else { path };
        let unreadable = |error: std::io::Error| {
            let fix = match error.kind() {
                _ if path.to_string_lossy().contains(char::is_control) => {
                    "separate folders with `/`: in double quotes, `\\` starts an escape"
                }
                std::io::ErrorKind::NotFound => {
                    return read_problem(
                        path,
                        "no such file",
                        "check the path; in a scenario it is relative to the file that holds it",
                    );
                }
                _ => "check the path and its permissions",
            };
            read_problem(path, &error.to_string(), fix)
        };
        let metadata = std::fs::metadata(path).map_err(unreadable)?;
        if !metadata.is_file() {
            return Err(read_problem(path, "it is not a file", "give the path of a file"));
        }
        if metadata.len() > MAX_FILE_BYTES {
            return Err(read_problem(path, "it is larger than 64 MB", "check that this is the right file"));
        }
        Ok(Self::from_bytes(path, &std::fs::read(path).map_err(unreadable)?))
    }

    /// Reads a file that is named on the command line, and reports any error at its path.
    pub fn given(path: &Path) -> Result<Self> {
        Self::read(path).map_err(|problem| problem.into_error(path.display()))
    }

    pub fn from_stdin() -> Result<Self> {
        let (mut bytes, fix) = (Vec::new(), "pipe the scenario's text to mse, or give the path of its file");
        let read = std::io::stdin().take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes);
        match read.map_err(|error| Error::input(format!("cannot read stdin: {error}"), STDIN, fix))? as u64 {
            0 => Err(Error::input("stdin is empty", STDIN, fix)),
            1..=MAX_FILE_BYTES => Ok(Self::from_bytes(Path::new(STDIN), &bytes)),
            _ => Err(Error::input("stdin holds more than 64 MB", STDIN, fix)),
        }
    }

    pub fn is_stdin(&self) -> bool {
        self.path == Path::new(STDIN)
    }

    pub fn from_bytes(path: &Path, bytes: &[u8]) -> Self {
        let text = decode(bytes);
        Self {
            path: path.to_owned(),
            bytes: bytes.into(),
            is_text: text.is_some(),
            text: text.unwrap_or_default().into(),
        }
    }

    pub fn from_text(path: PathBuf, text: &str) -> Self {
        Self { path, bytes: text.as_bytes().into(), text: text.into(), is_text: true }
    }

    pub fn check_is_text(&self) -> Result<()> {
        let fix = "save a table as CSV or .xlsx, and a scenario as plain text";
        if self.is_text {
            Ok(())
        } else {
            Err(Error::input("this is not a text file", self.path.display(), fix))
        }
    }

    /// Returns the folder against which relative paths in this file are resolved.
    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    /// Returns an input error that quotes a line of this file. `label` names the key or column.
    pub fn error(&self, line: usize, label: &str, message: &str, fix: &str) -> Error {
        Error::input(message, Place { file: &self.path, line, label, source: &self.text }, fix)
    }
}

/// Decodes text and normalises its line endings, or returns `None` for binary data. Text that is not Unicode
/// is read as Windows-1252. A wrong guess can change a name, but not a number.
fn decode(bytes: &[u8]) -> Option<String> {
    let (encoding, bom_length) = Encoding::for_bom(bytes).unwrap_or_else(|| match bytes {
        [1..=255, 0, 1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, 0, 1..=255, ..] => (UTF_16BE, 0),
        _ if std::str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        _ => (WINDOWS_1252, 0),
    });
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[bom_length..])?;
    (!text.contains('\0'))
        .then(|| text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}

/// Splits a path such as `stock.xlsx#Catch` into the file's path and the name of the sheet or component.
pub fn without_part(path: &Path) -> (&Path, Option<&str>) {
    let split = |text: &'_ str| {
        let is_after_a_table = |&at: &usize| {
            [".xlsx", ".xlsm", ".xls", ".ods", ".csv"]
                .iter()
                .any(|ending| text[..at].to_lowercase().ends_with(ending))
        };
        text.match_indices('#').map(|(at, _)| at).find(is_after_a_table)
    };
    match path.to_str().and_then(|text| Some((text, split(text)?))) {
        Some((text, at)) => (Path::new(&text[..at]), Some(&text[at + 1..])),
        None => (path, None),
    }
}
