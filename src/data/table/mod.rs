//! The one reader of users' tables: any layout becomes a header, and cells that remember their line.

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
    /// `part` names a workbook's sheet, or one of the indices in a table from FLR.
    pub fn parse(file: InputFile, part: Option<&str>, dialect: &Dialect) -> Result<Self> {
        if workbook::recognises(&file.bytes) {
            let (sheet, rows) = workbook::rows(&file, part)?;
            return Self::arranged(sheet, rows, Separator::Walls, dialect);
        }
        file.check_is_text()?;
        let table = if aspic::recognises(&file.text) {
            aspic::parse(file, dialect)?
        } else {
            let (separator, rows) = delimited::rows(&file, dialect)?;
            Self::arranged(file, rows, separator, dialect)?
        };
        table.component(part)
    }
}
