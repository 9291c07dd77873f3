//! The numbers caught at each age.

use super::at_age::AgeTable;
use super::history::{CATCH_AT_AGE, Data, Index, Measure, MissingCell, Record};
use super::landings::CatchPart;
use super::ranges::{Age, Ages};
use super::reader::Reader;
use super::schedule::Schedule;
use super::table::Selection;
use crate::error::Result;
use crate::problem::{Checked, Problem, Under, refuse_given};
use crate::units::Year;
use schemars::JsonSchema;
use serde::Deserialize;
use std::ops::RangeInclusive;
use std::path::PathBuf;

const KEY: [&str; 2] = ["data", CATCH_AT_AGE];

/// The numbers caught at each age.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
pub struct CatchAtAgeSettings {
    /// A wide or long table, or a Lowestoft file.
    file: Option<PathBuf>,
    /// The column that holds the values in a long table.
    column: Option<String>,
    /// The rows of the table to use, such as { fleet = "LL" }.
    #[serde(default, rename = "where")]
    selection: Selection,
    /// Whether the file holds proportions by number, which are scaled to the total catch in `data.file`. By default it holds numbers.
    proportions: Option<bool>,
    /// [first, last] age, for catches that are only simulated.
    ages: Option<Ages>,
    /// Whether the last age is a plus group. By default it is.
    pub plus_group: Option<bool>,
}

/// The catch at age, as it was read.
pub struct Catches {
    pub ages: RangeInclusive<Age>,
    /// The numbers at these ages, or `None` if the catches are only simulated.
    pub table: Option<AgeTable>,
}

impl CatchAtAgeSettings {
    pub fn has_file(&self) -> bool {
        self.file.is_some()
    }

    /// Reads the numbers from `file`, or else adds up the landings and the discards.
    pub(super) fn read(&self, [landings, discards]: [&CatchPart; 2], reader: &mut Reader) -> Result<Catches> {
        let file_keys = [
            ("column", self.column.is_some()),
            ("where", !self.selection.is_empty()),
            ("proportions", self.proportions.is_some()),
        ];
        if self.file.is_none() {
            reader.at(&KEY, refuse_given(&file_keys, "there is no `file`"))?;
        }
        let numbers = match (&self.file, &landings.numbers, &discards.numbers) {
            (Some(file), ..) => Some(reader.at_age(&KEY, file, self.column.as_deref(), &self.selection)?),
            (None, Some(landed), Some(discarded)) => {
                Some(landed.mapped(|year, age, number| Some(number? + discarded.value(year, age)?)))
            }
            (None, ..) => None,
        };
        let catches = match (numbers, self.ages) {
            (Some(_), Some(_)) => {
                let problem = Problem::new(
                    "`ages` has no effect here: the file gives the ages",
                    "remove it, or choose among the file's ages with `data.ages`",
                );
                return reader.at(&KEY, Err(problem.at("ages")));
            }
            (None, None) => {
                let fix = "give `file`, or the `numbers` of both landings and discards, or `ages` to have it simulated";
                return reader.at(&KEY, Err(Problem::new("the catch at age has no source", fix)));
            }
            (None, Some(ages)) => {
                Catches { ages: reader.at(&KEY, ages.range().under(&["ages"]))?, table: None }
            }
            (Some(numbers), None) => {
                let table = reader.at(&[], self.at_chosen_ages(&numbers, reader.scope.ages))?;
                let is_pooled = self.plus_group != Some(false);
                (reader.catch_numbers, reader.catch_ages) =
                    (Some(if is_pooled { numbers } else { table.clone() }), Some(table.ages()));
                Catches { ages: table.ages(), table: Some(table) }
            }
        };
        let enough = catches.ages.clone().count() >= 3
            && catches.table.iter().all(|table| table.years().count() <= 300);
        let problem = || {
            Problem::new(
                "the catch at age needs three ages or more, and at most 300 years",
                "check the table",
            )
        };
        reader.at(&KEY, enough.then_some(catches).ok_or_else(problem))
    }

    /// Returns the numbers at the ages of `data.ages`.
    fn at_chosen_ages(&self, numbers: &AgeTable, chosen: Option<Ages>) -> Checked<AgeTable> {
        let (all, key) = (numbers.ages(), ["data", "ages"]);
        let ages = chosen.map_or(Ok(all.clone()), Ages::range).under(&key)?;
        if ages.start() < all.start() || ages.end() > all.end() {
            let message = format!("the catch at age has only the ages {} to {}", all.start(), all.end());
            return Err(Problem::new(message, "choose ages within them").under(&key));
        }
        let table =
            if self.plus_group == Some(false) { numbers.trimmed(&ages) } else { numbers.summed_into(&ages) };
        let plus = numbers
            .plus
            .filter(|age| age != all.end())
            .or(table.plus.filter(|_| self.plus_group == Some(false)));
        plus.map_or(Ok(table), |age| {
            let message =
                format!("the file has a plus group `{age}+`, which the model would take as one age");
            Err(Problem::new(message, "make it the last age, and remove `plus_group = false`").under(&KEY))
        })
    }

