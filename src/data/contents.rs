//! Reads a data file without a scenario, so that `mse init` can draft one.

use super::at_age::AgeTable;
use super::by_age::ByAge;
use super::file::InputFile;
use super::lowestoft::{self, Fleet, LowestoftFile};
use super::scope::Scope;
use super::table::{EARLIEST_YEAR, Selection, Table, is_aspic, labelled};
use crate::error::Result;

pub enum Contents {
    /// A table with a column `year`, and no ages.
    Yearly(Table),
    /// One quantity by year and age. `code` is a Lowestoft file's code for that quantity.
    ByAge { code: Option<u32>, table: AgeTable },
    /// The fleets of a Lowestoft survey file.
    Fleets(Vec<Fleet>),
    /// A long table with several quantities, such as an FLR object with its slots.
    Long(Table),
}

impl Contents {
    /// Reads a file, or the sheet `part` of a workbook, and keeps the rows that `scope` selects.
    pub fn of(file: &InputFile, part: Option<&str>, scope: &Scope) -> Result<Self> {
        let parsed =
            (!lowestoft::recognises(&file.text)).then(|| Table::parse(file.clone(), part, &scope.dialect));
        let mut table = match parsed {
            Some(table)
                if table.as_ref().is_ok_and(|table| table.column("year").is_ok())
                    || !lowestoft::has_codes(&file.text) =>
            {
                table?
            }
            _ => {
                return Ok(match lowestoft::read(file, &scope.dialect)? {
                    // Mortalities and shares by year alone are small numbers, and totals are not.
                    LowestoftFile::Table { table, is_by_year_only: true, .. }
                        if table.cells.values().any(|cell| cell.value > Some(10.0)) =>
                    {
                        Self::Yearly(lowestoft::yearly(file.clone(), &scope.dialect)?)
                    }
                    LowestoftFile::Table { code, table, .. } => Self::ByAge { code: Some(code), table },
                    LowestoftFile::Fleets(fleets) => Self::Fleets(fleets),
                });
            }
        };
        table.select(&scope.selection, &Selection::default())?;
        let (year, has_ages) = (table.column("year").ok(), table.has_ages());
        let labels = table.columns().filter(|(_, name)| is_year_or_age(name)).count();
        let has_one_quantity =
            table.columns().count() == 3 || ["data", "value"].iter().any(|name| table.column(name).is_ok());
        match year {
            Some(_) if !table.slots().is_empty() || (has_ages && !has_one_quantity) => Ok(Self::Long(table)),
            _ if has_ages || labels >= 3 || (labels > 0 && labels + 1 == table.columns().count()) => {
                Ok(Self::ByAge { code: None, table: ByAge::Table(Box::new(table)).parse(None, "")? })
            }
            Some(_) => Ok(Self::Yearly(table)),
            None => Err(table.header_error(
                "no column of this table has a year in every row",
                "name the column of years `year`, or give its name in `data.year_column`",
            )),
        }
    }

    /// Returns whether the file starts as a Lowestoft or an ASPIC file does, even if the rest is damaged.
    pub fn has_a_known_format(file: &InputFile) -> bool {
        lowestoft::recognises(&file.text) || is_aspic(file)
    }

    /// Returns one quantity of a long table: an FLR slot, or else a column.
    pub fn quantity(table: &Table, name: &str) -> Result<AgeTable> {
        ByAge::Table(Box::new(table.clone())).parse(Some(name), name)
    }
}

/// Returns whether a column name is a year or an age. Names such as `x1` and `y2` do not count as ages.
fn is_year_or_age(name: &str) -> bool {
    labelled(name)
        .is_some_and(|number| number >= EARLIEST_YEAR || !name.to_lowercase().starts_with(['x', 'y']))
}
