//! A user's CSV file as cells that remember their line.

use super::file::InputFile;
use crate::error::{Error, Result, line_of};
use crate::problem::{Checked, Problem};

pub struct Table {
    pub file: InputFile,
    header: Row,
    pub rows: Vec<Row>,
}

#[derive(Clone)]
pub struct Row {
    pub line: usize,
    cells: Vec<String>,
}

/// A column's place in its table.
#[derive(Clone, Copy, PartialEq)]
pub struct Column(usize);

impl Table {
    pub fn parse(file: InputFile) -> Result<Self> {
        let mut reader =
            csv::ReaderBuilder::new().has_headers(false).flexible(true).from_reader(file.text.as_bytes());
        let mut rows = Vec::new();
        let (mut line, mut counted) = (1, 0);
        for record in reader.records() {
            let record =
                record.map_err(|error| file.error(line, "", &error.to_string(), "save the file as CSV"))?;
            // A record's position is that of the blank lines before it.
            let start = record.position().map_or(counted, |position| position.byte() as usize);
            let start = file.text.len() - file.text[start..].trim_start_matches('\n').len();
            line += line_of(&file.text[counted..], start - counted) - 1;
            counted = start;
            let cells: Vec<String> = record.iter().map(|cell| cell.trim().to_owned()).collect();
            if cells.iter().any(|cell| !cell.is_empty()) {
                rows.push(Row { line, cells });
            }
        }
        if rows.len() < 2 {
            return Err(file.error(
                1,
                "",
                "the table has no rows of data",
                "give a header, then a row for each year",
            ));
        }
        let table = Self { header: rows.remove(0), rows, file };
        table.check_widths()?;
        Ok(table)
    }

    /// A row of another width would put its numbers in the wrong columns.
    fn check_widths(&self) -> Result<()> {
        let width = self.header.cells.len();
        if width == 1 {
            let fix = "start the file with a header such as `year,catch,cpue`, separated by commas";
            return Err(self.file.error(self.header.line, "", "the header has only one column", fix));
        }
        // Empty cells past the header are harmless only if every row has them: `1960,3,828,` is a catch of 3,828.
        let narrowest = self.rows.iter().map(|row| row.cells.len()).min().unwrap_or(0).max(width);
        let fits =
            |row: &&Row| row.cells.len() == narrowest && row.cells[width..].iter().all(String::is_empty);
        match self.rows.iter().find(|row| !fits(row)) {
            None => Ok(()),
            Some(row) => {
                let message = format!("this row has {} cells, but the header has {width}", row.cells.len());
                let fix = "give every row a cell for each column, and write numbers without commas";
                Err(self.file.error(row.line, "", &message, fix))
            }
        }
    }

    /// The column of that name, in any letter case.
    pub fn column(&self, name: &str) -> Checked<Column> {
        let names = &self.header.cells;
        let found: Vec<usize> =
            (0..names.len()).filter(|&i| names[i].to_lowercase() == name.to_lowercase()).collect();
        let place = format!("{}:{}", self.file.path.display(), self.header.line);
        match found[..] {
            [only] => Ok(Column(only)),
            [] => {
                let fix = Problem::unknown("column", name, names).fix;
                Err(Problem::new(format!("the header at {place} has no column `{name}`"), fix))
            }
            _ => Err(Problem::new(
                format!("the header at {place} has the column `{name}` twice"),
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
        self.header
            .cells
            .iter()
            .enumerate()
            .filter(|(_, name)| !name.is_empty())
            .map(|(i, name)| (Column(i), name.as_str()))
    }

    pub fn header_error(&self, message: &str, fix: &str) -> Error {
        self.file.error(self.header.line, "", message, fix)
    }

    pub fn text<'a>(&self, row: &'a Row, column: Column) -> &'a str {
        &row.cells[column.0]
    }

    /// The number in a cell, or `None` where it is empty or `NA`.
    pub fn number(&self, row: &Row, column: Column) -> Result<Option<f64>> {
        let cell = &row.cells[column.0];
        if cell.is_empty() || cell == "NA" {
            return Ok(None);
        }
        match cell.parse::<f64>() {
            Ok(0.0) => Ok(Some(0.0)),
            Ok(value) if (1e-30..1e30).contains(&value.abs()) => Ok(Some(value)),
            Ok(value) if value.is_finite() => Err(self.error(
                row,
                column,
                &format!("{cell} is too large or too small to be real"),
                "check the number and its unit",
            )),
            _ => {
                let fix = "write it with a decimal point and no separators or units, and leave a missing value empty";
                Err(self.error(row, column, &format!("`{cell}` is not a number"), fix))
            }
        }
    }

    pub fn error(&self, row: &Row, column: Column, message: &str, fix: &str) -> Error {
        let label = format!("column `{}`", self.header.cells[column.0]);
        self.file.error(row.line, &label, message, fix)
    }
}
