//! A parsed table, with access to its columns by name and to its cells as text or numbers.

use super::cells::{Cell, Group, Row, Separator, Source, check_size};
use super::dialect::Dialect;
use super::labels::{labelled, normalised};
use super::numbers::{self, Mark, Reading};
use super::origin::Origin;
use super::{header, year_column};
use crate::data::file::InputFile;
use crate::error::{Error, Result};
use crate::problem::{Checked, Problem};
use crate::units::Year;
use std::collections::BTreeMap;

#[derive(Clone)]
pub struct Table {
    pub file: InputFile,
    pub(super) header: Row,
    groups: Vec<Group>,
    pub rows: Vec<Row>,
    dialect: Dialect,
    /// Each column's decimal mark, where it is inferred or declared.
    marks: Vec<Option<Mark>>,
    /// The format of the file, with what it states about its series.
    pub origin: Origin,
    /// The line of each column, if the file has the years across its columns. Otherwise it is empty.
    pub(super) column_lines: Vec<usize>,
    /// A sentence for each row that was left out or interpreted.
    pub notes: Vec<String>,
    /// Whether the header is the one that `data.header` gives.
    pub has_declared_header: bool,
    /// Whether the table has the column that `data.year_column` names.
    pub has_declared_years: bool,
}

/// A column's position in its table.
#[derive(Clone, Copy, PartialEq)]
pub struct Column(pub(super) usize);

/// A named series that a reader of another format has parsed.
pub struct ParsedSeries {
    pub name: String,
    pub points: Vec<ParsedPoint>,
}

#[derive(Clone, Copy)]
pub struct ParsedPoint {
    pub year: u32,
    pub value: Option<f64>,
    pub line: usize,
}

impl Table {
    /// Builds a table from raw rows, by finding the header and inferring each column's decimal mark.
    pub(super) fn from_rows(
        file: InputFile,
        rows: Vec<Row>,
        separator: Separator,
        dialect: &Dialect,
    ) -> Result<Self> {
        let header::Split { mut header, groups, mut rows, mut notes, has_declared_header } =
            header::split(&file, rows, separator, dialect)?;
        notes.extend(year_column::merge_times(&header, &mut rows));
        let has_declared_years = year_column::name_years(&mut header, &rows, dialect);
        let decimal = dialect.decimal.or(year_column::mark_from_years(&header, &rows));
        notes.extend(year_column::simplify_years(&header, &mut rows));
        for cell in rows.iter_mut().flat_map(|row| &mut row.cells) {
            dialect.substitute(&cell.text).into_iter().for_each(|number| *cell = Cell::exact(number));
        }
        let marks = numbers::marks(&rows, header.cells.len(), separator, decimal);
        Ok(Self {
            file,
            header,
            groups,
            rows,
            dialect: dialect.clone(),
            marks,
            origin: Origin::Plain,
            column_lines: Vec::new(),
            notes,
            has_declared_header,
            has_declared_years,
        })
    }

    /// Builds a table by year from numbers that another reader has parsed. `line` is the line of the header.
    pub fn from_series(
        file: InputFile,
        line: usize,
        series: &[ParsedSeries],
        dialect: &Dialect,
    ) -> Result<Self> {
        let mut by_year = BTreeMap::<u32, Row>::new();
        let points =
            series.iter().enumerate().flat_map(|(i, one)| one.points.iter().map(move |point| (i, point)));
        for (position, &ParsedPoint { year, value, line }) in points {
            check_size(&file, line, by_year.len() * series.len(), series.len())?;
            let row = by_year
                .entry(year)
                .or_insert_with(|| Row { line, cells: vec![Cell::default(); 1 + series.len()] });
            row.cells[0] = Cell::exact(year.into());
            row.cells[1 + position] = value.map_or(Cell::default(), Cell::exact);
        }
        let names = ["year"].into_iter().chain(series.iter().map(|one| one.name.as_str()));
        let header = Row { line, cells: names.map(Cell::text).collect() };
        Self::from_rows(
            file,
            [header].into_iter().chain(by_year.into_values()).collect(),
            Separator::Structured,
            dialect,
        )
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
        self.groups.iter().find(|group| normalised(&group.heading) == normalised(heading))
    }

    /// Returns the column called `name`, ignoring letter case. A heading that spans several columns selects
    /// the first.
    pub fn column(&self, name: &str) -> Checked<Column> {
        let wanted = normalised(name);
        let found: Vec<Column> = self
            .columns()
            .filter(|(_, heading)| normalised(heading) == wanted)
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
                "write the number alone, with no unit; if this marks a missing value, list it in `data.missing`, and if it stands for a number, give that in `data.substitutes`",
            ),
        };
        Err(self.error(row, column, &message, fix))
    }

    /// Returns the number in a cell, which must be zero or more.
    pub fn non_negative(&self, row: &Row, column: Column) -> Result<f64> {
        let invalid =
            || self.error(row, column, "this is missing or negative", "give 0 or more, or remove the row");
        self.number(row, column)?.filter(|&number| number >= 0.0).ok_or_else(invalid)
    }

    /// Returns the calendar year in a cell.
    pub fn year(&self, row: &Row, column: Column) -> Result<Year> {
        let year = labelled(self.text(row, column)).filter(|&year| year <= 9999).map(|year| year as Year);
        year.ok_or_else(|| self.error(row, column, "this is not a year", "correct it"))
    }

    pub fn error(&self, row: &Row, column: Column, message: &str, fix: &str) -> Error {
        let name = self.header.text(column.0);
        match self.column_lines.get(column.0) {
            Some(&line) => {
                self.file.error(line, &format!("row `{name}`, year {}", row.text(0)), message, fix)
            }
            None => self.file.error(row.line, &format!("column `{name}`"), message, fix),
        }
    }
}
