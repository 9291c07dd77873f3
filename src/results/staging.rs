//! The hidden folder in which a result grows. One run at a time holds it, and it outlives one that is cut short.

use super::{SCENARIO, chunks};
use crate::error::{Error, Result};
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

const NAME: &str = ".mse-partial";
const LOCK: &str = "lock";
/// Says whose work the folder holds.
const OWNER: &str = "owner";

pub struct Staging {
    pub path: PathBuf,
    /// Whether it held finished work when it was claimed.
    pub had_work: bool,
    _lock: File,
}

/// Beside a result folder that is not there yet, so that no empty one is left to mislead.
fn place(target: &Path) -> PathBuf {
    let beside =
        target.file_name().map(|name| target.with_file_name(format!(".{}{NAME}", name.to_string_lossy())));
    beside.filter(|beside| beside.exists() || !target.exists()).unwrap_or(target.join(NAME))
}

fn has_work(path: &Path) -> bool {
    fs::read_dir(path.join(chunks::FOLDER)).is_ok_and(|mut chunks| chunks.next().is_some())
}

pub fn is_unfinished(target: &Path) -> bool {
    has_work(&place(target))
}

pub fn changed(scenario: &Path) -> Error {
    Error::input(
        "cannot resume: the scenario, its data, the command, the shard or the version of mse has changed since this was started",
        scenario.display(),
        "run it as it is written there, or leave out --resume to start again",
    )
}

impl Staging {
    /// With `resume`, the finished work stays, if it is that of `owner`.
    pub fn claim(target: &Path, owner: &str, resume: bool) -> Result<Self> {
        let refuse =
            |message: &str| Error::input(message, target.display(), "choose another folder with --out");
        let unwritable = |error: io::Error| refuse(&format!("cannot write the result folder: {error}"));
        let path = place(target);
        if path.is_symlink() || path.join(LOCK).is_symlink() {
            return Err(refuse("a link stands where the unfinished result would go"));
        }
        let lock =
            fs::create_dir_all(&path).and_then(|()| File::create(path.join(LOCK))).map_err(unwritable)?;
        // Some network file systems have no locks, which is no reason to refuse a run.
        if let Err(fs::TryLockError::WouldBlock) = lock.try_lock() {
            return Err(refuse("another run is writing this result folder"));
        }
        let staging = Self { had_work: has_work(&path), path, _lock: lock };
        if !(resume && staging.had_work) {
            staging.start(owner).map_err(|error| Error::writing(target, error))?;
        } else if fs::read_to_string(staging.path.join(OWNER)).ok().as_deref() != Some(owner) {
            return Err(changed(&staging.path.join(SCENARIO)));
        }
        Ok(staging)
    }

    fn start(&self, owner: &str) -> io::Result<()> {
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
