//! A table of values by year and age.

use super::file::InputFile;
use super::ranges::{Age, OLDEST};
use crate::error::{Error, Result};
use crate::units::Year;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;

#[derive(Debug)]
pub struct AgeTable {
    pub file: InputFile,
    pub cells: BTreeMap<(Year, Age), Cell>,
    /// The part of the year that a Lowestoft survey covers.
    pub window: Option<[f64; 2]>,
    /// The plus group: the age that is written with a `+`.
    pub plus: Option<Age>,
}

#[derive(Clone, Copy, Debug)]
pub struct Cell {
    pub value: Option<f64>,
    pub line: usize,
}

impl AgeTable {
    pub(super) fn insert(&mut self, year: u32, age: Age, cell: Cell) -> Result<()> {
        let refuse = |message: &str, fix: &str| {
            Err(self.file.error(cell.line, &format!("year {year}, age {age}"), message, fix))
        };
        match cell.value {
            _ if year > 9999 || age > OLDEST => {
                refuse("the year or the age is too large", "check that years and ages are not swapped")
            }
            Some(value) if value < 0.0 => refuse(
                &format!("the value is negative ({value})"),
                "give 0 or more; if this marks a missing value, list it in `data.missing`",
            ),
            _ if self.cells.contains_key(&(year as Year, age)) => {
                refuse("this year and age are repeated", "give each once")
            }
            _ => {
                self.cells.insert((year as Year, age), cell);
                Ok(())
            }
        }
    }

    pub fn years(&self) -> RangeInclusive<Year> {
        let years = || self.cells.keys().map(|&(year, _)| year);
        years().next().unwrap_or(1)..=years().next_back().unwrap_or(0)
    }

    pub fn ages(&self) -> RangeInclusive<Age> {
        let ages = || self.cells.keys().map(|&(_, age)| age);
        ages().min().unwrap_or(1)..=ages().max().unwrap_or(0)
    }

    pub fn value(&self, year: Year, age: Age) -> Option<f64> {
        self.cells.get(&(year, age))?.value
    }

    /// Returns a row of values by age for each year, or an error if any value is missing.
    pub fn complete(&self) -> Result<Vec<Vec<f64>>> {
        let value = |year: Year, age: Age| self.value(year, age).ok_or_else(|| self.missing(year, age));
        self.years().map(|year| self.ages().map(|age| value(year, age)).collect()).collect()
    }

    fn missing(&self, year: Year, age: Age) -> Error {
        let nearest_line = self.cells.range(..=(year, age)).next_back().map_or(1, |(_, cell)| cell.line);
        self.file.error(
            nearest_line,
            "",
            &format!("there is no value for age {age} in {year}"),
            "give every age in every year; a catch may be 0",
        )
    }
}
