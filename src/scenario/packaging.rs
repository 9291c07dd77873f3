//! Makes a package from a plan, and a scenario from a package.

use super::emit;
use super::package::Package;
use super::plan::Plan;
use super::source::Scenario;
use crate::data::Opened;
use crate::management::Procedure;
use crate::problem::Key;
use crate::results::tables::Candidate;
use crate::results::{Command, INPUTS};
use indexmap::IndexMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use toml::Value;

/// A file that only some case of a sweep reads, and the key of `[sweep]` that lists it.
pub struct SweptFile {
    pub entry: Key,
    pub opened: Opened,
}

pub(super) fn replace(value: &mut Value, from: &Path, to: &str) {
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

    /// Returns the stored scenario, which can read only the files in the package.
    pub fn scenario(&self) -> Scenario {
        Scenario { package: Some(Arc::new(self.clone())), ..Scenario::from_toml(&self.text, &self.folder) }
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
}
