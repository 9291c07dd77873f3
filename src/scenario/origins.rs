//! Records the file and line that each key came from. figment merges the values, but keeps neither their
//! lines nor their order.

use super::overrides::Source;
use super::package::Package;
use crate::data::{InputFile, ScenarioSource};
use crate::error::{Error, line_of};
use crate::problem::{Checked, Key, Problem};
use indexmap::IndexMap;
use std::path::Path;
use std::sync::Arc;
use toml::de::{DeTable, DeValue};

pub enum Layer {
    File(InputFile),
    Override(Source),
}

#[derive(Clone, Copy)]
struct Origin {
    layer: usize,
    /// The byte offset of the key in its file.
    byte: usize,
}

#[derive(Default)]
pub struct Origins {
    pub layers: Vec<Layer>,
    pub package: Option<Arc<Package>>,
    /// The origin of each key, in the order of first declaration.
    keys: IndexMap<Key, Origin>,
}

impl Origins {
    pub fn add(&mut self, layer: Layer, table: &DeTable) {
        self.record(table, &Key::default());
        self.layers.push(layer);
    }

    /// Records the origin of every key in a table. A value's origin is the last layer that set it. A table's
    /// origin is the first layer that declared it.
    fn record(&mut self, table: &DeTable, path: &Key) {
        let mut entries: Vec<_> = table.iter().collect();
        entries.sort_by_key(|(name, _)| name.span().start);
        for (name, value) in entries {
            let (key, origin) =
                (path.join(name.get_ref()), Origin { layer: self.layers.len(), byte: name.span().start });
            if let DeValue::Table(inner) = value.get_ref() {
                self.keys.entry(key.clone()).or_insert(origin);
                self.record(inner, &key);
            } else {
                self.keys.insert(key, origin);
            }
        }
    }

    pub fn layer(&self, key: &Key) -> Option<usize> {
        self.keys.get(key).map(|origin| origin.layer)
    }

    /// Returns the name of the first index that the scenario declares.
    pub fn first_index(&self) -> Option<&str> {
        self.keys.keys().find_map(|key| match &key.0[..] {
            [data, indices, name] if data == "data" && indices == "indices" => Some(name.as_str()),
            _ => None,
        })
    }

    /// Returns the declared key under `parent` that matches `name`, ignoring letter case. If none matches,
    /// `name` is used as given.
    pub fn match_case(&self, parent: &Key, name: &str) -> Key {
        let exact = parent.join(name);
        let matches_name = |key: &&Key| {
            key.parent().as_ref() == Some(parent)
                && key.0.last().is_some_and(|last| last.eq_ignore_ascii_case(name))
        };
        self.keys
            .get_key_value(&exact)
            .map(|(key, _)| key)
            .or_else(|| self.keys.keys().find(matches_name))
            .cloned()
            .unwrap_or(exact)
    }

    /// Puts every table's keys back in the order in which they were declared.
    pub fn order(&self, value: &mut toml::Value, path: &Key) {
        let toml::Value::Table(table) = value else { return };
        let mut entries: Vec<_> = std::mem::take(table).into_iter().collect();
        entries.sort_by_cached_key(|(name, _)| self.keys.get_index_of(&path.join(name)));
        for (name, mut value) in entries {
            self.order(&mut value, &path.join(&name));
            table.insert(name, value);
        }
    }

    pub fn files(&self) -> impl DoubleEndedIterator<Item = &InputFile> {
        self.layers.iter().filter_map(|layer| if let Layer::File(file) = layer { Some(file) } else { None })
    }

    pub fn overrides(&self) -> impl Iterator<Item = &String> {
        self.layers.iter().filter_map(|layer| {
            if let Layer::Override(Source::Typed(label)) = layer { Some(label) } else { None }
        })
    }

    /// Returns true if an environment variable or `--set` gave this key its value.
    pub fn is_overridden(&self, key: &Key) -> bool {
        self.layer(key).is_some_and(|layer| matches!(self.layers[layer], Layer::Override(Source::Typed(_))))
    }

    /// Returns the key in `[sweep]` or `[tuning]` that gave `key` its value, if there is one.
    pub fn swept_by(&self, key: &Key) -> Option<&Key> {
        if let Layer::Override(Source::Key(source)) = &self.layers[self.layer(key)?] {
            Some(source)
        } else {
            None
        }
    }

    /// Returns the folder that the path at a key is relative to, or `None` if it names a stored input. A key that a
    /// pattern was expanded to has the folder of the pattern.
    pub fn folder_of(&self, key: &Key) -> Option<&Path> {
        let key =
            std::iter::successors(Some(key.clone()), Key::parent).find(|key| self.keys.contains_key(key))?;
        match &self.layers[self.layer(self.swept_by(&key).unwrap_or(&key))?] {
            Layer::Override(Source::Typed(_)) => Some(Path::new("")),
            Layer::File(file) if self.package.is_none() => Some(file.folder()),
            _ => None,
        }
    }

    /// Reads a file that the scenario names: from the stored inputs if there are any, and otherwise relative
    /// to `folder`.
    pub fn read(&self, folder: &Path, path: &Path) -> Checked<InputFile> {
        self.package
            .as_ref()
            .map_or_else(|| InputFile::read(&folder.join(path)), |package| package.input(path))
    }

    /// Converts a problem to an error that points at its key, or at the nearest enclosing table that was
    /// declared.
    pub fn locate(&self, problem: Problem) -> Error {
        if problem.is_a_failure {
            self.input_error(problem).into_failure()
        } else {
            self.input_error(problem)
        }
    }

    fn input_error(&self, Problem { key, message, fix, .. }: Problem) -> Error {
        let label = format!("key `{key}`");
        let declared =
            |key: Key| std::iter::successors(Some(key), Key::parent).find(|key| self.keys.contains_key(key));
        let origin = declared(key)
            .and_then(|key| declared(self.swept_by(&key).unwrap_or(&key).clone()))
            // A table such as a distribution belongs to the layer that last chose its `kind`.
            .map(|key| {
                let table = self.keys[&key];
                self.keys
                    .get(&key.join("kind"))
                    .copied()
                    .filter(|kind| kind.layer > table.layer)
                    .unwrap_or(table)
            });
        match origin.map(|origin| (&self.layers[origin.layer], origin.byte)) {
            Some((Layer::File(file), byte)) => {
                file.error(line_of(&file.text, byte), &label, &message, fix.trim_end())
            }
            Some((Layer::Override(source), _)) => {
                Error::input(message, format!("{source}, {label}"), fix.trim_end())
            }
            None => Error::input(
                message,
                self.files().next_back().map_or(String::new(), |file| file.path.display().to_string()),
                fix.trim_end(),
            ),
        }
    }
}

impl ScenarioSource for Origins {
    /// Opens an input file. A path in a scenario file is relative to that file, and a path in an override is
    /// relative to the working folder.
    fn open(&self, key: &Key, path: &Path, within: &[&str]) -> Checked<InputFile> {
        let Some(folder) = self.folder_of(key) else { return self.read(Path::new(""), path) };
        let path = folder.join(path);
        InputFile::read(
            &within.iter().map(|name| path.join(name)).find(|inner| inner.is_file()).unwrap_or(path),
        )
    }

    fn locate(&self, problem: Problem) -> Error {
        Origins::locate(self, problem)
    }
}
