//! Reads the files of a result, which may be untrusted, without following any path out of its folder.

use sha2::{Digest, Sha256};
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// The size of the largest file that is read into memory whole.
const MAX_READ_BYTES: u64 = 256 << 20;

/// Returns whether a relative path stays inside its folder on every operating system.
pub fn is_inside(name: &str) -> bool {
    name.split('/').all(|part| !["", ".", ".."].contains(&part))
        && !name.contains(|c: char| c.is_control() || c == '\\' || c == ':')
}

/// Opens a regular file in `folder`. It is an error if any part of `name` is a symbolic link.
pub fn open(folder: &Path, name: &str) -> io::Result<File> {
    if !is_inside(name) {
        return Err(io::Error::other("this name leads out of the folder"));
    }
    let mut path = folder.to_owned();
    for part in name.split('/') {
        path.push(part);
        if path.symlink_metadata()?.is_symlink() {
            return Err(io::Error::other("it is a link, which could lead out of the folder"));
        }
    }
    if path.is_file() { File::open(path) } else { Err(io::Error::other("it is not a plain file")) }
}

pub fn read(folder: &Path, name: &str) -> io::Result<Vec<u8>> {
    let (mut file, mut bytes) = (open(folder, name)?, Vec::new());
    if file.metadata()?.len() > MAX_READ_BYTES {
        return Err(io::Error::other("it is too large"));
    }
    file.read_to_end(&mut bytes).map(|_| bytes)
}

/// Reads a source to its end, and passes each block to `consume`.
pub fn for_each_block<E: From<io::Error>>(
    mut source: impl Read,
    mut consume: impl FnMut(&[u8]) -> Result<(), E>,
) -> Result<(), E> {
    let mut block = vec![0; 1 << 17];
    loop {
        match source.read(&mut block)? {
            0 => return Ok(()),
            length => consume(&block[..length])?,
        }
    }
}

pub fn hashed(source: impl Read) -> io::Result<Sha256> {
    let mut hash = Sha256::new();
    for_each_block(source, |block| -> io::Result<()> {
        hash.update(block);
        Ok(())
    })?;
    Ok(hash)
}

pub fn hash_of(folder: &Path, name: &str) -> io::Result<String> {
    Ok(hex(&hashed(open(folder, name)?)?.finalize()))
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
