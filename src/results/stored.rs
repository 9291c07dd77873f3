//! A result folder or an archive, opened for reading.

use super::manifest::{Manifest, sha256};
use super::unpack::LARGEST_MEGABYTES;
use super::whole_file::write_whole;
use super::{contained, manifest, unpack};
use crate::error::{Error, Result};
use crate::temporary::Temporary;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// A result folder.
#[derive(Debug)]
pub struct Results {
    pub(super) folder: PathBuf,
    pub(crate) manifest: Manifest,
    /// The temporary folder into which an archive was unpacked.
    pub(super) unpacked: Option<Temporary>,
}

impl Results {
    /// Opens a result folder, or an archive of at most the default size.
    pub(crate) fn read(path: &Path) -> Result<Self> {
        Self::open_within(path, LARGEST_MEGABYTES)
    }

    /// Opens a result folder or an archive. An archive may unpack to at most `megabytes`.
    pub(crate) fn open_within(path: &Path, megabytes: u64) -> Result<Self> {
        let unpacked = path.is_file().then(|| unpack::unpack(path, megabytes)).transpose()?;
        let folder = unpacked
            .as_ref()
            .map_or(Ok(path.to_owned()), |temporary| unpack::find_result(temporary.path(), path))?;
        let results = Self::open_part(&folder)?;
        match results.manifest.shard {
            Some(shard) => Err(Error::input(
                format!("this result is only {shard}"),
                path.display(),
                "join the shards with `mse merge`",
            )),
            None => Ok(Self { unpacked, ..results }),
        }
    }

    /// Opens a result folder, which may hold a single shard.
    pub(crate) fn open_part(folder: &Path) -> Result<Self> {
        let manifest = Manifest::read(folder)?;
        if let Some((name, _)) = manifest.hashes().find(|(name, _)| !contained::is_inside(name)) {
            let message = format!("the manifest lists {name:?}, which is outside its folder");
            return Err(Error::input(
                message,
                folder.join(manifest::FILE).display(),
                "use a result as mse wrote it",
            ));
        }
        Ok(Self { manifest, folder: folder.to_owned(), unpacked: None })
    }

    /// Returns the folder that holds the tables.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub(super) fn damaged(&self, name: &str, cause: impl std::fmt::Display) -> Error {
        Error::input(
            format!("cannot use {name}: {cause}"),
            self.folder.join(name).display(),
            "restore the file, or run the scenario again",
        )
    }

    pub(crate) fn file(&self, name: &str) -> Result<File> {
        contained::open(&self.folder, name).map_err(|error| self.damaged(name, error))
    }

    /// Returns the content of a small file, after checking its hash against the manifest.
    pub(crate) fn bytes(&self, name: &str) -> Result<Vec<u8>> {
        self.check_file(name)?;
        contained::read(&self.folder, name).map_err(|error| self.damaged(name, error))
    }

    /// Describes how a file differs from the manifest's record of it, or returns `None` if it is intact.
    pub(crate) fn integrity_error(&self, name: &str) -> Option<String> {
        let Manifest { inputs, tables, files, .. } = &self.manifest;
        match contained::hash_of(&self.folder, name) {
            Ok(hash) if [inputs, tables, files].iter().any(|listed| listed.get(name) == Some(&hash)) => None,
            Ok(_) => Some("its SHA-256 differs from the one in the manifest, so it has been changed".into()),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Some("it is missing".into()),
            Err(error) => Some(error.to_string()),
        }
    }

    pub(crate) fn check_file(&self, name: &str) -> Result<()> {
        self.integrity_error(name).map_or(Ok(()), |integrity_error| Err(self.damaged(name, integrity_error)))
    }

    pub(crate) fn check_intact(&self) -> Result<()> {
        self.manifest.hashes().try_for_each(|(name, _)| self.check_file(name))
    }

    /// Returns whether a file can be opened, without checking its hash.
    pub(crate) fn has(&self, name: &str) -> bool {
        self.file(name).is_ok()
    }

    pub(crate) fn is_an_archive(&self) -> bool {
        self.unpacked.is_some()
    }

    /// Replaces files that are generated from the tables, and updates their hashes in the manifest.
    pub(crate) fn redraw(&self, drawn: &[(String, String)]) -> Result<()> {
        let mut manifest = Manifest::read(&self.folder)?;
        for (name, text) in drawn {
            let path = self.folder.join(name);
            if path.parent().is_some_and(|folder| folder != self.folder && folder.is_symlink())
                || (path.exists() && !manifest.files.contains_key(name))
            {
                return Err(Error::input(
                    "this file is in the way, and mse did not write it",
                    path.display(),
                    "move it",
                ));
            }
            write_whole(&path, |file| file.write_all(text.as_bytes()))?;
            manifest.files.insert(name.clone(), sha256(text));
        }
        manifest.files.sort_keys();
        write_whole(&self.folder.join(manifest::FILE), |file| file.write_all(manifest.text().as_bytes()))
    }
}
