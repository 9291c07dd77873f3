//! Parses users' tables. Every supported format becomes a header and rows of cells with their line numbers.

mod aspic;
mod cells;
mod delimited;
mod dialect;
mod flr;
mod header;
mod numbers;
mod parsed;
#[cfg(test)]
mod tests;
mod workbook;

pub use cells::{Row, check_size};
pub use dialect::Dialect;
pub use header::{EARLIEST_YEAR, labelled};
pub use parsed::{Column, Table};

use super::file::InputFile;
use crate::error::Result;
use cells::Separator;

impl Table {
    /// Parses a workbook, an ASPIC file or delimited text. `part` names a workbook's sheet, or one of the
    /// indices in an FLR table.
    pub fn parse(file: InputFile, part: Option<&str>, dialect: &Dialect) -> Result<Self> {
        if workbook::recognises(&file.bytes) {
            let (sheet, rows) = workbook::rows(&file, part)?;
            return Self::from_rows(sheet, rows, Separator::Structured, dialect);
        }
        file.check_is_text()?;
        let table = if aspic::recognises(&file.text) {
            aspic::parse(file, dialect)?
        } else {
            let (separator, rows) = delimited::rows(&file, dialect)?;
            Self::from_rows(file, rows, separator, dialect)?
        };
        table.component(part)
    }
}
