//! Where each key came from. figment merges the values but keeps neither their lines nor their order.

use crate::data::{InputFile, Scene};
use crate::error::{Error, line_of};
use crate::problem::{Key, Problem};
use indexmap::IndexMap;
use std::path::{Path, PathBuf};
use toml::de::{DeTable, DeValue};

pub enum Layer {
    File(InputFile),
    /// A variable or a `--set`, as the user gave it.
    Override(String),
}

#[derive(Clone, Copy)]
struct Origin {
    layer: usize,
    /// The key's place in its file.
    byte: usize,
}

#[derive(Default)]
pub struct Origins {
    pub layers: Vec<Layer>,
    /// In the order in which they were first declared.
    keys: IndexMap<Key, Origin>,
}

impl Origins {
    pub fn add(&mut self, layer: Layer, table: &DeTable) {
        self.record(table, &Key::default());
        self.layers.push(layer);
    }

    /// A value's origin is the last layer that set it, and a table's the first.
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

    /// The declared key under `parent` that is `name` in some letter case, or else `name` itself.
    pub fn spelled(&self, parent: &Key, name: &str) -> Key {
        let exact = parent.join(name);
        let alike = |key: &&Key| {
            key.parent().as_ref() == Some(parent)
                && key.0.last().is_some_and(|last| last.eq_ignore_ascii_case(name))
        };
        self.keys
            .get_key_value(&exact)
            .map(|(key, _)| key)
            .or_else(|| self.keys.keys().find(alike))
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
        self.layers
            .iter()
            .filter_map(|layer| if let Layer::Override(label) = layer { Some(label) } else { None })
    }

    /// The error for a problem, at its key or at the nearest table that was declared.
    pub fn locate(&self, Problem { key, message, fix }: Problem) -> Error {
        let label = format!("key `{key}`");
        let origin =
            std::iter::successors(Some(key), Key::parent).find_map(|key| self.keys.get(&key).copied());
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

impl Scene for Origins {
    /// A path in a file is relative to that file; one in an override, to the working folder.
    fn resolve(&self, key: &[&str], path: &Path) -> PathBuf {
        let key = key.iter().fold(Key::default(), |key, part| key.join(part));
        match self.layer(&key).map(|layer| &self.layers[layer]) {
            Some(Layer::File(file)) => file.folder().join(path),
            _ => path.to_owned(),
        }
    }

    fn locate(&self, problem: Problem) -> Error {
        Origins::locate(self, problem)
    }
}
