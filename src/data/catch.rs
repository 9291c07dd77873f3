//! Reads the total catch of each year.

use super::history::{Data, check_unique};
use super::reader::Reader;
use super::yearly::{Column, Gaps, Yearly};
use crate::error::Result;
use crate::problem::{Checked, Problem, listed, quoted};
use crate::units::Year;
use schemars::JsonSchema;
use serde::Deserialize;
use std::path::Path;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
pub enum CatchColumns {
    One(String),
    Summed(#[schemars(length(min = 1))] Vec<String>),
}

impl Default for CatchColumns {
    fn default() -> Self {
        Self::One("catch".into())
    }
}

impl CatchColumns {
    fn names(&self) -> &[String] {
        match self {
            Self::One(name) => std::slice::from_ref(name),
            Self::Summed(names) => names,
        }
    }

    /// Sets the first year and the catches of `data`, summing the named columns of `file`.
    pub(super) fn read(&self, file: &Path, gaps: Gaps, data: &mut Data, reader: &mut Reader) -> Result<()> {
        let (names, key) = (self.names(), ["data", "catch_column"]);
        let table = reader.yearly(&["data", "file"], file, &names[0])?;
        reader.at(
            &key,
            check_unique(&names.iter().map(|name| name.trim().to_lowercase()).collect::<Vec<_>>()),
        )?;
        let columns: Vec<Column> =
            reader.at(&key, names.iter().map(|name| column(&table, name)).collect())?;
        let total =
            |year: Year| columns.iter().map(|column| catch(&table, column, year)).sum::<Result<f64>>();
        let years = table.span(gaps)?;
        (data.first_year, data.catch) = (years.start, years.map(total).collect::<Result<_>>()?);
        Ok(())
    }
}

fn column<'a>(table: &'a Yearly, name: &str) -> Checked<Column<'a>> {
    let spanned = table.table.spanned_by(name);
    if !spanned.is_empty() {
        let list: Vec<String> = spanned.iter().map(|name| quoted(name)).collect();
        return Err(Problem::new(
            format!("the heading `{name}` spans the columns {}", listed(&spanned)),
            format!(
                "name one of them, or add them up with `catch_column = [{}]` under `[data]`",
                list.join(", ")
            ),
        ));
    }
    table.column(name).map_err(|problem| Problem {
        fix: format!("name the catch column with `data.catch_column`: {}", problem.fix),
        ..problem
    })
}

/// Returns the catch in `year`, or zero if the table has no row for that year.
fn catch(table: &Yearly, column: &Column, year: Year) -> Result<f64> {
    match column.number(year)? {
        Some(catch) if catch >= 0.0 => Ok(catch),
        Some(catch) => {
            Err(column.error(year, &format!("the catch is negative ({catch})"), "give a catch of 0 or more"))
        }
        None if table.has(year) => Err(column.error(
            year,
            "the catch is missing",
            "give every year a catch, and 0 if there was no fishing",
        )),
        None => Ok(0.0),
    }
}
