//! Unpacks an archive into a temporary folder, within limits on its size.

use super::whole_file::create_parent_folder;
use super::{contained, manifest};
use crate::error::{Error, Result};
use crate::temporary::Temporary;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use zip::ZipArchive;

/// The default limit on the unpacked size of an archive.
pub const LARGEST_MEGABYTES: u64 = 4000;

pub(super) const MAX_FILES: usize = 200_000;

/// Unpacks the regular files of an archive into a temporary folder. The bytes are counted as they are
/// written, because a zip file can misstate its sizes.
pub(super) fn unpack(zip: &Path, megabytes: u64) -> Result<Temporary> {
    let refuse = |cause: &dyn std::fmt::Display, fix: &str| {
        Error::input(format!("cannot open the archive: {cause}"), zip.display(), fix)
    };
    let fix = "name a result folder, or a zip file that `mse archive` wrote";
    let too_large = || {
        refuse(
            &format!("it unpacks to more than {megabytes} MB"),
            "if you trust it, unzip it, and name its folder",
        )
    };
    let file = File::open(zip).map_err(|error| refuse(&error, fix))?;
    let mut archive = ZipArchive::new(file).map_err(|error| refuse(&error, fix))?;
    let mut remaining_bytes = megabytes.saturating_mul(1_000_000);
    if archive.len() > MAX_FILES {
        return Err(refuse(&format!("it has over {MAX_FILES} files"), fix));
    }
    if archive.decompressed_size().is_some_and(|size| size > remaining_bytes.into()) {
        return Err(too_large());
    }
    let folder = scratch()?;
    for number in 0..archive.len() {
        let mut entry = archive.by_index(number).map_err(|error| refuse(&error, fix))?;
        // Some programs on Windows separate folders with backslashes, and some start each name with "./".
        let name = String::from_utf8_lossy(entry.name_raw()).replace('\\', "/");
        let name = name.strip_prefix("./").unwrap_or(&name);
        if name.is_empty() {
            continue;
        }
        if entry.is_symlink() || !contained::is_inside(name.trim_end_matches('/')) {
            return Err(refuse(&format!("its entry {name:?} is a link, or leads out of its folder"), fix));
        }
        if entry.is_dir() || name.ends_with('/') {
            continue;
        }
        let path = folder.path().join(name);
        let mut file = create_parent_folder(&path)
            .and_then(|()| File::create_new(&path))
            .map_err(|error| refuse(&format!("{name}: {error}"), fix))?;
        let size = io::copy(&mut entry.by_ref().take(remaining_bytes.saturating_add(1)), &mut file).map_err(
            |error| match error.kind() {
                io::ErrorKind::StorageFull => Error::writing(&path, error),
                _ => Error::missed(format!("{name} is damaged in {}: {error}", zip.display())),
            },
        )?;
        remaining_bytes = remaining_bytes.checked_sub(size).ok_or_else(too_large)?;
    }
    Ok(folder)
}

/// Returns the result folder within an unpacked zip file. A result that was zipped by hand may be nested in
/// one or more folders.
pub(super) fn find_result(unpacked: &Path, zip: &Path) -> Result<PathBuf> {
    let mut level = vec![unpacked.to_owned()];
    while !level.is_empty() {
        let found: Vec<&PathBuf> =
            level.iter().filter(|folder| folder.join(manifest::FILE).is_file()).collect();
        match found[..] {
            [] => {}
            [only] => return Ok(only.clone()),
            _ => {
                let message = format!("this zip file holds {} results", found.len());
                return Err(Error::input(message, zip.display(), "unzip it, and name one of their folders"));
            }
        }
        let entries = level.iter().filter_map(|folder| folder.read_dir().ok()).flatten().flatten();
        level = entries.map(|entry| entry.path()).filter(|path| path.is_dir()).collect();
    }
    let message = format!("this zip file holds no result, because it has no {}", manifest::FILE);
    Err(Error::input(message, zip.display(), "name a result folder, or a zip file of one"))
}

pub fn scratch() -> Result<Temporary> {
    Temporary::folder().map_err(|error| Error::writing(&std::env::temp_dir(), error))
}