    /// Adds the catch at age to `data`. Its sum of products (numbers times weights) becomes the total catch if no
    /// table gives one, and is otherwise checked against that total.
    pub(super) fn add_to(
        &self,
        Catches { ages, table }: Catches,
        data: &mut Data,
        reader: &Reader,
    ) -> Result<()> {
        let Some(mut table) = table else {
            data.indices.extend(ages.map(|age| Index::new(CATCH_AT_AGE, Measure::Catch { age }, Vec::new())));
            return Ok(());
        };
        let (years, weights) = (table.years(), reader.at(&["data", "biology"], catch_weights(&table, data))?);
        let sum_of_products = |table: &AgeTable, year: Year| {
            let weight = |i: usize| weights.as_ref().map_or(1.0, |weights| weights.in_year(year)[i]);
            ages.clone()
                .enumerate()
                .map(|(i, age)| table.value(year, age).unwrap_or(0.0) * weight(i))
                .sum::<f64>()
        };
        if self.proportions == Some(true) && (data.catch.is_empty() || weights.is_none()) {
            let problem = Problem::new(
                "proportions need the total catch and the weights at age",
                "give `data.file` and `data.biology.catch_weight_at_age`",
            );
            return reader.at(&KEY, Err(problem.at("proportions")));
        }
        if data.catch.is_empty() {
            (data.first_year, data.catch) =
                (*years.start(), years.clone().map(|year| sum_of_products(&table, year)).collect());
        } else if *years.start() < data.first_year || years.end() + 1 != data.next_year() {
            let message = format!(
                "the catch at age must lie within the years of `data.file`, and end with them in {}",
                data.next_year() - 1
            );
            return reader
                .at(&KEY, Err(Problem::new(message, "give both the same last year, or set `data.years`")));
        }
        let total = |year: Year| data.catch[(year - data.first_year) as usize];
        if self.proportions == Some(true) {
            let factors: Vec<f64> =
                years.clone().map(|year| total(year) / sum_of_products(&table, year)).collect();
            table = table.mapped(|year, _, share| {
                Some(share? * factors[(year - years.start()) as usize]).filter(|number| number.is_finite())
            });
        }
        let is_mismatched = |&year: &Year| {
            weights.is_some() && (sum_of_products(&table, year) - total(year)).abs() > 0.1 * total(year)
        };
        data.note(
            CATCH_AT_AGE,
            years.clone().filter(is_mismatched).count(),
            "years in which numbers times weights differ from the total catch by over 10%, which may mean that their units differ",
        );
        let stock_weights =
            data.biology.weight_at_age.as_ref().and_then(|weights| weights.resolve_for(&table).ok());
        let total_weight = |weights: &Schedule| weights.in_year(*years.end()).iter().sum::<f64>();
        let ratio = stock_weights
            .as_ref()
            .zip(weights.as_ref())
            .map(|(stock, catch)| total_weight(stock) / total_weight(catch));
        let note = "the weights in the stock and in the catch differ more than tenfold, which may mean that their units differ.";
        data.notes.extend(
            ratio.filter(|ratio| !(0.1..10.0).contains(ratio)).map(|_| ("biology".into(), note.into())),
        );
        let note = "the values of each year add up to 1. If they are proportions, set `proportions = true`.";
        data.notes.extend(table.holds_proportions().then(|| (CATCH_AT_AGE.into(), note.into())));
        for (year, age) in years.clone().flat_map(|year| ages.clone().map(move |age| (year, age))) {
            let place = || format!("{}:{}", table.file.path.display(), table.line_near(year, age));
            data.missing_catches.extend(table.value(year, age).is_none().then(|| MissingCell {
                year,
                age,
                place: place(),
            }));
        }
        data.note(
            CATCH_AT_AGE,
            data.missing_catches.len(),
            "missing values, which are not fitted and add nothing to the sum of products",
        );
        data.indices.extend(ages.map(|age| {
            let record =
                |year: Year| Record { year, value: table.value(year, age).unwrap_or(0.0), weight: 1.0 };
            Index::new(CATCH_AT_AGE, Measure::Catch { age }, years.clone().map(record).collect())
        }));
        Ok(())
    }
}

/// Returns the weights in the catch, or else those in the stock, if `[data.biology]` has either.
fn catch_weights(catches: &AgeTable, data: &Data) -> Checked<Option<Schedule>> {
    let (key, weights) = match &data.biology.catch_weight_at_age {
        None => ("weight_at_age", &data.biology.weight_at_age),
        given => ("catch_weight_at_age", given),
    };
    weights.as_ref().map(|weights| weights.resolve_for(catches).under(&[key])).transpose()
}
