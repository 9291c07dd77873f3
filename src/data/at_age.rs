//! A table of values by year and age.

use super::file::InputFile;
use super::ranges::{Age, OLDEST};
use crate::error::Result;
use crate::math::mean;
use crate::units::Year;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;

#[derive(Clone, Debug)]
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
    pub(super) fn empty(file: &InputFile) -> Self {
        Self { file: file.clone(), cells: BTreeMap::new(), window: None, plus: None }
    }

    /// Returns the table with each value replaced by `change(year, age, value)`.
    pub(super) fn mapped(&self, change: impl Fn(Year, Age, Option<f64>) -> Option<f64>) -> Self {
        let mut table = self.clone();
        table.cells.iter_mut().for_each(|(&(year, age), cell)| cell.value = change(year, age, cell.value));
        table
    }

    /// Returns the table with only these ages.
    pub(super) fn trimmed(&self, ages: &RangeInclusive<Age>) -> Self {
        let mut table = self.clone();
        table.cells.retain(|(_, age), _| ages.contains(age));
        table.plus = table.plus.filter(|age| ages.contains(age));
        table
    }

    /// Returns the table with only these ages, and with the older fish added to the last age. The sum is missing
    /// if any part of it is.
    pub(super) fn summed_into(&self, ages: &RangeInclusive<Age>) -> Self {
        let (last, oldest) = (*ages.end(), *self.ages().end());
        let sum = |year: Year| (last..=oldest).map(|age| self.value(year, age)).sum();
        let table = self.trimmed(ages).mapped(|year, age, value| if age == last { sum(year) } else { value });
        Self { plus: if oldest > last { Some(last) } else { table.plus }, ..table }
    }

    /// Returns the table with only these ages. The last age takes the mean over itself and the older ages,
    /// weighted by `numbers` in the same year, or in their last year if they end earlier.
    pub(super) fn averaged_into(&self, ages: &RangeInclusive<Age>, numbers: &Self) -> Self {
        let (last, oldest, last_year) = (*ages.end(), *self.ages().end(), *numbers.years().end());
        let numbers = numbers.summed_into(&(0..=oldest.min(*numbers.ages().end())));
        let mean = |year: Year| {
            let pair = |age| numbers.value(year.min(last_year), age).zip(self.value(year, age));
            let pairs = || (last..=oldest).filter_map(pair).filter(|&(number, _)| number > 0.0);
            let total: f64 = pairs().map(|(number, _)| number).sum();
            (oldest > last && total > 0.0)
                .then(|| pairs().map(|(number, value)| number * value).sum::<f64>() / total)
        };
        self.trimmed(ages).mapped(|year, age, value| if age == last { mean(year).or(value) } else { value })
    }

    /// Returns the mean of each age's values, or 0 for an age without any.
    pub(super) fn means(&self) -> BTreeMap<Age, f64> {
        let mean_at = |age: Age| {
            let observed: Vec<f64> = self.years().filter_map(|year| self.value(year, age)).collect();
            (age, if observed.is_empty() { 0.0 } else { mean(&observed) })
        };
        self.ages().map(mean_at).collect()
    }

    /// Returns whether the values of every year add up to about 1 or to 0, as proportions do.
    pub fn holds_proportions(&self) -> bool {
        let totals: Vec<f64> =
            self.years().map(|year| self.total(year)).filter(|&total| total > 0.0).collect();
        self.ages().count() > 1 && totals.len() > 1 && totals.iter().all(|total| (total - 1.0).abs() < 0.02)
    }

    /// Returns the sum of a year's values.
    pub fn total(&self, year: Year) -> f64 {
        self.cells.range((year, 0)..(year + 1, 0)).filter_map(|(_, cell)| cell.value).sum()
    }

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
        let value = |year: Year, age: Age| {
            let fix = "give every age in every year, or leave the gap out with `data.years` or `data.ages`";
            let message = || format!("there is no value for age {age} in {year}");
            self.value(year, age)
                .ok_or_else(|| self.file.error(self.line_near(year, age), "", &message(), fix))
        };
        let ages = self.ages();
        self.years().map(|year| ages.clone().map(|age| value(year, age)).collect()).collect()
    }

    pub(super) fn line_near(&self, year: Year, age: Age) -> usize {
        self.cells.range(..=(year, age)).next_back().map_or(1, |(_, cell)| cell.line)
    }
}
