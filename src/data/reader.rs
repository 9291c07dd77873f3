//! Opens the files that a scenario names, and records them for the manifest.

use super::at_age::AgeTable;
use super::by_age::ByAge;
use super::file::{InputFile, without_part};
use super::table::{Dialect, Table};
use super::yearly::Yearly;
use crate::error::{Error, Result};
use crate::problem::{Checked, Key, Problem, Under};
use crate::units::Year;
use std::path::{Path, PathBuf};

/// What the reader needs from a scenario: resolving its paths, and locating problems in its text.
pub trait ScenarioSource {
    /// Opens the file at `path`, which `key` gave. If `path` is a folder, opens the first file of `within`
    /// that exists there.
    fn open(&self, key: &Key, path: &Path, within: &[&str]) -> Checked<InputFile>;

    /// Converts a problem to an error that shows where its key was set.
    fn locate(&self, problem: Problem) -> Error;
}

/// An opened file, with the scenario key and the path that named it.
#[derive(Clone)]
pub struct Opened {
    pub key: Key,
    pub path: PathBuf,
    pub file: InputFile,
}

impl Opened {
    /// Returns `name`, followed by the `#part` suffix of the original path if it has one.
    pub fn renamed(&self, name: &str) -> String {
        without_part(&self.path).1.map_or(name.to_owned(), |part| format!("{name}#{part}"))
    }
}

pub struct Reader<'a> {
    scenario: &'a dyn ScenarioSource,
    pub opened: Vec<Opened>,
    /// The year of the last catch, once it is known.
    pub(super) last_year: Option<Year>,
    /// Whether any mortality, weight, maturity or selectivity has been read from a table by year.
    pub has_read_biology_by_year: bool,
    dialect: Dialect,
    has_read_a_table: bool,
    has_declared_years: bool,
}

impl<'a> Reader<'a> {
    pub fn new(scenario: &'a dyn ScenarioSource, dialect: Dialect) -> Self {
        Self {
            scenario,
            opened: Vec::new(),
            last_year: None,
            has_read_biology_by_year: false,
            dialect,
            has_read_a_table: false,
            has_declared_years: false,
        }
    }

    pub fn open_within(&mut self, parts: &[&str], path: &Path, within: &[&str]) -> Result<InputFile> {
        let key = Key::of(parts);
        if let Some(opened) = self.opened.iter().find(|opened| opened.key == key) {
            return Ok(opened.file.clone());
        }
        let file = self.at(parts, self.scenario.open(&key, without_part(path).0, within))?;
        self.opened.push(Opened { key, path: path.to_owned(), file: file.clone() });
        Ok(file)
    }

    pub fn open(&mut self, key: &[&str], path: &Path) -> Result<InputFile> {
        self.open_within(key, path, &[])
    }

    pub(super) fn table(&mut self, key: &[&str], path: &Path) -> Result<Table> {
        let table = Table::parse(self.open(key, path)?, without_part(path).1, &self.dialect)?;
        self.has_read_a_table = true;
        self.has_declared_years |= table.has_declared_years;
        Ok(table)
    }

    /// Reads a table with a row for each year. In an FLR table, `column` selects the slot.
    pub(super) fn yearly(&mut self, key: &[&str], path: &Path, column: &str) -> Result<Yearly> {
        let table = self.table(key, path)?;
        self.by_year(key, table, column)
    }

    pub(super) fn by_year(&self, key: &[&str], table: Table, column: &str) -> Result<Yearly> {
        let table = table.slot(column)?;
        let years = table.column("year").map_err(|problem| Problem {
            fix: format!("name the column of years with `data.year_column`: {}", problem.fix),
            ..problem
        });
        let years = self.at(key, years)?;
        Yearly::new(table, years)
    }

    pub(super) fn by_age(&mut self, key: &[&str], path: &Path) -> Result<ByAge> {
        match self.open(key, path)? {
            file if super::lowestoft::recognises(&file.text) => {
                self.has_read_a_table = true;
                Ok(ByAge::Lowestoft(file, self.dialect.clone()))
            }
            _ => self.table(key, path).map(ByAge::Table),
        }
    }

    pub(super) fn at_age(&mut self, key: &[&str], path: &Path, choice: Option<&str>) -> Result<AgeTable> {
        self.by_age(key, path)?.parse(choice, key[key.len() - 2])
    }

    /// Checks that each table-format key under `[data]` applied to at least one table.
    pub fn check_dialect_was_used(&self) -> Result<()> {
        let unused = match (self.dialect.given(), &self.dialect.year_column) {
            (Some(key), _) if !self.has_read_a_table => Problem::no_effect(key, "there is no table to read"),
            (_, Some(name)) if !self.has_declared_years => {
                Problem::new(format!("no table has a column `{name}`"), "correct `year_column`, or remove it")
                    .at("year_column")
            }
            _ => return Ok(()),
        };
        self.at(&["data"], Err(unused))
    }

    /// Converts a problem to an error that is located at `key` in the scenario.
    pub fn at<T>(&self, key: &[&str], checked: Checked<T>) -> Result<T> {
        checked.under(key).map_err(|problem| self.scenario.locate(problem))
    }
}
