//! The numbers caught at each age.

use super::history::{CATCH_AT_AGE, Index, Measure, Record};
use super::ranges::{Age, Ages};
use super::reader::Reader;
use crate::error::Result;
use crate::problem::Problem;
use crate::units::Year;
use schemars::JsonSchema;
use serde::Deserialize;
use std::ops::RangeInclusive;
use std::path::PathBuf;

/// The numbers caught at each age.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct CatchAtAgeSettings {
    /// A wide or long table, or a Lowestoft file.
    file: Option<PathBuf>,
    /// The column that holds the values in a long table.
    column: Option<String>,
    /// [first, last] age, for catches that are only simulated.
    ages: Option<Ages>,
    /// Whether the last age is a plus group. By default it is.
    pub plus_group: Option<bool>,
}

/// The catch at age, as it was read.
pub struct Catches {
    pub ages: RangeInclusive<Age>,
    pub first_year: Year,
    pub rows: Vec<Vec<f64>>,
}

impl CatchAtAgeSettings {
    pub fn has_file(&self) -> bool {
        self.file.is_some()
    }

    pub(super) fn read(&self, reader: &mut Reader) -> Result<Catches> {
        let key = ["data", "catch_at_age"];
        let catches = match (&self.file, self.ages) {
            (Some(_), Some(_)) => {
                return reader.at(&key, Err(Problem::no_effect("ages", "the file gives the ages")));
            }
            (None, _) if self.column.is_some() => {
                return reader.at(&key, Err(Problem::no_effect("column", "there is no `file`")));
            }
            (None, None) => {
                return reader.at(
                    &key,
                    Err(Problem::new(
                        "the catch at age has no source",
                        "give `file`, or `ages` to have it simulated",
                    )),
                );
            }
            (None, Some(ages)) => Catches {
                ages: reader.at(&["data", "catch_at_age", "ages"], ages.range())?,
                first_year: 0,
                rows: Vec::new(),
            },
            (Some(file), None) => {
                let table = reader.at_age(&["data", "catch_at_age", "file"], file, self.column.as_deref())?;
                if let Some(age) =
                    table.plus.filter(|age| self.plus_group == Some(false) || age != table.ages().end())
                {
                    return reader.at(
                        &key,
                        Err(Problem::new(
                            format!(
                                "the file has a plus group `{age}+`, which the model would take as one age"
                            ),
                            "make it the last age, and remove `plus_group = false`",
                        )),
                    );
                }
                Catches { rows: table.complete()?, ages: table.ages(), first_year: *table.years().start() }
            }
        };
        let enough = catches.ages.clone().count() >= 3 && catches.rows.len() <= 300;
        reader.at(
            &key,
            enough.then_some(catches).ok_or_else(|| {
                Problem::new(
                    "the catch at age needs three ages or more, and at most 300 years",
                    "check the table",
                )
            }),
        )
    }
}

impl Catches {
    /// Returns one series of catch numbers for each age.
    pub(super) fn series(&self) -> impl Iterator<Item = Index> {
        self.ages.clone().enumerate().map(|(i, age)| {
            let records = (self.first_year..).zip(&self.rows).map(|(year, row)| Record {
                year,
                value: row[i],
                weight: 1.0,
            });
            Index::new(CATCH_AT_AGE, Measure::Catch { age }, records.collect())
        })
    }
}
