//! Opens the files that a scenario names, and records them for the manifest.

use super::at_age::AgeTable;
use super::by_age::{ByAge, default_slot};
use super::file::{InputFile, without_part};
use super::lowestoft;
use super::ranges::Age;
use super::scope::Scope;
use super::table::{Selection, Table, labelled};
use super::yearly::Yearly;
use crate::error::{Error, Result};
use crate::problem::{Checked, Key, Problem, Under};
use crate::units::Year;
use std::collections::{BTreeMap, HashSet};
use std::ops::RangeInclusive;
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
    /// The number of replicates that a table by replicate must have.
    pub replicates: usize,
    /// The year of the last catch, once it is known.
    pub(super) last_year: Option<Year>,
    /// Whether any mortality, weight, maturity or selectivity has been read from a table by year.
    pub has_read_biology_by_year: bool,
    /// Whether a survey keeps its youngest age in the year after the last catch, which most models cannot use.
    pub keeps_next_recruits: bool,
    /// The catch at age, with all the ages of its file, once it is known.
    pub(super) catch_numbers: Option<AgeTable>,
    /// The ages that the models use from the catch at age.
    pub(super) catch_ages: Option<RangeInclusive<Age>>,
    /// Warnings about the tables, each with the name of its source.
    pub notes: Vec<(String, String)>,
    pub(super) scope: Scope,
    /// The keys of `scope` that have applied to a table, with the columns of its `where`.
    used_keys: HashSet<Key>,
}

