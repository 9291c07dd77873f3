//! Inspects a data file without a scenario, so that `mse init` can draft one.

use super::at_age::AgeTable;
use super::by_age::ByAge;
use super::file::{InputFile, without_part};
use super::lowestoft::{self, LowestoftFile};
use super::ranges::Age;
use super::table::{Column, Dialect, EARLIEST_YEAR, Table, labelled};
use crate::error::Result;
use crate::units::Year;
use std::ops::RangeInclusive;
use std::path::Path;

/// A column of whole numbers in this range is recognised as years, whatever its name.
const YEARS: RangeInclusive<f64> = 1500.0..=2200.0;

pub enum Contents {
    Yearly {
        /// The name of the column of years, if it is not `year`.
        year_column: Option<String>,
        columns: Vec<Numbers>,
        /// The names of the columns that hold text, nothing, or row numbers.
        others: Vec<String>,
    },
    /// A table by year and age. `code` is a Lowestoft file's code for the quantity that it holds.
    ByAge { code: Option<u32>, ages: RangeInclusive<Age> },
    /// The fleets of a Lowestoft survey file, each with its last year.
    Fleets(Vec<(String, Year)>),
    /// An FLR stock or index: its slots, and the names of its indices if it has several.
    Flr { slots: Vec<String>, components: Vec<String>, ages: Option<RangeInclusive<Age>> },
}

/// A column that is mostly numbers.
#[derive(Clone)]
pub struct Numbers {
    pub name: String,
    /// The heading that spans this column and others, if there is one.
    pub heading: Option<String>,
    pub values: Vec<(Year, f64)>,
}

impl Contents {
    pub fn of(path: &Path) -> Result<Self> {
        let ((path, part), dialect) = (without_part(path), Dialect::default());
        let file = InputFile::given(path)?;
        if lowestoft::recognises(&file.text) {
            let last = |(name, table): (String, AgeTable)| (name, *table.years().end());
            return Ok(match lowestoft::read(&file, &dialect)? {
                LowestoftFile::Table(code, table) => Self::ByAge { code: Some(code), ages: table.ages() },
                LowestoftFile::Fleets(fleets) => Self::Fleets(fleets.into_iter().map(last).collect()),
            });
        }
        let table = Table::parse(file, part, &dialect)?;
        let ages = table.column("age").ok().and_then(|column| {
            let ages = || table.rows.iter().filter_map(|row| labelled(table.text(row, column)));
            Some(ages().min()?..=ages().max()?)
        });
        if !table.slots().is_empty() {
            let owned = |names: Vec<&str>| names.into_iter().map(str::to_owned).collect();
            return Ok(Self::Flr {
                slots: owned(table.slots()),
                components: owned(table.components()),
                ages,
            });
        }
        match ages {
            Some(ages) => Ok(Self::ByAge { code: None, ages }),
            None if table.column("age").is_ok()
                || table.columns().filter(|(_, name)| is_year_or_age(name)).count() >= 3 =>
            {
                Ok(Self::ByAge { code: None, ages: ByAge::Table(table).parse(None, "")?.ages() })
            }
            None => yearly(&table),
        }
    }
}

/// Returns whether a column name is a year or an age. Names such as `x1` and `y2` do not count as ages.
fn is_year_or_age(name: &str) -> bool {
    labelled(name)
        .is_some_and(|number| number >= EARLIEST_YEAR || !name.to_lowercase().starts_with(['x', 'y']))
}

fn yearly(table: &Table) -> Result<Contents> {
    let is_years = |&(column, _): &(Column, &str)| {
        table.rows.iter().all(|row| {
            table.guess(row, column).is_some_and(|year| year.fract() == 0.0 && YEARS.contains(&year))
        })
    };
    let (years, year_column) = match (table.column("year"), table.columns().find(is_years)) {
        (Ok(column), _) => (column, None),
        (_, Some((column, name))) => (column, Some(name.to_owned())),
        _ => {
            return Err(table.header_error(
                "no column of this table has a whole year in every row",
                "name the column of years `year`, and remove any row of totals",
            ));
        }
    };
    table.rows.iter().try_for_each(|row| table.number(row, years).map(drop))?;
    let (mut columns, mut others) = (Vec::new(), Vec::new());
    for (column, name) in table.columns().filter(|&(column, _)| column != years) {
        let given = || table.rows.iter().filter(|row| table.given(row, column).is_some());
        let values: Vec<(Year, f64)> = given()
            .filter_map(|row| Some((table.guess(row, years)? as Year, table.guess(row, column)?)))
            .collect();
        let is_row_numbers = values.len() > 3 && values.windows(2).all(|pair| pair[1].1 == pair[0].1 + 1.0);
        if 4 * values.len() > given().count() && !is_row_numbers {
            columns.push(Numbers {
                name: name.into(),
                heading: table.heading_over(column).map(str::to_owned),
                values,
            });
        } else {
            others.push(name.into());
        }
    }
    Ok(Contents::Yearly { year_column, columns, others })
}
