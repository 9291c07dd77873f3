//! Reads biomass indices and their weights.

use super::history::{Data, Index, Measure, Part, Record, Timing};
use super::reader::Reader;
use super::units::SUBDIVISION;
use super::yearly::{Column, Yearly};
use crate::error::Result;
use crate::problem::{Checked, Problem, listed};
use crate::units::{Positive, Year};
use schemars::JsonSchema;
use serde::Deserialize;
use std::path::{Path, PathBuf};

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
pub struct IndexSettings {
    /// The table that holds the index, joined on year. By default `data.file`.
    pub file: Option<PathBuf>,
    /// The column that holds the index. By default, the index's name.
    pub column: Option<String>,
    /// A column of effort, which makes the index catch / effort.
    pub effort: Option<String>,
    /// When in the year the index is observed. By default "mid", or the timing that an ASPIC file gives.
    pub timing: Option<Timing>,
    /// The component of an age-structured stock that the index measures. By default the "exploitable" biomass.
    #[serde(default)]
    pub measures: Part,
    /// False for an index that is only simulated, and so has no column.
    pub recorded: Option<bool>,
    /// A column of inverse relative variances.
    pub weight: Option<String>,
    /// A column of standard errors on the log scale, which gives weights of 1 / se².
    pub se: Option<String>,
    /// The table that holds the standard errors. By default their column has the same name as the index's column.
    pub se_file: Option<PathBuf>,
    /// An additional standard error, added in quadrature to each `se`.
    pub extra_se: Option<Positive>,
    /// The weight of the index in projected years. By default the weight of the last recorded value.
    pub future_weight: Option<Positive>,
    /// Whether the index continues in projected years. By default it does.
    pub projected: Option<bool>,
    /// Whether the index comes from the fishery, and so is missing in a year without catch. By default it does if `effort` is given.
    pub fishery_dependent: Option<bool>,
}

