//! A table with a row for each year, in any order.

use super::table::{self, Row, Table};
use crate::error::{Error, Result};
use crate::problem::Checked;
use crate::units::Year;
use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

const MAX_YEARS: usize = 1000;

pub struct Yearly {
    pub table: Table,
    year_column: table::Column,
    stacked_by: Option<table::Column>,
    /// The positions of each year's rows in the table. A year has several only if `data.sum_over` allows it.
    rows: BTreeMap<Year, Vec<usize>>,
}

/// Whether years may be missing, as they may for a method that ignores time.
#[derive(Clone, Copy, PartialEq)]
pub enum Gaps {
    Allowed,
    Refused,
}

pub struct Column<'a> {
    yearly: &'a Yearly,
    column: table::Column,
}

impl Yearly {
    /// Indexes the rows by year. A year may have one row for each value of the column `stacked_by`.
    pub fn new(table: Table, year_column: table::Column, stacked_by: Option<table::Column>) -> Result<Self> {
        let (mut rows, mut lines) = (BTreeMap::<Year, Vec<usize>>::new(), HashMap::new());
        for (position, row) in table.rows.iter().enumerate() {
            let refuse = |message: &str, fix: &str| Err(table.error(row, year_column, message, fix));
            let year = match table.number(row, year_column)? {
                Some(year) if year.fract() == 0.0 && (0.0..=9999.0).contains(&year) => year as Year,
                Some(year) => {
                    return refuse(
                        &format!("{year} is not a calendar year"),
                        "use whole years from 0 to 9999",
                    );
                }
                None => return refuse("this row has no year", "give its year, or remove the row"),
            };
            if let Some(earlier) =
                lines.insert((year, stacked_by.map(|column| table.text(row, column))), row.line)
            {
                return refuse(
                    &format!("the year {year} is repeated: it is also on line {earlier}"),
                    "keep one row for each year, choose the rows with `where`, or add up their catches with `data.sum_over`",
                );
            }
            rows.entry(year).or_default().push(position);
        }
        let yearly = Self { table, year_column, stacked_by, rows };
        yearly.check_is_one_table().map(|()| yearly)
    }

    /// Refuses two tables placed side by side, because they would be joined by row rather than by year.
    fn check_is_one_table(&self) -> Result<()> {
        let table = &self.table;
        let is_year_heading = |name: &str| {
            let name = name.to_lowercase();
            ["year", "years", "yr", "año", "année"]
                .contains(&name.trim_end_matches(|c: char| !c.is_alphabetic()))
        };
        for (column, _) in table.columns().filter(|&(_, name)| is_year_heading(name)) {
            let differs = |row: &&Row| {
                table.guess(row, column).is_some_and(|year| {
                    year >= table::EARLIEST_YEAR.into() && Some(year) != table.guess(row, self.year_column)
                })
            };
            if let Some(row) = table.rows.iter().find(differs) {
                let fix = "put each table in a file or a sheet of its own, or rename this column";
                return Err(table.error(row, column, "this row has two different years", fix));
            }
        }
        Ok(())
    }

    pub fn years(&self) -> impl DoubleEndedIterator<Item = Year> {
        self.rows.keys().copied()
    }

    fn rows_of(&self, year: Year) -> impl Iterator<Item = &Row> {
        self.rows.get(&year).into_iter().flatten().map(|&position| &self.table.rows[position])
    }

    /// Returns the years of each value of the column that `data.sum_over` names.
    pub fn stacked_years(&self) -> BTreeMap<&str, Vec<Year>> {
        let mut years = BTreeMap::<&str, Vec<Year>>::new();
        for (column, year) in
            self.stacked_by.into_iter().flat_map(|column| self.years().map(move |year| (column, year)))
        {
            self.rows_of(year)
                .for_each(|row| years.entry(self.table.text(row, column)).or_default().push(year));
        }
        years
    }

    /// Checks that the table has a row for every year of `span`, unless gaps are allowed.
    pub fn check_span(&self, span: &Range<Year>, gaps: Gaps) -> Result<()> {
        let column = Column { yearly: self, column: self.year_column };
        if let Some((before, year)) = self.years().zip(self.years().skip(1)).find(|&(before, year)| {
            gaps == Gaps::Refused && year > before + 1 && span.contains(&before) && span.contains(&year)
        }) {
            let message = match year - before {
                2 => format!("the year {} is missing", before + 1),
                _ => format!("the years {} to {} are missing", before + 1, year - 1),
            };
            return Err(column.error(
                year,
                &message,
                "give a row for every year, with a catch of 0 if there was no fishing",
            ));
        }
        match span.len() {
            ..=MAX_YEARS => Ok(()),
            _ => Err(column.error(
                span.end - 1,
                &format!("the table spans more than {MAX_YEARS} years"),
                "shorten the history",
            )),
        }
    }

    pub fn column(&self, name: &str) -> Checked<Column<'_>> {
        Ok(Column { yearly: self, column: self.table.column(name)? })
    }
}

impl Column<'_> {
    /// Returns the number in each of the year's rows.
    pub fn numbers(&self, year: Year) -> Result<Vec<Option<f64>>> {
        self.yearly.rows_of(year).map(|row| self.yearly.table.number(row, self.column)).collect()
    }

    /// Returns the number for `year`, or `None` if the cell is empty or the year has no row.
    pub fn number(&self, year: Year) -> Result<Option<f64>> {
        let mut given: Vec<f64> = self.numbers(year)?.into_iter().flatten().collect();
        given.dedup();
        match given[..] {
            [_, _, ..] => Err(self.error(
                year,
                &format!("the rows of {year} have different values"),
                "choose this series' rows with its own `where`",
            )),
            _ => Ok(given.first().copied()),
        }
    }

    /// Returns an error located at the year's row, or at the first row if the year has none.
    pub fn error(&self, year: Year, message: &str, fix: &str) -> Error {
        let table = &self.yearly.table;
        table.error(self.yearly.rows_of(year).next().unwrap_or(&table.rows[0]), self.column, message, fix)
    }
}
