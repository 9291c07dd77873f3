//! Writes a file so that it appears either complete or not at all.

use crate::error::{Error, Result};
use crate::temporary::Temporary;
use std::fs::File;
use std::fs::{self};
use std::io::{self};
use std::path::Path;

pub(super) fn create_parent_folder(file: &Path) -> io::Result<()> {
    file.parent().map_or(Ok(()), fs::create_dir_all)
}

/// Writes a file atomically, by writing a temporary file in the same folder and then renaming it.
pub fn write_whole(path: &Path, write: impl FnOnce(&mut File) -> io::Result<()>) -> Result<()> {
    let attempt = || {
        create_parent_folder(path)?;
        let parent = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let (temporary, mut file) = Temporary::file_in(parent)?;
        write(&mut file)?;
        drop(file);
        std::fs::rename(temporary.path(), path)
    };
    attempt().map_err(|error| Error::writing(path, error))
}
