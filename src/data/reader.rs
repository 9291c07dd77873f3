//! Opens the files that a scenario names, and remembers them for the manifest.

use super::at_age::AgeTable;
use super::file::InputFile;
use super::table::Table;
use super::yearly::Yearly;
use crate::error::{Error, Result};
use crate::problem::{Checked, Key, Problem, Under};
use crate::units::Year;
use std::path::{Path, PathBuf};

/// The scenario's side of reading.
pub trait Scene {
    /// The file that a key's path leads to. If that is a folder, it is the first of `within` that is there.
    fn open(&self, key: &Key, path: &Path, within: &[&str]) -> Checked<InputFile>;

    fn locate(&self, problem: Problem) -> Error;
}

/// A file, and the key and the path that named it.
#[derive(Clone)]
pub struct Opened {
    pub key: Key,
    pub path: PathBuf,
    pub file: InputFile,
}

pub struct Reader<'a> {
    scene: &'a dyn Scene,
    pub opened: Vec<Opened>,
    /// The year of the last catch, once it is known.
    pub(super) last_year: Option<Year>,
}

impl<'a> Reader<'a> {
    pub fn new(scene: &'a dyn Scene) -> Self {
        Self { scene, opened: Vec::new(), last_year: None }
    }

    pub fn open_within(&mut self, parts: &[&str], path: &Path, within: &[&str]) -> Result<InputFile> {
        let key = Key::of(parts);
        if let Some(opened) = self.opened.iter().find(|opened| opened.key == key) {
            return Ok(opened.file.clone());
        }
        let file = self.at(parts, self.scene.open(&key, path, within))?;
        self.opened.push(Opened { key, path: path.to_owned(), file: file.clone() });
        Ok(file)
    }

    pub fn open(&mut self, key: &[&str], path: &Path) -> Result<InputFile> {
        self.open_within(key, path, &[])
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
    pub fn at<T>(&self, key: &[&str], checked: Checked<T>) -> Result<T> {
        checked.under(key).map_err(|problem| self.scene.locate(problem))
    }
}
