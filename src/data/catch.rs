//! Reads the total catch of each year.

use super::history::{Data, check_unique};
use super::reader::Reader;
use super::table::Selection;
use super::yearly::{Column, Gaps, Yearly};
use crate::error::Result;
use crate::problem::{Checked, Problem, listed, quoted};
use crate::units::{Year, slug};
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
        reader.at(&["data", "sum_over"], check_stacked_rows(&table, &columns[0], data))?;
        let codes = count_missing_value_codes(&data.catch);
        data.note(
            "file",
            codes,
            "catches such as 9999, far above the rest, which may be codes for a missing value",
        );
        Ok(())
    }
}

/// Returns whether a label such as "Total" or "All gears" names the sum of other rows.
pub fn names_a_total(label: &str) -> bool {
    slug(label, '_').split('_').any(|word| ["total", "totals", "all"].contains(&word))
}

/// Refuses to add a row of totals to its parts, and warns of rows that seem to be totals or to be absent.
fn check_stacked_rows(table: &Yearly, column: &Column, data: &mut Data) -> Checked<()> {
    let stacked = table.stacked_years();
    if let Some(total) = stacked.keys().find(|level| names_a_total(level)).filter(|_| stacked.len() > 1) {
        let message = format!("the rows `{total}` would be added to the other rows, which they seem to sum");
        return Err(Problem::new(message, "choose the rows of the catch with `data.where`"));
    }
    let absent =
        stacked.values().map(|years| (years[years.len() - 1] - years[0]) as usize + 1 - years.len()).sum();
    data.note(
        "sum_over",
        absent,
        "rows that are absent between a series' first and last year, which count as no catch",
    );
    let holds_its_total = |year: Year| {
        let catches: Vec<f64> = column.numbers(year).unwrap_or_default().into_iter().flatten().collect();
        let (largest, sum) = (catches.iter().copied().fold(0.0, f64::max), catches.iter().sum::<f64>());
        catches.len() > 2 && (sum - 2.0 * largest).abs() <= 0.002 * sum
    };
    let note = "in every year, one row equals the sum of the others. If it is their total, leave it out with `data.where`.";
    data.notes.extend(table.years().all(holds_its_total).then(|| ("sum_over".into(), note.into())));
    Ok(())
}

/// Counts the values that look like missing-value codes: all nines, such as 999, and over three times any
/// other value.
pub(super) fn count_missing_value_codes(values: &[f64]) -> usize {
    let is_nines =
        |value: f64| value >= 99.0 && value.to_string().bytes().all(|digit| b"9.".contains(&digit));
    let other_values = values.iter().copied().filter(|&value| !is_nines(value)).fold(0.0, f64::max);
    values.iter().filter(|&&value| is_nines(value) && value > 3.0 * other_values).count()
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
