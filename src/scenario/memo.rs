//! Work that the cases of a sweep, or the trials of a tuning, do not do again.

use crate::data::Opened;
use crate::problem::Key;
use crate::results::sha256;
use indexmap::IndexMap;
use std::sync::{Mutex, PoisonError};

/// So few that memory does not grow with the cases.
const KEPT: usize = 32;

/// The values that were used last, by fingerprint.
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
        let kept = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let found = kept().get(fingerprint).cloned();
        let value = found.map_or_else(make, Ok)?;
        let mut kept = kept();
        kept.shift_insert(0, fingerprint.into(), value.clone());
        kept.truncate(KEPT);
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

    /// A short name for all that these keys hold, and for whatever else the work depends on.
    pub fn of(&self, keys: &[&[&str]], besides: impl std::fmt::Debug) -> String {
        let held = keys.iter().map(|&key| (key, Key::of(key).find(&self.0).map(super::emit::inline)));
        sha256(format!("{:?} {besides:?}", held.collect::<Vec<_>>()))[..32].into()
    }
}
