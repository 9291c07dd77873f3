//! Reads the total catch of each year.

use super::history::{Data, check_unique};
use super::reader::Reader;
use super::table::Selection;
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

/// What a missing catch means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub enum MissingCatch {
    /// The catch is unknown, which is an error between the first catch and the last.
    #[default]
    Unknown,
    /// Nothing was caught.
    Zero,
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
    pub(super) fn read(
        &self,
        file: &Path,
        gaps: Gaps,
        missing: MissingCatch,
        data: &mut Data,
        reader: &mut Reader,
    ) -> Result<()> {
        let (names, key) = (self.names(), ["data", "catch_column"]);
        let table = reader.yearly(&["data", "file"], file, &Selection::default(), &names[0])?;
        if let Some(name) = &reader.scope.sum_over {
            reader.at(&["data", "sum_over"], table.column(name))?;
        }
        reader.at(
            &key,
            check_unique(&names.iter().map(|name| name.trim().to_lowercase()).collect::<Vec<_>>()),
        )?;
        let columns: Vec<Column> =
            reader.at(&key, names.iter().map(|name| column(&table, name)).collect())?;
        let mut fished = Vec::new();
        for (year, column) in table.years().flat_map(|year| columns.iter().map(move |column| (year, column)))
        {
            fished.extend(column.numbers(year)?.iter().any(Option::is_some).then_some(year));
        }
        let (Some(&first), Some(&last)) = (fished.first(), fished.last()) else {
            return Err(columns[0].error(
                0,
                "this column has no catch in any year",
                "give the catches, or name another column",
            ));
        };
        let years = first..last + 1;
        table.check_span(&years, gaps)?;
        if table.years().any(|year| !years.contains(&year)) {
            let note =
                format!("the catch is given only from {first} to {last}, so the history covers those years.");
            reader.note(&["data", "file"], note);
        }
        let total =
            |year: Year| columns.iter().map(|column| catch(column, year, missing)).sum::<Result<f64>>();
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
fn catch(column: &Column, year: Year, missing: MissingCatch) -> Result<f64> {
    let checked = |number: Option<f64>| {
        match number {
        Some(catch) if catch >= 0.0 => Ok(catch),
        Some(catch) => Err(column.error(year, &format!("the catch is negative ({catch})"), "give a catch of 0 or more")),
        None if missing == MissingCatch::Zero => Ok(0.0),
        None => Err(column.error(
            year,
            "the catch is missing",
            "give every year a catch, or start later with `data.years`; if nothing was caught, set `data.missing_catch = \"zero\"`",
        )),
    }
    };
    column.numbers(year)?.into_iter().try_fold(0.0, |total, number| Ok(total + checked(number)?))
}
