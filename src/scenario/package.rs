//! A scenario with its layers merged, together with its input files. A result folder stores this package so
//! that it can be rerun.

use super::corrections::has_corrections_since;
use super::plan::Plan;
use super::{Scenario, emit};
use crate::data::{InputFile, Opened};
use crate::error::Result;
use crate::management::Procedure;
use crate::problem::{Checked, Key, Problem};
use crate::results::tables::Candidate;
use crate::results::{Command, Folder, INPUTS, Manifest, Results, SCENARIO, VERSION, sha256};
use indexmap::IndexMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use toml::Value;

#[derive(Clone, Debug)]
pub struct Package {
    /// The result folder that the package was read from, for error messages.
    folder: PathBuf,
    pub text: String,
    /// The input files, keyed by their names in the result folder.
    inputs: IndexMap<String, InputFile>,
    overrides: Vec<String>,
    /// The earlier version whose behaviour a rerun restores, if results have been corrected since.
    pub conventions: Option<String>,
}

/// A file that only some case of a sweep reads, and the key of `[sweep]` that lists it.
pub struct SweptFile {
    pub entry: Key,
    pub opened: Opened,
}

fn replace(value: &mut Value, from: &Path, to: &str) {
    match value {
        Value::String(text) if Path::new(text) == from => *text = to.into(),
        Value::Array(items) => items.iter_mut().for_each(|item| replace(item, from, to)),
        Value::Table(table) => table.iter_mut().for_each(|(_, item)| replace(item, from, to)),
        _ => {}
    }
}

impl Package {
    pub fn new(plan: &Plan, command: Command, swept: &[SweptFile]) -> Self {
        let earlier = plan.origins.package.as_deref();
        let mut package = earlier.cloned().unwrap_or(Self {
            folder: PathBuf::new(),
            text: String::new(),
            inputs: IndexMap::new(),
            overrides: Vec::new(),
            conventions: None,
        });
        package.overrides.extend(plan.origins.overrides().cloned());
        let mut settings = plan.merged.clone();
        let named = plan
            .opened
            .iter()
            .map(|opened| (&opened.key, opened))
            .chain(swept.iter().map(|swept| (&swept.entry, &swept.opened)));
        for (key, opened @ Opened { path, file, .. }) in named {
            // A swept file's name is its label in the tables, so the name of its folder is kept as a prefix.
            let folder =
                path.parent().and_then(Path::file_name).filter(|name| key.0[0] == "sweep" && *name != INPUTS);
            let is_known = plan.opened.iter().any(|other| other.file.path == file.path);
            let name = package.add(
                file,
                &folder
                    .filter(|_| !is_known)
                    .map_or(String::new(), |name| format!("{}-", name.to_string_lossy())),
            );
            key.find_mut(&mut settings)
                .into_iter()
                .for_each(|value| replace(value, path, &opened.renamed(&name)));
        }
        // The original scenario files are stored too, because their comments explain the settings.
        plan.origins.files().filter(|_| earlier.is_none()).for_each(|file| drop(package.add(file, "")));
        let mut table = toml::Table::from_iter([
            ("format".into(), 1.into()),
            ("title".into(), plan.title.as_str().into()),
        ]);
        let unused = |name: &str| {
            name == "extends"
                || (name == "sweep" && command != Command::Sweep)
                || (name == "tuning" && command != Command::Tune)
        };
        table.extend(
            settings
                .as_table()
                .into_iter()
                .flatten()
                .filter(|(name, _)| !unused(name))
                .map(|(name, value)| (name.clone(), value.clone())),
        );
        package.text = emit::document(&table.into());
        package
    }

    /// Adds an input file and returns its stored name, which is valid and unique on any file system,
    /// including a case-insensitive one.
    fn add(&mut self, file: &InputFile, prefix: &str) -> String {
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

    /// Returns the stored scenario, which can read only the files in the package.
    pub fn scenario(&self) -> Scenario {
        Scenario { package: Some(Arc::new(self.clone())), ..Scenario::from_toml(&self.text, &self.folder) }
    }

    pub fn settings(&self) -> Value {
        self.text.parse::<toml::Table>().unwrap_or_default().into()
    }

    /// Returns a row that describes each candidate procedure. Files are named as they are in the package.
    pub fn candidates(&self, plan: &Plan) -> Vec<Candidate> {
        let all = self.settings();
        let candidate = |procedure: &Procedure| {
            let settings = all.get("procedures")?.get(&procedure.name)?;
            let text = |key: &[&str]| {
                Key::of(key).find(settings).and_then(Value::as_str).unwrap_or_default().to_owned()
            };
            let setting = |key: Key| {
                let name = key.to_string();
                let is_listed = ["rule.kind", "estimator", "interval"].contains(&name.as_str());
                let value = key.find(settings).filter(|_| !is_listed)?;
                Some(format!("{} = {}", name.trim_start_matches("rule."), emit::inline(value)))
            };
            Some(Candidate {
                procedure: procedure.name.clone(),
                rule: text(&["rule", "kind"]),
                estimator: text(&["estimator"]),
                interval: procedure.interval,
                settings: Key::default()
                    .leaves(settings)
                    .into_iter()
                    .filter_map(setting)
                    .collect::<Vec<_>>()
                    .join(", "),
            })
        };
        plan.procedures.iter().filter_map(candidate).collect()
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
