//! The hidden staging folder in which a result is written. Only one run can lock it at a time, and it remains
//! after an interrupted run so that the run can resume.

use super::chunks;
use super::names::SCENARIO;
use crate::error::{Error, Result};
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

const NAME: &str = ".mse-partial";
const LOCK: &str = "lock";
/// The file that identifies the run whose work the folder holds.
const OWNER: &str = "owner";

pub struct Staging {
    pub path: PathBuf,
    /// Whether the folder held finished work when it was claimed.
    pub had_work: bool,
    _lock: File,
}

/// Returns the path of the staging folder. It is inside the result folder if that already exists. Otherwise
/// it is beside it, so that a failed run leaves no empty result folder.
fn staging_path(target: &Path) -> PathBuf {
    let beside =
        target.file_name().map(|name| target.with_file_name(format!(".{}{NAME}", name.to_string_lossy())));
    beside.filter(|beside| beside.exists() || !target.exists()).unwrap_or(target.join(NAME))
}

fn has_work(path: &Path) -> bool {
    fs::read_dir(path.join(chunks::FOLDER)).is_ok_and(|mut chunks| chunks.next().is_some())
}

pub fn is_unfinished(target: &Path) -> bool {
    has_work(&staging_path(target))
}

pub fn changed(scenario: &Path) -> Error {
    Error::input(
        "cannot resume: the scenario, its data, the command, the shard or the version of mse has changed \
         since the run was started",
        scenario.display(),
        "run the scenario as it is written in that file, or leave out --resume to start again",
    )
}

impl Staging {
    /// Creates and locks the staging folder. With `resume`, finished work is kept, and it must belong to
    /// `owner`. Otherwise the folder is emptied.
    pub fn claim(target: &Path, owner: &str, resume: bool) -> Result<Self> {
        let refuse =
            |message: &str| Error::input(message, target.display(), "choose another folder with --out");
        let unwritable = |error: io::Error| refuse(&format!("cannot write the result folder: {error}"));
        let path = staging_path(target);
        if path.is_symlink() || path.join(LOCK).is_symlink() {
            return Err(refuse("the path of the folder for unfinished results is a symbolic link"));
        }
        let lock =
            fs::create_dir_all(&path).and_then(|()| File::create(path.join(LOCK))).map_err(unwritable)?;
        // Some network file systems do not support locks, so only a lock held by another run is an error.
        if let Err(fs::TryLockError::WouldBlock) = lock.try_lock() {
            return Err(refuse("another run is writing this result folder"));
        }
        let staging = Self { had_work: has_work(&path), path, _lock: lock };
        if !(resume && staging.had_work) {
            staging.reset(owner).map_err(|error| Error::writing(target, error))?;
        } else if fs::read_to_string(staging.path.join(OWNER)).ok().as_deref() != Some(owner) {
            return Err(changed(&staging.path.join(SCENARIO)));
        }
        Ok(staging)
    }

    fn reset(&self, owner: &str) -> io::Result<()> {
        for entry in fs::read_dir(&self.path)? {
            match entry? {
                entry if entry.file_name() == LOCK => {}
                entry if entry.file_type()?.is_dir() => fs::remove_dir_all(entry.path())?,
                entry => fs::remove_file(entry.path())?,
            }
        }
        fs::write(self.path.join(OWNER), owner)?;
        fs::create_dir(self.path.join(chunks::FOLDER))
    }

    pub fn remove(&self) {
        // Nothing can be done about a failure here, and the next run clears what is left.
        let _ = fs::remove_dir_all(&self.path);
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        if self.path.join(OWNER).exists() && !has_work(&self.path) {
            self.remove();
        }
    }
}
