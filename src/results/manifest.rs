//! `manifest.json`: what made a result, and the hash of each of its tables.

use crate::error::{Error, Result};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use std::path::Path;

pub const FILE: &str = "manifest.json";
const PROGRAM: &str = "mse";
const FORMAT: u32 = 1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Manifest {
    format: u32,
    program: String,
    pub version: String,
    pub title: String,
    pub unit: Option<String>,
    pub seed: u64,
    /// Of the closed loop.
    pub replicates: Option<usize>,
    /// The weight of each operating model.
    pub weights: IndexMap<String, f64>,
    /// The settings that the environment and the command line gave.
    pub overrides: Vec<String>,
    pub inputs: Vec<Input>,
    /// The SHA-256 of each table.
    pub tables: IndexMap<String, String>,
    /// The other files that the run wrote.
    pub files: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Input {
    pub file: String,
    pub sha256: String,
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

impl From<&crate::data::InputFile> for Input {
    /// Only the name is kept, so that a result does not depend on where it was run.
    fn from(file: &crate::data::InputFile) -> Self {
        Self {
            file: file.path.file_name().unwrap_or_default().to_string_lossy().into(),
            sha256: hex(&file.sha256),
        }
    }
}

impl Manifest {
    pub fn new(title: &str, seed: u64) -> Self {
        Self {
            format: FORMAT,
            program: PROGRAM.into(),
            version: env!("CARGO_PKG_VERSION").into(),
            title: title.into(),
            unit: None,
            seed,
            replicates: None,
            weights: IndexMap::new(),
            overrides: Vec::new(),
            inputs: Vec::new(),
            tables: IndexMap::new(),
            files: Vec::new(),
        }
    }

    pub(super) fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(FILE);
        let refuse = |cause: &dyn std::fmt::Display, fix: &str| {
            Error::input(format!("cannot open the result: {cause}"), path.display(), fix)
        };
        let fix = "name a folder that `mse run` finished";
        let text = std::fs::read_to_string(&path).map_err(|error| refuse(&error, fix))?;
        let manifest: Self = serde_json::from_str(&text).map_err(|error| refuse(&error, fix))?;
        match (manifest.program.as_str(), manifest.format) {
            (PROGRAM, FORMAT) => Ok(manifest),
            (PROGRAM, format) => Err(refuse(&format!("it has format {format}"), "open it with a newer mse")),
            _ => Err(refuse(&"another program wrote it", fix)),
        }
    }

    /// Every file of the result, the manifest last.
    pub(super) fn all_files(&self) -> Vec<String> {
        self.tables.keys().chain(&self.files).cloned().chain([FILE.into()]).collect()
    }
}
