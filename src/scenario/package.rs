//! A scenario with its layers merged, together with its input files. A result folder stores this package so
//! that it can be rerun.

use super::corrections::has_corrections_since;
use crate::data::InputFile;
use crate::error::Result;
use crate::problem::{Checked, Problem};
use crate::results::{Folder, INPUTS, Manifest, Results, SCENARIO, VERSION, sha256};
use indexmap::IndexMap;
use std::path::{Path, PathBuf};
use toml::Value;

#[derive(Clone, Debug)]
pub struct Package {
    /// The result folder that the package was read from, for error messages.
    pub(super) folder: PathBuf,
    pub text: String,
    /// The input files, keyed by their names in the result folder.
    pub(super) inputs: IndexMap<String, InputFile>,
    pub(super) overrides: Vec<String>,
    /// The earlier version whose behaviour a rerun restores, if results have been corrected since.
    pub conventions: Option<String>,
}

impl Package {
    /// Adds an input file and returns its stored name, which is valid and unique on any file system,
    /// including a case-insensitive one.
    pub(super) fn add(&mut self, file: &InputFile, prefix: &str) -> String {
        let file_name = format!("{prefix}{}", file.path.file_name().unwrap_or_default().to_string_lossy())
            .replace(|c: char| c.is_control() || "\\:*?\"<>|".contains(c), "_");
        let (mut name, mut number) = (format!("{INPUTS}/{file_name}"), 1);
        while let Some((taken, other)) =
            self.inputs.iter().find(|(taken, _)| taken.to_lowercase() == name.to_lowercase())
        {
            if other.bytes == file.bytes {
                return taken.clone();
            }
            number += 1;
            name = format!("{INPUTS}/{number}-{file_name}");
        }
        self.inputs.insert(name.clone(), file.clone());
        name
    }

    /// Reads the package that a result holds. It fails if any of the package's files has been changed.
    pub fn read(results: &Results) -> Result<Self> {
        let file = |name: &str| {
            results.bytes(name).map(|bytes| InputFile::from_bytes(&results.folder().join(name), &bytes))
        };
        Ok(Self {
            folder: results.folder().to_owned(),
            text: file(SCENARIO)?.text.to_string(),
            inputs: results
                .manifest
                .inputs
                .keys()
                .map(|name| Ok((name.clone(), file(name)?)))
                .collect::<Result<_>>()?,
            overrides: results.manifest.overrides.clone(),
            conventions: Some(results.manifest.conventions.as_ref().unwrap_or(&results.manifest.version))
                .filter(|version| has_corrections_since(version))
                .cloned(),
        })
    }

    pub fn settings(&self) -> Value {
        self.text.parse::<toml::Table>().unwrap_or_default().into()
    }

    pub(super) fn input(&self, path: &Path) -> Checked<InputFile> {
        self.inputs.get(&*path.to_string_lossy()).cloned().ok_or_else(|| {
            let message =
                format!("a stored scenario can read only its own inputs, and {} is not one", path.display());
            Problem::new(message, "use the result unchanged, as mse wrote it")
        })
    }

    /// Records the package's overrides, conventions, input hashes and fingerprint in the manifest.
    pub fn describe(&self, manifest: &mut Manifest) {
        manifest.overrides = self.overrides.clone();
        manifest.conventions = self.conventions.clone();
        manifest.inputs =
            self.inputs.iter().map(|(name, file)| (name.clone(), sha256(&file.bytes))).collect();
        let read: Vec<_> = manifest.inputs.iter().filter(|(name, _)| self.text.contains(*name)).collect();
        manifest.fingerprint =
            sha256(serde_json::json!([VERSION, manifest.command, self.text, read]).to_string());
    }

    pub fn write(&self, folder: &mut Folder) -> Result<()> {
        folder.file(SCENARIO, &self.text)?;
        self.inputs.iter().try_for_each(|(name, file)| folder.file(name, &file.bytes))
    }
}
