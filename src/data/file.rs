//! A file that a run depends on.

use crate::error::{Error, Place};
use crate::problem::{Checked, Problem};
use std::path::{Path, PathBuf};
use std::sync::Arc;

const LARGEST_FILE: u64 = 64 << 20;

#[derive(Clone, Debug)]
pub struct InputFile {
    pub path: PathBuf,
    /// As it is stored.
    pub bytes: Arc<[u8]>,
    pub text: Arc<str>,
}

fn refusal(path: &Path, cause: &str, fix: &str) -> Problem {
    Problem::new(format!("cannot read {}: {cause}", path.display()), fix)
}

impl InputFile {
    pub fn read(path: &Path) -> Checked<Self> {
        let unreadable = |error: std::io::Error| match error.kind() {
            std::io::ErrorKind::NotFound => refusal(
                path,
                "no such file",
                "check the path; in a scenario it is relative to the file that holds it",
            ),
            _ => refusal(path, &error.to_string(), "check the path and its permissions"),
        };
        let details = std::fs::metadata(path).map_err(unreadable)?;
        if !details.is_file() {
            return Err(refusal(path, "it is not a file", "give the path of a file"));
        }
        if details.len() > LARGEST_FILE {
            return Err(refusal(path, "it is larger than 64 MB", "check that this is the right file"));
        }
        Self::from_bytes(path, &std::fs::read(path).map_err(unreadable)?)
    }

    pub fn from_bytes(path: &Path, bytes: &[u8]) -> Checked<Self> {
        let text = decode(bytes).ok_or_else(|| {
            refusal(
                path,
                "it is not UTF-8 or UTF-16 text",
                "save it as UTF-8 (in a spreadsheet, \"CSV UTF-8\")",
            )
        })?;
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        Ok(Self { path: path.to_owned(), bytes: bytes.into(), text: text.into() })
    }

    pub fn from_text(path: PathBuf, text: &str) -> Self {
        Self { path, bytes: text.as_bytes().into(), text: text.into() }
    }

    /// The folder that its relative paths start from.
    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    pub fn error(&self, line: usize, label: &str, message: &str, fix: &str) -> Error {
        Error::input(message, Place { file: &self.path, line, label, source: &self.text }, fix)
    }
}

fn decode(bytes: &[u8]) -> Option<String> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
        String::from_utf16(&units).ok()
    };
    match bytes {
        [0xFF, 0xFE, ..] => utf16(u16::from_le_bytes),
        [0xFE, 0xFF, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8(bytes.to_vec()).ok(),
    }
    .filter(|text| !text.contains('\0'))
}
