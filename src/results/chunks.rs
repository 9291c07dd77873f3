//! Finished pieces of work (chunks), stored on disk so that a run can resume, shards can be merged, and the
//! cases of a sweep can share work.

use super::contained;
use super::parts::{Parts, PartsBuffer};
use super::stored::Results;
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
    root: PathBuf,
    /// In a merge, the folder of the shard that holds each chunk.
    shard_folders: HashMap<String, PathBuf>,
    locks: [Mutex<()>; 256],
}

pub(super) fn file(name: &str) -> String {
    format!("{FOLDER}/{name}")
}

pub fn encode<T: Serialize>(value: &T) -> Result<Vec<u8>> {
    postcard::to_stdvec(value).map_err(|error| Error::failure(format!("cannot store finished work: {error}")))
}

pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    postcard::from_bytes(bytes).map_err(|error| Error::failure(format!("cannot read finished work: {error}")))
}

impl Chunks {
    pub(super) fn new<'a>(root: &Path, shards: impl IntoIterator<Item = &'a Results>) -> Self {
        let entries = shards
            .into_iter()
            .flat_map(|shard| shard.manifest.files.keys().map(|name| (name.clone(), shard.folder.clone())));
        Self {
            root: root.to_owned(),
            shard_folders: entries.collect(),
            locks: std::array::from_fn(|_| Mutex::new(())),
        }
    }

    /// Returns the folder that holds a chunk: the shard's folder in a merge, and this run's folder otherwise.
    fn folder_of(&self, name: &str) -> &Path {
        self.shard_folders.get(&file(name)).unwrap_or(&self.root)
    }

    /// Returns a chunk's content, or `None` if the chunk is absent or damaged and must be computed again.
    fn read(&self, name: &str) -> Option<Vec<u8>> {
        let (mut source, mut bytes) = (contained::open(self.folder_of(name), &file(name)).ok()?, Vec::new());
        source.read_to_end(&mut bytes).ok()?;
        let (body, checksum) = bytes.split_last_chunk()?;
        let length = (crc32fast::hash(body) == u32::from_le_bytes(*checksum)).then_some(body.len())?;
        bytes.truncate(length);
        Some(bytes)
    }

    /// Writes the pieces, followed by their checksum.
    fn write(&self, name: &str, pieces: &[impl AsRef<[u8]>]) -> Result<()> {
        let path = self.root.join(file(name));
        let write = || {
            let (mut file, mut checksum) = (fs::File::create(&path)?, crc32fast::Hasher::new());
            for piece in pieces {
                checksum.update(piece.as_ref());
                file.write_all(piece.as_ref())?;
            }
            file.write_all(&checksum.finalize().to_le_bytes())
        };
        write().map_err(|error| Error::writing(&path, error))
    }

    pub fn get<T: DeserializeOwned>(&self, name: &str) -> Option<T> {
        postcard::from_bytes(&self.read(name)?).ok()
    }

    pub fn put<T: Serialize>(&self, name: &str, value: &T) -> Result<()> {
        self.write(name, &[encode(value)?])
    }

    /// Verifies the checksum of a chunk of parts, and returns a handle that reads the parts from disk.
    pub fn get_parts(&self, name: &str) -> Option<Parts> {
        Some(PartsBuffer::decoded(self.read(name)?)?.in_chunk(self.folder_of(name).join(file(name))))
    }

    pub fn put_parts(&self, name: &str, parts: PartsBuffer) -> Result<Parts> {
        self.write(name, &parts.encoded())?;
        Ok(parts.in_chunk(self.root.join(file(name))))
    }

    /// Moves parts from memory to a temporary file, which a resume or a merge does not use.
    pub fn spill(&self, parts: PartsBuffer) -> Result<Parts> {
        let mut file =
            tempfile::NamedTempFile::new_in(&self.root).map_err(|error| Error::writing(&self.root, error))?;
        file.write_all(&parts.encoded()[0]).map_err(|error| Error::writing(&self.root, error))?;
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

    /// Locks a chunk, so that other threads wait for it instead of computing it again.
    pub fn turn(&self, name: &str) -> MutexGuard<'_, ()> {
        let index = crc32fast::hash(name.as_bytes()) as usize % self.locks.len();
        self.locks[index].lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Deletes a chunk whose content is now part of a larger chunk.
    pub fn discard(&self, name: &str) {
        // A file that cannot be deleted now is removed later with the staging folder.
        let _ = fs::remove_file(self.root.join(file(name)));
    }
}
