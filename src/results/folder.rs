//! Writing a result folder so that it appears whole or not at all.
//!
//! Files are written to a hidden staging folder and moved in at the end, the manifest last. Only
//! files that an earlier manifest lists are ever replaced or deleted.

use super::manifest::{self, Manifest, hex};
use super::tables::{self, Table};
use super::{REPORT, Results, replicates};
use crate::error::{Error, Result};
use indexmap::IndexMap;
use sha2::{Digest, Sha256};
use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

const STAGING: &str = ".mse-partial";
const LOCK: &str = "lock";
/// Lists our files while there is no manifest, in case a replacement is cut short.
const IN_FLUX: &str = ".mse-replacing";

pub struct Folder {
    target: PathBuf,
    staging: PathBuf,
    _lock: File,
    tables: IndexMap<&'static str, (File, Sha256)>,
    files: Vec<String>,
}

impl Folder {
    /// Claims `target`, or says why a result cannot go there.
    pub fn create(target: &Path) -> Result<Self> {
        let refuse =
            |message: &str| Error::input(message, target.display(), "choose another folder with --out");
        if target.exists() && !target.is_dir() {
            return Err(refuse("the result folder's name is taken by a file"));
        }
        check_no_clash(target)?;
        let staging = match target.file_name().filter(|_| !target.exists()) {
            Some(name) => target.with_file_name(format!(".{}{STAGING}", name.to_string_lossy())),
            None => target.join(STAGING),
        };
        let lock = fs::create_dir_all(&staging)
            .and_then(|()| File::create(staging.join(LOCK)))
            .map_err(|error| refuse(&format!("cannot write the result folder: {error}")))?;
        // Some network file systems have no locks, which is no reason to refuse a run.
        if let Err(fs::TryLockError::WouldBlock) = lock.try_lock() {
            return Err(refuse("another run is writing this result folder"));
        }
        Ok(Self {
            target: target.to_owned(),
            staging,
            _lock: lock,
            tables: IndexMap::new(),
            files: Vec::new(),
        })
    }

    /// Adds rows to a table, which starts with `header`.
    pub fn append(&mut self, name: &'static str, header: &str, rows: &[u8]) -> Result<()> {
        let failed = |error| Error::writing(&self.target.join(name), error);
        let start = if self.tables.contains_key(name) { "" } else { header };
        let (file, hash) = match self.tables.entry(name) {
            indexmap::map::Entry::Occupied(open) => open.into_mut(),
            indexmap::map::Entry::Vacant(new) => {
                new.insert((File::create(self.staging.join(name)).map_err(failed)?, Sha256::new()))
            }
        };
        for bytes in [start.as_bytes(), rows] {
            hash.update(bytes);
            file.write_all(bytes).map_err(failed)?;
        }
        Ok(())
    }

    /// Writes a summary table, unless it has no rows.
    pub fn table<T: Table>(&mut self, rows: impl IntoIterator<Item = T>) -> Result<()> {
        let mut bytes = Vec::new();
        let mut writer = csv::Writer::from_writer(&mut bytes);
        rows.into_iter()
            .try_for_each(|row| writer.serialize(row))
            .map_err(|error| Error::writing(&self.target.join(T::FILE), error))?;
        drop(writer);
        if bytes.is_empty() { Ok(()) } else { self.append(T::FILE, "", &bytes) }
    }

    /// Writes a file that is no table.
    pub fn file(&mut self, name: &str, text: &str) -> Result<()> {
        self.files.push(name.to_owned());
        fs::write(self.staging.join(name), text)
            .map_err(|error| Error::writing(&self.target.join(name), error))
    }

    /// What has been written so far, for the report to be drawn from.
    pub fn so_far(&self, mut manifest: Manifest) -> Results {
        manifest.tables = self
            .tables
            .iter()
            .map(|(&name, (_, hash))| (name.to_owned(), hex(&hash.clone().finalize())))
            .collect();
        manifest.tables.sort_keys();
        manifest.files = self.files.clone();
        Results { folder: self.staging.clone(), manifest }
    }

    pub fn commit(mut self, manifest: Manifest) -> Result<Results> {
        let manifest = self.so_far(manifest).manifest;
        self.tables.clear();
        check_no_clash(&self.target)?;
        self.move_in(&manifest).map_err(|error| Error::writing(&self.target, error))?;
        Ok(Results { folder: self.target.clone(), manifest })
    }

    fn move_in(&self, manifest: &Manifest) -> std::io::Result<()> {
        fs::write(self.staging.join(manifest::FILE), serde_json::to_string_pretty(manifest)? + "\n")?;
        let (old, new) = (our_files(&self.target), manifest.all_files());
        if !self.target.exists() {
            // A run that was killed may have left files that this one did not write again.
            for entry in fs::read_dir(&self.staging)? {
                let path = entry?.path();
                if !new.iter().any(|name| path.ends_with(name)) {
                    fs::remove_file(path)?;
                }
            }
            return fs::rename(&self.staging, &self.target);
        }
        fs::write(self.target.join(IN_FLUX), [&new[..], &old[..]].concat().join("\n"))?;
        for name in [manifest::FILE].into_iter().chain(old.iter().map(String::as_str)) {
            fs::remove_file(self.target.join(name))
                .or_else(|error| if error.kind() == ErrorKind::NotFound { Ok(()) } else { Err(error) })?;
        }
        for name in &new {
            fs::rename(self.staging.join(name), self.target.join(name))?;
        }
        fs::remove_file(self.target.join(IN_FLUX))
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        // Nothing can be done about a failure here, and the next run clears what is left.
        let _ = fs::remove_dir_all(&self.staging);
    }
}

/// The names that a run can write.
fn result_files() -> impl Iterator<Item = &'static str> {
    tables::FILES
        .iter()
        .copied()
        .chain(replicates::TABLES.map(|(name, _)| name))
        .chain([REPORT, manifest::FILE])
}

/// The files in `folder` that an earlier run wrote. A manifest cannot claim any other name.
fn our_files(folder: &Path) -> Vec<String> {
    let mut listed = Manifest::read(folder).map(|manifest| manifest.all_files()).unwrap_or_default();
    listed.extend(fs::read_to_string(folder.join(IN_FLUX)).unwrap_or_default().lines().map(str::to_owned));
    listed.retain(|name| result_files().any(|known| known == name));
    listed
}

fn check_no_clash(folder: &Path) -> Result<()> {
    let ours = our_files(folder);
    match result_files()
        .find(|&name| folder.join(name).symlink_metadata().is_ok() && !ours.iter().any(|our| our == name))
    {
        Some(name) => Err(Error::input(
            "this file is in the way, and mse did not write it, or the folder's manifest.json no longer says so",
            folder.join(name).display(),
            "move that file, or choose another folder with --out",
        )),
        None => Ok(()),
    }
}
