//! Finished pieces of work, kept on disk: for a resume, for a merge, and for the cases of a sweep to share.

use super::{Results, contained};
use crate::error::{Error, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

pub const FOLDER: &str = "chunks";

pub struct Chunks {
    /// The folder that holds `FOLDER`.
    home: PathBuf,
    /// The shard that holds each chunk, in a merge.
    given: HashMap<String, PathBuf>,
    turns: [Mutex<()>; 256],
}

pub(super) fn file(name: &str) -> String {
    format!("{FOLDER}/{name}")
}

impl Chunks {
    pub(super) fn new(home: &Path, shards: &[Results]) -> Self {
        let held = shards
            .iter()
            .flat_map(|shard| shard.manifest.files.keys().map(|name| (name.clone(), shard.folder.clone())));
        Self { home: home.to_owned(), given: held.collect(), turns: std::array::from_fn(|_| Mutex::new(())) }
    }

    /// `None` for one that is absent or damaged, and so must be made again.
    pub fn get<T: DeserializeOwned>(&self, name: &str) -> Option<T> {
        let (name, mut bytes) = (file(name), Vec::new());
        let mut source = contained::open(self.given.get(&name).unwrap_or(&self.home), &name).ok()?;
        std::io::Read::read_to_end(&mut source, &mut bytes).ok()?;
        let (body, sum) = bytes.split_last_chunk()?;
        (crc32fast::hash(body) == u32::from_le_bytes(*sum)).then(|| postcard::from_bytes(body).ok())?
    }

    pub fn put<T: Serialize>(&self, name: &str, value: &T) -> Result<()> {
        let path = self.home.join(file(name));
        let mut bytes = postcard::to_stdvec(value).map_err(|error| Error::writing(&path, error))?;
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        fs::write(&path, bytes).map_err(|error| Error::writing(&path, error))
    }

    pub fn get_or_make<T: Serialize + DeserializeOwned>(
        &self,
        name: &str,
        make: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        if let Some(kept) = self.get(name) {
            return Ok(kept);
        }
        let made = make()?;
        self.put(name, &made).map(|()| made)
    }

    /// Holds back any other thread that wants the same chunk, so that it is made once.
    pub fn turn(&self, name: &str) -> MutexGuard<'_, ()> {
        let place = crc32fast::hash(name.as_bytes()) as usize % self.turns.len();
        self.turns[place].lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Frees the room of a chunk that a larger one has taken up.
    pub fn discard(&self, name: &str) {
        // Whatever stays goes with the staging folder.
        let _ = fs::remove_file(self.home.join(file(name)));
    }
}
