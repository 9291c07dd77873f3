//! Finished pieces of work, kept on disk: for a resume, for a merge, and for the cases of a sweep to share.

use super::{Parts, PartsBuffer, Results, contained};
use crate::error::{Error, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::collections::HashMap;
use std::fs;
use std::io::{Read, Write};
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

pub fn encode<T: Serialize>(value: &T) -> Result<Vec<u8>> {
    postcard::to_stdvec(value).map_err(|error| Error::Failure(format!("cannot store finished work: {error}")))
}

pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    postcard::from_bytes(bytes).map_err(|error| Error::Failure(format!("cannot read finished work: {error}")))
}

impl Chunks {
    pub(super) fn new(home: &Path, shards: &[Results]) -> Self {
        let held = shards
            .iter()
            .flat_map(|shard| shard.manifest.files.keys().map(|name| (name.clone(), shard.folder.clone())));
        Self { home: home.to_owned(), given: held.collect(), turns: std::array::from_fn(|_| Mutex::new(())) }
    }

    /// The folder that holds a chunk: its shard's in a merge, and otherwise this run's.
    fn folder_of(&self, name: &str) -> &Path {
        self.given.get(&file(name)).unwrap_or(&self.home)
    }

    /// Returns `None` for a chunk that is absent or damaged, and so must be made again.
    fn read(&self, name: &str) -> Option<Vec<u8>> {
        let (mut source, mut bytes) = (contained::open(self.folder_of(name), &file(name)).ok()?, Vec::new());
        source.read_to_end(&mut bytes).ok()?;
        let (body, sum) = bytes.split_last_chunk()?;
        let length = (crc32fast::hash(body) == u32::from_le_bytes(*sum)).then_some(body.len())?;
        bytes.truncate(length);
        Some(bytes)
    }

    /// Writes the pieces, followed by their checksum.
    fn write(&self, name: &str, pieces: &[impl AsRef<[u8]>]) -> Result<()> {
        let path = self.home.join(file(name));
        let write = || {
            let (mut file, mut sum) = (fs::File::create(&path)?, crc32fast::Hasher::new());
            for piece in pieces {
                sum.update(piece.as_ref());
                file.write_all(piece.as_ref())?;
            }
            file.write_all(&sum.finalize().to_le_bytes())
        };
        write().map_err(|error| Error::writing(&path, error))
    }

    pub fn get<T: DeserializeOwned>(&self, name: &str) -> Option<T> {
        postcard::from_bytes(&self.read(name)?).ok()
    }

    pub fn put<T: Serialize>(&self, name: &str, value: &T) -> Result<()> {
        self.write(name, &[encode(value)?])
    }

    /// Checks a chunk of parts, and leaves it on disk.
    pub fn get_parts(&self, name: &str) -> Option<Parts> {
        Some(PartsBuffer::decoded(self.read(name)?)?.in_chunk(self.folder_of(name).join(file(name))))
    }

    pub fn put_parts(&self, name: &str, parts: PartsBuffer) -> Result<Parts> {
        self.write(name, &parts.encoded())?;
        Ok(parts.in_chunk(self.home.join(file(name))))
    }

    /// Moves parts out of memory, to a file that no resume or merge will look for.
    pub fn spill(&self, parts: PartsBuffer) -> Result<Parts> {
        let mut file =
            tempfile::NamedTempFile::new_in(&self.home).map_err(|error| Error::writing(&self.home, error))?;
        file.write_all(&parts.encoded()[0]).map_err(|error| Error::writing(&self.home, error))?;
        Ok(parts.in_temporary(file.into_temp_path()))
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
