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
    /// Each column's decimal mark, where something settles it.
    marks: Vec<Option<Mark>>,
    /// The timing that the file itself gives a column.
    pub(super) timings: Vec<(Column, Timing)>,
    /// Whether it has the column that `data.year_column` names.
    pub has_declared_years: bool,
}

/// A column's place in its table.
#[derive(Clone, Copy, PartialEq)]
pub struct Column(pub(super) usize);

impl Table {
    pub(super) fn arranged(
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

    /// The names of the columns under a heading that spans several, and none for any other name.
    pub fn spanned_by(&self, heading: &str) -> Vec<&str> {
        self.group(heading)
            .into_iter()
            .flat_map(|group| group.columns.clone())
            .map(|place| self.header.text(place))
            .collect()
    }

    /// The heading that spans a column and others, if there is one.
    pub fn heading_over(&self, column: Column) -> Option<&str> {
        self.groups.iter().find(|group| group.columns.contains(&column.0)).map(|group| group.heading.as_str())
    }

    fn group(&self, heading: &str) -> Option<&Group> {
        self.groups.iter().find(|group| header::folded(&group.heading) == header::folded(heading))
    }

    /// The column of that name, in any letter case. A heading that spans several columns names the first.
    pub fn column(&self, name: &str) -> Checked<Column> {
        let wanted = header::folded(name);
        let found: Vec<Column> = self
            .columns()
            .filter(|(_, own)| header::folded(own) == wanted)
            .map(|(column, _)| column)
            .collect();
        let place = || format!("{}:{}", self.file.path.display(), self.header.line);
        match (&found[..], self.group(name)) {
            (&[only], _) => Ok(only),
            ([], Some(group)) => Ok(Column(group.columns.start)),
            ([], None) => {
                let fix = Problem::unknown("column", name, self.columns().map(|(_, name)| name).take(40)).fix;
                Err(Problem::new(format!("the header at {} has no column `{name}`", place()), fix))
            }
            _ => Err(Problem::new(
                format!("the header at {} has the column `{name}` twice", place()),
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

    /// Every column that has a name.
    pub fn columns(&self) -> impl Iterator<Item = (Column, &str)> {
        (0..).map(Column).zip(self.header.texts()).filter(|(_, name)| !name.is_empty())
    }

    pub fn timing(&self, column: Column) -> Option<Timing> {
        self.timings.iter().find(|(own, _)| *own == column).map(|&(_, timing)| timing)
    }

    pub fn header_error(&self, message: &str, fix: &str) -> Error {
        self.file.error(self.header.line, "", message, fix)
    }

    pub fn text<'a>(&self, row: &'a Row, column: Column) -> &'a str {
        row.text(column.0)
    }

    /// The text of a cell, or `None` where it is missing.
    pub fn given<'a>(&self, row: &'a Row, column: Column) -> Option<&'a str> {
        let is_a_code =
            matches!(self.reading(row, column), Reading::Is(value) if self.dialect.is_missing_number(value));
        Some(self.text(row, column)).filter(|text| !is_a_code && !self.dialect.is_missing_text(text))
    }

    fn reading(&self, row: &Row, column: Column) -> Reading {
        numbers::reading(&row.cells[column.0], self.marks[column.0])
    }

    /// A number that the cell may be, to tell what a column holds.
    pub fn guess(&self, row: &Row, column: Column) -> Option<f64> {
        match self.reading(row, column) {
            Reading::Is(value) | Reading::Either { point: value, .. } => Some(value),
            Reading::NoNumber => None,
        }
    }

    /// The number in a cell, or `None` where it is missing.
    pub fn number(&self, row: &Row, column: Column) -> Result<Option<f64>> {
        if row.cells[column.0].source == Source::Uncalculated {
            let message = "this formula has never been calculated, and its saved value is only a placeholder";
            let fix = "open the workbook in a spreadsheet program, recalculate it and save it, or replace the formulas with their values";
            return Err(self.error(row, column, message, fix));
        }
        let Some(text) = self.given(row, column) else { return Ok(None) };
        let (message, fix) = match self.reading(row, column) {
            Reading::Is(0.0) => return Ok(Some(0.0)),
            Reading::Is(value) if (1e-30..1e30).contains(&value.abs()) => return Ok(Some(value)),
            Reading::Is(_) => {
                (format!("{text} is too large or too small to be real"), "check the number and its unit")
            }
            Reading::Either { point, comma } => (
                format!("`{text}` may be {point} or {comma}, and nothing in the table says which"),
                "give its decimal mark under `[data]`: `decimal = \"point\"` or `decimal = \"comma\"`",
            ),
            Reading::NoNumber if numbers::reading(&Cell::text(text), None) != Reading::NoNumber => (
                format!("`{text}` has another decimal mark than the rest of its column"),
                "write all the numbers of a column in one way",
            ),
            Reading::NoNumber => (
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
