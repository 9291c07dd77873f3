//! Opens the files that a scenario names, and remembers them for the manifest.

use super::at_age::AgeTable;
use super::table::{InputFile, Table};
use super::yearly::Yearly;
use crate::error::{Error, Result};
use crate::problem::{Checked, Problem, Under};
use crate::units::Year;
use std::path::{Path, PathBuf};

/// The scenario's side of reading.
pub trait Scene {
    /// Where the path that a key gives leads.
    fn resolve(&self, key: &[&str], path: &Path) -> PathBuf;

    fn locate(&self, problem: Problem) -> Error;
}

pub struct Reader<'a> {
    scene: &'a dyn Scene,
    pub files: Vec<InputFile>,
    /// The year of the last catch, once it is known.
    pub(super) last_year: Option<Year>,
}

impl<'a> Reader<'a> {
    pub fn new(scene: &'a dyn Scene) -> Self {
        Self { scene, files: Vec::new(), last_year: None }
    }

    fn open(&mut self, key: &[&str], path: &Path) -> Result<InputFile> {
        let path = self.scene.resolve(key, path);
        if let Some(open) = self.files.iter().find(|file| file.path == path) {
            return Ok(open.clone());
        }
        let file = self.at(key, InputFile::read(&path))?;
        self.files.push(file.clone());
        Ok(file)
    }

    pub(super) fn table(&mut self, key: &[&str], path: &Path) -> Result<Table> {
        Table::parse(self.open(key, path)?)
    }

    /// The table, if it is one that names its sampling units.
    pub(super) fn by_unit(&mut self, key: &[&str], path: &Path) -> Result<Option<Table>> {
        Ok(Table::parse(self.open(key, path)?).ok().filter(|table| table.column(super::SUBDIVISION).is_ok()))
    }

    pub(super) fn yearly(&mut self, key: &[&str], path: &Path) -> Result<Yearly> {
        let table = self.table(key, path)?;
        let years = self.at(key, table.column("year"))?;
        Yearly::new(table, years)
    }

    pub(super) fn at_age(&mut self, key: &[&str], path: &Path, choice: Option<&str>) -> Result<AgeTable> {
        AgeTable::parse(self.open(key, path)?, choice)
    }

    /// Gives a problem its key and its line.
    pub(super) fn at<T>(&self, key: &[&str], checked: Checked<T>) -> Result<T> {
        checked.under(key).map_err(|problem| self.scene.locate(problem))
    }
}
