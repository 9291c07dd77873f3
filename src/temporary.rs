//! Temporary files and folders. They are deleted when they are dropped, and the program also deletes them
//! when a signal ends it.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{fs, io};

static IN_USE: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn in_use() -> MutexGuard<'static, Vec<PathBuf>> {
    IN_USE.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Debug)]
pub struct Temporary(PathBuf);

impl Temporary {
    /// Creates a folder in the system's temporary folder.
    pub fn folder() -> io::Result<Self> {
        let mut paths = in_use();
        let path = tempfile::TempDir::with_prefix("mse-")?.keep();
        paths.push(path.clone());
        Ok(Self(path))
    }

    /// Creates a hidden file in `folder`, with the default permissions for a new file.
    pub fn file_in(folder: &Path) -> io::Result<(Self, fs::File)> {
        let mut paths = in_use();
        let (file, path) = tempfile::Builder::new()
            .prefix(".mse-")
            .make_in(folder, |path| fs::File::create_new(path))?
            .keep()?;
        paths.push(path.clone());
        Ok((Self(path), file))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

/// Deletes a file or a folder. Retries a few times, because another thread may still be writing to the
/// folder.
fn delete(path: &Path) {
    for _ in 0..10 {
        if fs::remove_dir_all(path).or_else(|_| fs::remove_file(path)).is_ok() || !path.exists() {
            return;
        }
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let mut paths = in_use();
        delete(&self.0);
        paths.retain(|path| *path != self.0);
    }
}

/// Makes an interrupt, a termination or a hang-up delete the temporary files before it ends the process.
/// A signal that the caller has ignored, as `nohup` does, stays ignored.
#[cfg(unix)]
pub fn delete_on_signal() -> io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    let handled = [SIGINT, SIGTERM, SIGHUP].into_iter().filter(|&signal| !is_ignored(signal));
    let mut signals = signal_hook::iterator::Signals::new(handled)?;
    let wait = move || {
        for signal in signals.forever() {
            // The lock is held to the end, so that no other thread makes a new file or exits first.
            let paths = in_use();
            paths.iter().for_each(|path| delete(path));
            drop(signal_hook::low_level::emulate_default_handler(signal));
        }
    };
    std::thread::Builder::new().stack_size(256 << 10).spawn(wait).map(drop)
}

#[cfg(not(unix))]
pub fn delete_on_signal() -> io::Result<()> {
    Ok(())
}

#[cfg(unix)]
#[allow(unsafe_code, reason = "the standard library cannot read a signal's disposition")]
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and with a null new action the call only reads the current one.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
    }
}