impl IndexSettings {
    /// Returns the keys that are set and that apply only to an index with recorded values.
    fn given(&self) -> Vec<&'static str> {
        let keys = [
            ("file", self.file.is_some()),
            ("column", self.column.is_some()),
            ("effort", self.effort.is_some()),
            ("weight", self.weight.is_some()),
            ("se", self.se.is_some()),
            ("se_file", self.se_file.is_some()),
            ("future_weight", self.future_weight.is_some()),
        ];
        keys.into_iter().filter_map(|(key, given)| given.then_some(key)).collect()
    }

    fn has_se(&self) -> bool {
        self.se.is_some() || self.se_file.is_some()
    }

    fn check(&self) -> Checked<()> {
        Err(match () {
            () if self.column.is_some() && self.effort.is_some() => {
                Problem::no_effect("column", "the index is derived from `effort`")
            }
            () if self.weight.is_some() && self.has_se() => {
                Problem::no_effect("weight", "the standard errors give the weights")
            }
            () if self.extra_se.is_some() && !self.has_se() => {
                Problem::no_effect("extra_se", "there is no `se` to add it to")
            }
            () if self.future_weight.is_some() && self.projected == Some(false) => {
                Problem::no_effect("future_weight", "the index is not projected")
            }
            () => return Ok(()),
        })
    }

    /// Adds the index to the data. `main_file` is `data.file`.
    pub(super) fn read(
        &self,
        name: &str,
        main_file: Option<&Path>,
        data: &mut Data,
        reader: &mut Reader,
    ) -> Result<()> {
        let key = ["data", "indices", name];
        reader.at(&key, self.check())?;
        let (measure, file_key) = (
            Measure::Biomass(self.measures),
            if self.file.is_some() { &["data", "indices", name, "file"][..] } else { &["data", "file"] },
        );
        let index = match (self.file.as_deref().or(main_file), self.given().first()) {
            (Some(file), _) if self.recorded != Some(false) => match reader.table(file_key, file)? {
                table if self.file.is_some() && table.column(SUBDIVISION).is_ok() => {
                    if let Some(unused_key) =
                        self.given().iter().find(|key| !["file", "column", "future_weight"].contains(key))
                    {
                        return reader.at(
                            &key,
                            Err(Problem::no_effect(
                                unused_key,
                                "an index by sampling unit is the unweighted mean of its rows",
                            )),
                        );
                    }
                    let columns =
                        reader.at(&key, table.named(["year", self.column.as_deref().unwrap_or(name)]))?;
                    let values = data.unit_values(&table, table.rows.iter(), columns)?;
                    data.averaged(name, measure, values)
                }
                table => {
                    let column = self.source(name).1;
                    let table = reader.by_year(file_key, table, column)?;
                    let file_timing =
                        table.table.column(column).ok().and_then(|column| table.table.timing(column));
                    if let [first, rest @ ..] = &table.table.spanned_by(column)[..] {
                        let note = format!(
                            "the heading `{column}` spans several columns. Only `{first}` is used, and not {}.",
                            listed(rest)
                        );
                        data.notes.push((name.into(), note));
                    }
                    let records = self.records(name, &table, data, reader)?;
                    data.note(name, count_missing_value_codes(&records), "values such as 999, far above the rest, which belong in `data.missing` if they are codes");
                    Index { timing: file_timing.unwrap_or_default(), ..Index::new(name, measure, records) }
                }
            },
            (_, Some(given)) => {
                return reader.at(&key, Err(Problem::no_effect(given, "this index has no recorded values")));
            }
            (_, None) => Index::new(name, measure, Vec::new()),
        };
        let future_weight = self.future_weight.map_or(index.future_weight, |weight| weight.0);
        data.indices.push(Index {
            timing: self.timing.unwrap_or(index.timing),
            future_weight,
            projected: self.projected.unwrap_or(true),
            fishery_dependent: self.fishery_dependent.or(self.effort.as_ref().map(|_| true)),
            ..index
        });
        Ok(())
    }

    /// Returns the key that names the source column (`column` or `effort`), and that column's name.
    fn source<'a>(&'a self, name: &'a str) -> (&'static str, &'a str) {
        self.effort
            .as_deref()
            .map_or(("column", self.column.as_deref().unwrap_or(name)), |effort| ("effort", effort))
    }

    fn records(&self, name: &str, table: &Yearly, data: &Data, reader: &mut Reader) -> Result<Vec<Record>> {
        let (key, column) = self.source(name);
        let se_table = self
            .se_file
            .as_ref()
            .map(|file| {
                reader.yearly(
                    &["data", "indices", name, "se_file"],
                    file,
                    self.se.as_deref().unwrap_or(column),
                )
            })
            .transpose()?;
        let se_table = se_table.as_ref().unwrap_or(table);
        let source = reader.at(&["data", "indices", name, key], table.column(column))?;
        let precision = match &self.weight {
            Some(weight) => Some(reader.at(&["data", "indices", name, "weight"], table.column(weight))?),
            None if self.has_se() => Some(reader.at(
                &["data", "indices", name, "se"],
                se_table.column(self.se.as_deref().unwrap_or(column)),
            )?),
            None => None,
        };
        let mut records = Vec::new();
        for year in table.years() {
            let Some(number) = source.number(year)? else { continue };
            let Some(&catch) = usize::try_from(year - data.first_year).ok().and_then(|i| data.catch.get(i))
            else {
                return Err(source.error(
                    year,
                    &format!("the index has a value in {year}, but there is no catch for that year"),
                    "add the catch, or empty this cell",
                ));
            };
            let value = self.value(number, catch).map_err(|message| {
                source.error(
                    year,
                    &message,
                    "correct it; if this marks a missing value, empty the cell or list it in `data.missing`",
                )
            })?;
            if let Some(value) = value {
                records.push(Record {
                    year,
                    value,
                    weight: precision.as_ref().map_or(Ok(1.0), |column| self.weight(column, year))?,
                });
            }
        }
        Ok(records)
    }

    /// Returns the index value for a cell, which holds either the index or an effort. A year with no catch
    /// and no effort gives `None`.
    fn value(&self, number: f64, catch: f64) -> Result<Option<f64>, String> {
        match (number, self.effort.is_some()) {
            (index, false) if index > 0.0 => Ok(Some(index)),
            (index, false) => Err(format!("an index must be above zero, but this one is {index}")),
            (effort, true) if effort < 0.0 => Err(format!("the effort is negative ({effort})")),
            (effort, true) if effort == 0.0 && catch == 0.0 => Ok(None),
            (effort, true) if effort > 0.0 && catch > 0.0 => Ok(Some(catch / effort)),
            (effort, true) => Err(format!("a catch of {catch} for an effort of {effort} gives no index")),
        }
    }

    /// Returns a year's inverse-variance weight: the value of the `weight` column, or 1 / (se² + extra_se²).
    fn weight(&self, column: &Column, year: Year) -> Result<f64> {
        let extra = self.extra_se.map_or(0.0, |extra| extra.0);
        let weight =
            |number: f64| if self.has_se() { 1.0 / (number * number + extra * extra) } else { number };
        let what = if self.has_se() { "standard error" } else { "weight" };
        let missing = || {
            column.error(
                year,
                &format!("{year} has an index value but no positive {what}"),
                "give a value above zero; to leave the value out, empty the index's cell",
            )
        };
        column
            .number(year)?
            .filter(|&number| number >= 0.0)
            .map(weight)
            .filter(|weight| weight.is_normal())
            .ok_or_else(missing)
    }
}

/// Counts the values that look like missing-value codes: all nines, such as 999, and over three times any
/// other value.
fn count_missing_value_codes(records: &[Record]) -> usize {
    let is_nines =
        |value: f64| value >= 99.0 && value.to_string().bytes().all(|digit| b"9.".contains(&digit));
    let other_values =
        records.iter().map(|record| record.value).filter(|&value| !is_nines(value)).fold(0.0, f64::max);
    records.iter().filter(|record| is_nines(record.value) && record.value > 3.0 * other_values).count()
}
