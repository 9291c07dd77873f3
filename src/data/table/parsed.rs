//! A parsed table, with access to its columns by name and to its cells as text or numbers.

use super::cells::{Cell, Group, Row, Separator, Source};
use super::dialect::Dialect;
use super::header;
use super::numbers::{self, Mark, Reading};
use crate::data::file::InputFile;
use crate::data::history::Timing;
use crate::error::{Error, Result};
use crate::problem::{Checked, Problem};

pub struct Table {
    pub file: InputFile,
    pub(super) header: Row,
    groups: Vec<Group>,
    pub rows: Vec<Row>,
    dialect: Dialect,
    /// Each column's decimal mark, where it is inferred or declared.
    marks: Vec<Option<Mark>>,
    /// The index timings that the file itself states, by column.
    pub(super) timings: Vec<(Column, Timing)>,
    /// Whether the table has the column that `data.year_column` names.
    pub has_declared_years: bool,
}

/// A column's position in its table.
#[derive(Clone, Copy, PartialEq)]
pub struct Column(pub(super) usize);

impl Table {
    /// Builds a table from raw rows, by finding the header and inferring each column's decimal mark.
    pub(super) fn from_rows(
        file: InputFile,
        rows: Vec<Row>,
        separator: Separator,
        dialect: &Dialect,
    ) -> Result<Self> {
        let header::Split { mut header, groups, rows } = header::split(&file, rows, separator, dialect)?;
        let has_declared_years = header::name_years(&mut header, &rows, dialect);
        let marks = numbers::marks(&rows, header.cells.len(), separator, dialect.decimal);
        Ok(Self {
            file,
            header,
            groups,
            rows,
            dialect: dialect.clone(),
            marks,
            timings: Vec::new(),
            has_declared_years,
        })
    }

    /// Returns the names of the columns that `heading` spans. The list is empty if it is not a spanning
    /// heading.
    pub fn spanned_by(&self, heading: &str) -> Vec<&str> {
        self.group(heading)
            .into_iter()
            .flat_map(|group| group.columns.clone())
            .map(|position| self.header.text(position))
            .collect()
    }

    /// Returns the heading that spans this column and others, if there is one.
    pub fn heading_over(&self, column: Column) -> Option<&str> {
        self.groups.iter().find(|group| group.columns.contains(&column.0)).map(|group| group.heading.as_str())
    }

    fn group(&self, heading: &str) -> Option<&Group> {
        self.groups.iter().find(|group| header::normalised(&group.heading) == header::normalised(heading))
    }

    /// Returns the column called `name`, ignoring letter case. A heading that spans several columns selects
    /// the first.
    pub fn column(&self, name: &str) -> Checked<Column> {
        let wanted = header::normalised(name);
        let found: Vec<Column> = self
            .columns()
            .filter(|(_, heading)| header::normalised(heading) == wanted)
            .map(|(column, _)| column)
            .collect();
        let location = || format!("{}:{}", self.file.path.display(), self.header.line);
        match (&found[..], self.group(name)) {
            (&[only], _) => Ok(only),
            ([], Some(group)) => Ok(Column(group.columns.start)),
            ([], None) => {
                let fix = Problem::unknown("column", name, self.columns().map(|(_, name)| name).take(40)).fix;
                Err(Problem::new(format!("the header at {} has no column `{name}`", location()), fix))
            }
            _ => Err(Problem::new(
                format!("the header at {} has the column `{name}` twice", location()),
                "rename one of them",
            )),
        }
    }

    pub fn named<const N: usize>(&self, names: [&str; N]) -> Checked<[Column; N]> {
        let mut columns = [Column(0); N];
        for (column, name) in columns.iter_mut().zip(names) {
            *column = self.column(name)?;
        }
        Ok(columns)
    }

    /// Returns every column that has a name.
    pub fn columns(&self) -> impl Iterator<Item = (Column, &str)> {
        (0..).map(Column).zip(self.header.texts()).filter(|(_, name)| !name.is_empty())
    }

    pub fn timing(&self, column: Column) -> Option<Timing> {
        self.timings.iter().find(|(timed_column, _)| *timed_column == column).map(|&(_, timing)| timing)
    }

    pub fn header_error(&self, message: &str, fix: &str) -> Error {
        self.file.error(self.header.line, "", message, fix)
    }

    pub fn text<'a>(&self, row: &'a Row, column: Column) -> &'a str {
        row.text(column.0)
    }

    /// Returns the text of a cell, or `None` if the value is missing.
    pub fn given<'a>(&self, row: &'a Row, column: Column) -> Option<&'a str> {
        let is_a_code = matches!(self.reading(row, column), Reading::Number(value) if self.dialect.is_missing_number(value));
        Some(self.text(row, column)).filter(|text| !is_a_code && !self.dialect.is_missing_text(text))
    }

    fn reading(&self, row: &Row, column: Column) -> Reading {
        numbers::reading(&row.cells[column.0], self.marks[column.0])
    }

    /// Returns the cell as a number, assuming a decimal point if it is ambiguous. Use this only to detect
    /// what a column holds.
    pub fn guess(&self, row: &Row, column: Column) -> Option<f64> {
        match self.reading(row, column) {
            Reading::Number(value) | Reading::Ambiguous { point: value, .. } => Some(value),
            Reading::NotANumber => None,
        }
    }

    /// Returns the number in a cell, or `None` if the value is missing.
    pub fn number(&self, row: &Row, column: Column) -> Result<Option<f64>> {
        if row.cells[column.0].source == Source::Uncalculated {
            let message = "this formula has never been calculated, and its saved value is only a placeholder";
            let fix = "open the workbook in a spreadsheet program, recalculate it and save it, or replace the formulas with their values";
            return Err(self.error(row, column, message, fix));
        }
        let Some(text) = self.given(row, column) else { return Ok(None) };
        let (message, fix) = match self.reading(row, column) {
            Reading::Number(0.0) => return Ok(Some(0.0)),
            Reading::Number(value) if (1e-30..1e30).contains(&value.abs()) => return Ok(Some(value)),
            Reading::Number(_) => {
                (format!("{text} is too large or too small to be real"), "check the number and its unit")
            }
            Reading::Ambiguous { point, comma } => (
                format!("`{text}` may be {point} or {comma}, and nothing in the table says which"),
                "give its decimal mark under `[data]`: `decimal = \"point\"` or `decimal = \"comma\"`",
            ),
            Reading::NotANumber if numbers::reading(&Cell::text(text), None) != Reading::NotANumber => (
                format!("`{text}` has a different decimal mark from the rest of its column"),
                "use one decimal mark throughout the column",
            ),
            Reading::NotANumber => (
                format!("`{text}` is not a number"),
                "write the number alone, with no unit; if this marks a missing value, list it in `data.missing`",
            ),
        };
        Err(self.error(row, column, &message, fix))
    }

    pub fn error(&self, row: &Row, column: Column, message: &str, fix: &str) -> Error {
        self.file.error(row.line, &format!("column `{}`", self.header.text(column.0)), message, fix)
    }
}