impl<'a> Reader<'a> {
    pub fn new(scenario: &'a dyn ScenarioSource, scope: Scope, replicates: usize) -> Self {
        Self {
            scenario,
            opened: Vec::new(),
            replicates,
            last_year: None,
            has_read_biology_by_year: false,
            keeps_next_recruits: false,
            catch_numbers: None,
            catch_ages: None,
            notes: Vec::new(),
            scope,
            used_keys: HashSet::new(),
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

    /// Records a warning about the table at `key`, once.
    pub(super) fn note(&mut self, key: &[&str], message: String) {
        let note = (key[usize::from(key[0] == "data")..].join("."), message);
        self.notes.extend((!self.notes.contains(&note)).then_some(note));
    }

    fn mark_used(&mut self, key: &[&str], is_used: bool) {
        self.used_keys.extend(is_used.then(|| Key::of(key)));
    }

    /// Reads the table at `key`, and keeps the rows that `data.where`, its own `selection` and `data.years` ask
    /// for.
    pub(super) fn table(&mut self, key: &[&str], path: &Path, selection: &Selection) -> Result<Table> {
        let file = self.open(key, path)?;
        let mut table = match lowestoft::recognises(&file.text) {
            true => lowestoft::yearly(file, &self.scope.dialect)?,
            false => Table::parse(file, without_part(path).1, &self.scope.dialect)?,
        };
        self.mark_used(&[], true);
        self.mark_used(&["year_column"], table.has_declared_years);
        self.mark_used(&["header"], table.has_declared_header);
        std::mem::take(&mut table.notes).into_iter().for_each(|note| self.note(key, note));
        for name in table.select(&self.scope.selection, selection)? {
            self.mark_used(&["where", &name], true);
        }
        for name in selection.0.keys() {
            self.at(key, table.column(name))?;
        }
        table.select(selection, &Selection::default())?;
        if let Ok(column) = table.column("year") {
            let is_kept = |row: &&_| {
                labelled(table.text(row, column)).is_none_or(|year| self.scope.has_year(year as Year))
            };
            table.rows = table.rows.iter().filter(is_kept).cloned().collect();
        }
        self.check_has_years(key, !table.rows.is_empty()).map(|()| table)
    }

    fn check_has_years(&self, key: &[&str], has_years: bool) -> Result<()> {
        let problem = || {
            Problem::new(
                "this table has no row within `data.years`",
                "change `data.years`, or remove this table",
            )
        };
        self.at(key, has_years.then_some(()).ok_or_else(problem))
    }

    /// Reads a table with a row for each year. In an FLR table, `column` selects the slot.
    pub(super) fn yearly(
        &mut self,
        key: &[&str],
        path: &Path,
        selection: &Selection,
        column: &str,
    ) -> Result<Yearly> {
        let table = self.table(key, path, selection)?;
        self.by_year(key, table, column)
    }

    pub(super) fn by_year(&self, key: &[&str], table: Table, column: &str) -> Result<Yearly> {
        let table = table.slot(column)?;
        let years = table.column("year").map_err(|problem| Problem {
            fix: format!("name the column of years with `data.year_column`: {}", problem.fix),
            ..problem
        });
        let years = self.at(key, years)?;
        let stacked_by = self.scope.sum_over.as_ref().and_then(|name| table.column(name).ok());
        Yearly::new(table, years, stacked_by)
    }

    pub(super) fn by_age(&mut self, key: &[&str], path: &Path, selection: &Selection) -> Result<ByAge> {
        match self.open(key, path)? {
            file if lowestoft::recognises(&file.text) || lowestoft::has_codes(&file.text) => {
                if !selection.is_empty() {
                    let problem = Problem::no_effect("where", "a Lowestoft file has no named columns");
                    return self.at(&key[..key.len() - 1], Err(problem));
                }
                self.mark_used(&[], true);
                Ok(ByAge::Lowestoft(file, Box::new(self.scope.dialect.clone())))
            }
            _ => self.table(key, path, selection).map(|table| ByAge::Table(Box::new(table))),
        }
    }

    /// Extracts the values by year and age within `data.years`. `slot` is the default slot of an FLR table.
    pub(super) fn in_scope(
        &self,
        key: &[&str],
        source: ByAge,
        choice: Option<&str>,
        slot: &str,
    ) -> Result<AgeTable> {
        let mut table = source.parse(choice, slot)?;
        table.cells.retain(|&(year, _), _| self.scope.has_year(year));
        self.check_has_years(key, !table.cells.is_empty()).map(|()| table)
    }

    /// Reads a table by year and age. `key` is the scenario key that holds the table's `file`.
    pub(super) fn at_age(
        &mut self,
        key: &[&str],
        path: &Path,
        choice: Option<&str>,
        selection: &Selection,
    ) -> Result<AgeTable> {
        let file_key = [key, &["file"]].concat();
        let source = self.by_age(&file_key, path, selection)?;
        self.in_scope(&file_key, source, choice, default_slot(key))
    }

    /// Reads a table by year and age that may have gaps, and whose values must be above zero.
    pub fn positive_values(
        &mut self,
        key: &[&str],
        path: &Path,
        column: Option<&str>,
    ) -> Result<BTreeMap<(Year, Age), f64>> {
        let table = self.at_age(key, path, column, &Selection::default())?;
        if let Some(cell) = table.cells.values().find(|cell| cell.value == Some(0.0)) {
            return Err(table.file.error(
                cell.line,
                "",
                "a value in this row is zero",
                "give a value above zero, or leave the cell empty",
            ));
        }
        Ok(table.cells.iter().filter_map(|(&place, cell)| Some((place, cell.value?))).collect())
    }

    /// Calls `read` with a further selection, which applies to every table that has its columns. Returns the names of
    /// the columns that no table had.
    pub fn with_selection(
        &mut self,
        selection: &Selection,
        read: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<Vec<String>> {
        let (outer, used_before) = (self.scope.selection.clone(), std::mem::take(&mut self.used_keys));
        self.scope.selection.0.extend(selection.0.clone());
        read(self)?;
        let unused = selection.0.keys().filter(|name| !self.used_keys.contains(&Key::of(&["where", name])));
        let unused = unused.cloned().collect();
        self.scope.selection = outer;
        self.used_keys.extend(used_before);
        Ok(unused)
    }

    /// Checks that each key under `[data]` that describes the tables applied to at least one.
    pub fn check_scope_was_used(&self) -> Result<()> {
        let (Scope { dialect, selection, years, .. }, is_used) =
            (&self.scope, |key: &[&str]| self.used_keys.contains(&Key::of(key)));
        let unknown = |name: &str, key: &str| {
            Problem::new(format!("no table has a column `{name}`"), format!("correct `{key}`, or remove it"))
                .at(key)
        };
        let unselected = selection.0.keys().find(|name| !is_used(&["where", name]));
        let unused = match (dialect.given().or(years.map(|_| "years")), &dialect.year_column, unselected) {
            (Some(key), ..) if !is_used(&[]) => Problem::no_effect(key, "there is no table to read"),
            (_, Some(name), _) if !is_used(&["year_column"]) => unknown(name, "year_column"),
            (.., Some(name)) => unknown(name, "where"),
            _ if dialect.declares_a_header() && !is_used(&["header"]) => {
                Problem::no_effect("header", "every table has a header")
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
