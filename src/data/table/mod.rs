//! Parses users' tables. Every supported format becomes a header and rows of cells with their line numbers.

mod across;
mod aspic;
mod cells;
mod delimited;
mod dialect;
mod filter;
mod flr;
mod header;
mod labels;
mod numbers;
mod older_workbooks;
mod openmse;
mod origin;
mod parsed;
mod selection;
#[cfg(test)]
mod tests;
mod workbook;
mod year_column;

pub use cells::{Row, check_size};
pub use dialect::Dialect;
pub use labels::{EARLIEST_YEAR, labelled};
pub use origin::{AspicSettings, Origin};
pub use parsed::{Column, ParsedPoint, ParsedSeries, Table};
pub use selection::{Literal, Selection, Wanted};
pub use workbook::sheets_with_tables;

use super::file::InputFile;
use crate::error::Result;
use cells::Separator;

impl Table {
    /// Parses a workbook, an ASPIC file or delimited text. `part` names a workbook's sheet, or one of the
    /// indices in an FLR table.
    pub fn parse(file: InputFile, part: Option<&str>, dialect: &Dialect) -> Result<Self> {
        if workbook::recognises(&file.bytes) {
            let (sheet, rows) = workbook::rows(&file, part, dialect)?;
            return Self::of_any_layout(sheet, rows, Separator::Structured, dialect);
        }
        file.check_is_text()?;
        let table = if aspic::recognises(&file.text) {
            aspic::parse(file, dialect)?
        } else {
            let (separator, rows) = delimited::rows(&file, dialect)?;
            Self::of_any_layout(file, rows, separator, dialect)?
        };
        table.component(part)
    }

    /// Builds a table from rows whose years may run down a column or across a row.
    fn of_any_layout(
        file: InputFile,
        rows: Vec<Row>,
        separator: Separator,
        dialect: &Dialect,
    ) -> Result<Self> {
        let across = across::find(&rows).filter(|_| header::find_by_key(&rows, dialect).is_none());
        let (year_row, series, origin) = match (openmse::year_row(&rows), across) {
            (Some(year_row), _) => {
                (year_row, openmse::series(&rows), Origin::OpenMse(openmse::settings(&rows)))
            }
            (None, Some(position)) => {
                let series: Vec<Row> =
                    rows[position + 1..].iter().filter(|row| row.filled() > 1).cloned().collect();
                if separator != Separator::Structured {
                    header::check_widths(&file, &rows[position], &series, separator)?;
                }
                (&rows[position], series, Origin::Plain)
            }
            (None, None) => return Self::from_rows(file, rows, separator, dialect),
        };
        check_size(&file, year_row.line, series.len() * year_row.cells.len(), series.len())?;
        let by_year = across::transposed(year_row, &series);
        let mut table = Self::from_rows(file, by_year, separator, dialect)?;
        table.column_lines = [year_row].into_iter().chain(&series).map(|row| row.line).collect();
        table.origin = origin;
        Ok(table)
    }
}

/// Returns whether a file is an ASPIC input file.
pub fn is_aspic(file: &InputFile) -> bool {
    aspic::recognises(&file.text)
}

/// Returns the texts in each row of a comma-separated file that need not be a table by year.
pub fn comma_separated(file: &InputFile) -> Result<Vec<Vec<String>>> {
    let rows = delimited::by_character(file, b',', usize::MAX)?;
    Ok(rows.iter().map(|row| row.texts().map(str::to_owned).collect()).collect())
}
