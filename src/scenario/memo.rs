//! Caches work that is shared by the cases of a sweep or the trials of a tuning.

use crate::data::Opened;
use crate::problem::Key;
use crate::results::sha256;
use indexmap::IndexMap;
use std::sync::{Mutex, PoisonError};

/// The most entries in a cache. The limit stops memory from growing with the number of cases.
const CAPACITY: usize = 32;

/// A cache of the most recently used values, keyed by fingerprint.
pub struct Memo<T>(Mutex<IndexMap<String, T>>);

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T: Clone> Memo<T> {
    pub fn get_or_insert_with<E>(
        &self,
        fingerprint: &str,
        make: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        let entries = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let found = entries().get(fingerprint).cloned();
        let value = found.map_or_else(make, Ok)?;
        let mut entries = entries();
        entries.shift_insert(0, fingerprint.into(), value.clone());
        entries.truncate(CAPACITY);
        Ok(value)
    }
}

/// The settings, with each file's hash in place of its path.
pub struct Fingerprints(toml::Value);

impl Fingerprints {
    pub fn new(settings: &toml::Value, opened: &[Opened]) -> Self {
        let mut settings = settings.clone();
        for opened @ Opened { key, file, .. } in opened {
            key.find_mut(&mut settings)
                .into_iter()
                .for_each(|path| *path = opened.renamed(&sha256(&file.bytes)).into());
        }
        Self(settings)
    }

    /// Returns a hash of the values at `keys` and of `other_inputs`, which is anything else that the work
    /// depends on.
    pub fn of(&self, keys: &[&[&str]], other_inputs: impl std::fmt::Debug) -> String {
        let values = keys.iter().map(|&key| (key, Key::of(key).find(&self.0).map(super::emit::inline)));
        sha256(format!("{:?} {other_inputs:?}", values.collect::<Vec<_>>()))[..32].into()
    }
}
