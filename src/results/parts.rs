//! A chunk made of parts, which can be read back one at a time.
//!
//! The closed loop keeps a part for each operating model and procedure. The summary tables then need
//! only a few parts in memory at once, however many replicates there are.

use crate::error::{Error, Result};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::PathBuf;
use tempfile::TempPath;

pub struct Parts {
    location: Location,
    /// The offset at which each part ends.
    ends: Vec<usize>,
}

enum Location {
    Memory(Vec<u8>),
    /// The parts are at the start of this file.
    Chunk(PathBuf),
    /// The parts are at the start of this temporary file, which is deleted when they are dropped.
    Temporary(TempPath),
}

/// Parts in memory, to which more can be added.
#[derive(Default)]
pub struct PartsBuffer {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

const WORD: usize = size_of::<u64>();

impl PartsBuffer {
    pub fn push(&mut self, part: &[u8]) {
        self.bytes.extend_from_slice(part);
        self.ends.push(self.bytes.len());
    }

    pub fn size(&self) -> usize {
        self.bytes.len()
    }

    pub fn in_memory(self) -> Parts {
        Parts { location: Location::Memory(self.bytes), ends: self.ends }
    }

    /// Frees the bytes in memory, and returns a handle that reads them from the file `path`.
    pub(super) fn in_chunk(self, path: PathBuf) -> Parts {
        Parts { location: Location::Chunk(path), ends: self.ends }
    }

    pub(super) fn in_temporary(self, path: TempPath) -> Parts {
        Parts { location: Location::Temporary(path), ends: self.ends }
    }

    /// Returns the content of the chunk's file: the parts, followed by their end offsets and their count.
    pub(super) fn encoded(&self) -> [std::borrow::Cow<'_, [u8]>; 2] {
        let words = self.ends.iter().copied().chain([self.ends.len()]);
        [(&self.bytes).into(), words.flat_map(|word| (word as u64).to_le_bytes()).collect()]
    }

    /// Decodes the output of `encoded`, or returns `None` if the bytes are malformed.
    pub(super) fn decoded(mut bytes: Vec<u8>) -> Option<Self> {
        let word = |bytes: &[u8; WORD]| u64::from_le_bytes(*bytes) as usize;
        let (rest, count) = bytes.split_last_chunk()?;
        let size = rest.len().checked_sub(word(count).checked_mul(WORD)?)?;
        let ends: Vec<usize> = rest[size..].as_chunks().0.iter().map(word).collect();
        bytes.truncate(size);
        (ends.is_sorted() && ends.last().copied().unwrap_or(0) == size).then_some(Self { bytes, ends })
    }
}

impl Parts {
    pub fn count(&self) -> usize {
        self.ends.len()
    }

    fn span(&self, part: usize) -> Range<usize> {
        part.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[part]
    }

    pub fn size_of(&self, part: usize) -> usize {
        self.span(part).len()
    }

    pub fn read(&self, part: usize) -> Result<Vec<u8>> {
        self.read_within(part, 0..self.size_of(part))
    }

    /// Reads a range of the bytes of one part.
    pub fn read_within(&self, part: usize, bytes: Range<usize>) -> Result<Vec<u8>> {
        let start = self.span(part).start + bytes.start;
        let path = match &self.location {
            Location::Memory(all) => return Ok(all[start..][..bytes.len()].to_vec()),
            Location::Chunk(path) => path.as_path(),
            Location::Temporary(path) => path.as_ref(),
        };
        let read = || -> io::Result<Vec<u8>> {
            let (mut file, mut found) = (File::open(path)?, vec![0; bytes.len()]);
            file.seek(SeekFrom::Start(start as u64))?;
            file.read_exact(&mut found).map(|()| found)
        };
        read().map_err(|error| Error::failure(format!("cannot read {}: {error}", path.display())))
    }
}
