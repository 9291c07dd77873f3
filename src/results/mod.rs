//! The result folder: its tables, its manifest, and reading them back.

mod cells;
mod folder;
mod manifest;
pub mod replicates;
pub mod tables;

pub use folder::Folder;
pub use manifest::{Input, Manifest};

use crate::error::{Error, Result};
use std::path::{Path, PathBuf};
use tables::{Estimate, Interval, Performance, Table, Warning};

pub const REPORT: &str = "report.html";

/// A result folder.
#[derive(Debug)]
pub struct Results {
    folder: PathBuf,
    pub(crate) manifest: Manifest,
}

impl Results {
    /// Opens the folder that a run wrote.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        Ok(Self { manifest: Manifest::read(folder.as_ref())?, folder: folder.as_ref().to_owned() })
    }

    /// Where the tables are.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The rows of `estimates.csv`, and none if no estimator was fitted.
    pub fn estimates(&self) -> Result<Vec<Estimate>> {
        self.rows()
    }

    /// The rows of `intervals.csv`, and none if no uncertainty was asked for.
    pub fn intervals(&self) -> Result<Vec<Interval>> {
        self.rows()
    }

    /// The rows of `performance.csv`, and none if no procedure was tested.
    pub fn performance(&self) -> Result<Vec<Performance>> {
        self.rows()
    }

    /// What the run warned of.
    pub fn warnings(&self) -> Result<Vec<Warning>> {
        self.rows()
    }

    pub(crate) fn rows<T: Table>(&self) -> Result<Vec<T>> {
        self.rows_while(|_| true)
    }

    /// A table's first rows, for as long as they are `wanted`.
    pub(crate) fn rows_while<T: Table>(&self, wanted: impl Fn(&T) -> bool) -> Result<Vec<T>> {
        if !self.manifest.tables.contains_key(T::FILE) {
            return Ok(Vec::new());
        }
        let path = self.folder.join(T::FILE);
        let damaged = |error: csv::Error| {
            Error::input(
                format!("cannot read a result table: {error}"),
                path.display(),
                "run the scenario again",
            )
        };
        let rows = csv::Reader::from_path(&path).map_err(damaged)?.into_deserialize();
        rows.take_while(|row| row.as_ref().map_or(true, &wanted)).collect::<Result<_, _>>().map_err(damaged)
    }
}
