//! The files that `mse init` writes.

use std::path::PathBuf;

pub(super) const SCHEMA: &str = "scenario.schema.json";

/// A file to be written.
pub(super) struct NewFile {
    pub(super) path: PathBuf,
    pub(super) text: String,
}
