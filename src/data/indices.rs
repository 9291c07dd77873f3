//! Reads biomass indices and their weights.

use super::catch::count_missing_value_codes;
use super::history::{Data, Index, Measure, Part, Record};
use super::ranges::Timing;
use super::reader::Reader;
use super::table::Selection;
use super::units::SUBDIVISION;
use super::yearly::{Column, Yearly};
use crate::error::Result;
use crate::math::ln;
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
    /// The rows of the table that hold this index, such as { fleet = "LL" }.
    #[serde(default, rename = "where")]
    pub selection: Selection,
    /// Whether a value of zero counts as missing. By default it is an error.
    pub skip_zeros: Option<bool>,
    /// A column of effort, which makes the index catch / effort.
    pub effort: Option<String>,
    /// When in the year the index is observed: "start", "mid", or a share of the year such as 0.25. By default "mid", or the timing that an ASPIC file gives.
    pub timing: Option<Timing>,
    /// The component of an age-structured stock that the index measures. By default the "exploitable" biomass.
    #[serde(default)]
    pub measures: Part,
    /// False for an index that is only simulated, and so has no column.
    pub recorded: Option<bool>,
    /// A column of inverse relative variances.
    pub weight: Option<String>,
    /// A column of standard errors, which gives weights of 1 / se² on the log scale.
    pub se: Option<String>,
    /// The scale of the standard errors. By default "log".
    pub se_scale: Option<ErrorScale>,
    /// The standard error on the log scale for a value that has none. By default that is an error.
    pub missing_se: Option<Positive>,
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

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub enum ErrorScale {
    /// The standard error of the logarithm of the index.
    Log,
    /// The coefficient of variation.
    Cv,
    /// The coefficient of variation, in percent.
    Percent,
    /// The standard error in the unit of the index.
    Natural,
}

impl ErrorScale {
    /// Returns the variance of the logarithm of a lognormal index, which is ln(1 + CV²).
    fn log_variance(self, error: f64, index: f64) -> f64 {
        match self {
            Self::Log => error * error,
            Self::Cv => ln(1.0 + error * error),
            Self::Percent => Self::Cv.log_variance(error / 100.0, index),
            Self::Natural => Self::Cv.log_variance(error / index, index),
        }
    }
}

impl IndexSettings {
    /// Returns the keys that are set and that apply only to an index with recorded values.
    fn given(&self) -> Vec<&'static str> {
        let keys = [
            ("file", self.file.is_some()),
            ("column", self.column.is_some()),
            ("where", !self.selection.is_empty()),
            ("skip_zeros", self.skip_zeros.is_some()),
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
            () if self.se_scale.is_some() && !self.has_se() => {
                Problem::no_effect("se_scale", "there is no `se`")
            }
            () if self.missing_se.is_some() && !self.has_se() => {
                Problem::no_effect("missing_se", "there is no `se`")
            }
            () if self.effort.is_some() && self.file.is_none() && !self.selection.is_empty() => Problem::new(
                "the total catch cannot be divided by the effort of only some rows",
                "give the catch rate of these rows in a `column`",
            )
            .at("where"),
            () if self.timing.is_some() && self.measures == Part::AtSpawning => {
                Problem::no_effect("timing", "the index is measured at spawning")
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
            (Some(file), _) if self.recorded != Some(false) => {
                match reader.table(file_key, file, &self.selection)? {
                    table if self.file.is_some() && table.column(SUBDIVISION).is_ok() => {
                        if let Some(unused_key) = self
                            .given()
                            .iter()
                            .find(|key| !["file", "column", "where", "future_weight"].contains(key))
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
                    table => self.yearly_index(
                        name,
                        &reader.by_year(file_key, table, self.source(name).1)?,
                        data,
                        reader,
                    )?,
                }
            }
            (_, Some(given)) => {
                return reader.at(&key, Err(Problem::no_effect(given, "this index has no recorded values")));
            }
            (_, None) => Index::new(name, measure, Vec::new()),
        };
        let future_weight = self.future_weight.map_or(index.future_weight, |weight| weight.0);
        data.indices.push(Index {
            timing: if self.timing == Some(Timing::At(0.0)) {
                Timing::Start
            } else {
                self.timing.unwrap_or(index.timing)
            },
            has_stated_timing: self.timing.is_some() || index.has_stated_timing,
            has_standard_errors: self.has_se(),
            future_weight,
            projected: self.projected.unwrap_or(true),
            fishery_dependent: self.fishery_dependent.or(self.effort.as_ref().map(|_| true)),
            ..index
        });
        Ok(())
    }

    /// Returns the index from a table with a row for each year, and adds the warnings about its values to
    /// `data`.
    fn yearly_index(
        &self,
        name: &str,
        table: &Yearly,
        data: &mut Data,
        reader: &mut Reader,
    ) -> Result<Index> {
        let column = self.source(name).1;
        let aspic = table.table.origin.aspic_series(column);
        if aspic.is_some_and(|series| series.weight == 0.0) {
            let note = "the ASPIC file gives this series a weight of 0, but the scenario uses it.";
            data.notes.push((name.into(), note.into()));
        }
        if let [first, rest @ ..] = &table.table.spanned_by(column)[..] {
            let note = format!(
                "the heading `{column}` spans several columns. Only `{first}` is used, and not {}.",
                listed(rest)
            );
            data.notes.push((name.into(), note));
        }
        let records = self.records(name, table, data, reader)?;
        let values: Vec<f64> = records.iter().map(|record| record.value).collect();
        data.note(
            name,
            count_missing_value_codes(&values),
            "values such as 999, far above the rest, which belong in `data.missing` if they are codes",
        );
        let index = Index::around(name, Measure::Biomass(self.measures), &records, data.years());
        let later = records.len() - index.all_records().count();
        data.note(name, later, "values more than a year after the last catch, which are not used");
        data.note(
            name,
            index.before.len(),
            "values before the first catch, which rules and SPiCT use but other estimators do not",
        );
        Ok(Index {
            timing: aspic.map(|series| series.timing).unwrap_or_default(),
            has_stated_timing: aspic.is_some(),
            ..index
        })
    }

    /// Returns the key that names the source column (`column` or `effort`), and that column's name.
    fn source<'a>(&'a self, name: &'a str) -> (&'static str, &'a str) {
        self.effort
            .as_deref()
            .map_or(("column", self.column.as_deref().unwrap_or(name)), |effort| ("effort", effort))
    }

    fn records(
        &self,
        name: &str,
        table: &Yearly,
        data: &mut Data,
        reader: &mut Reader,
    ) -> Result<Vec<Record>> {
        let (key, column) = self.source(name);
        let se_table = self
            .se_file
            .as_ref()
            .map(|file| {
                reader.yearly(
                    &["data", "indices", name, "se_file"],
                    file,
                    &self.selection,
                    self.se.as_deref().unwrap_or(column),
                )
            })
            .transpose()?;
        let se_table = se_table.as_ref().unwrap_or(table);
        let source = reader.at(&["data", "indices", name, key], table.column(column))?;
        let aspic_weights =
            table.table.origin.aspic_series(column).and_then(|series| series.weight_column.as_ref());
        let precision = match self.weight.as_ref().or(aspic_weights.filter(|_| !self.has_se())) {
            Some(weight) => Some(reader.at(&["data", "indices", name, "weight"], table.column(weight))?),
            None if self.has_se() => Some(reader.at(
                &["data", "indices", name, "se"],
                se_table.column(self.se.as_deref().unwrap_or(column)),
            )?),
            None => None,
        };
        let (mut records, mut zeros) = (Vec::new(), 0);
        for year in table.years() {
            let Some(number) = source.number(year)? else { continue };
            let catch = usize::try_from(year - data.first_year).ok().and_then(|i| data.catch.get(i)).copied();
            if catch.is_none() && self.effort.is_some() {
                let message = format!("there is an effort in {year}, but no catch to divide by it");
                return Err(source.error(
                    year,
                    &message,
                    "add the catch, empty this cell, or set `data.years`",
                ));
            }
            if number == 0.0 && self.skip_zeros == Some(true) {
                zeros += 1;
                continue;
            }
            let value = self.value(number, catch.unwrap_or(0.0)).map_err(|message| {
                source.error(
                    year,
                    &message,
                    "correct it; if this marks a missing value, empty the cell, list it in `data.missing`, or set `skip_zeros = true`",
                )
            })?;
            if let Some(value) = value {
                records.push(Record {
                    year,
                    value,
                    weight: precision.as_ref().map_or(Ok(1.0), |column| self.weight(column, year, value))?,
                });
            }
        }
        data.note(name, zeros, "values of zero, which count as missing");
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
    fn weight(&self, column: &Column, year: Year, index: f64) -> Result<f64> {
        let extra = self.extra_se.map_or(0.0, |extra| extra.0);
        let of_variance = |variance: f64| 1.0 / (variance + extra * extra);
        let scale = self.se_scale.unwrap_or(ErrorScale::Log);
        let weight =
            |number: f64| if self.has_se() { of_variance(scale.log_variance(number, index)) } else { number };
        if scale == ErrorScale::Cv && column.number(year)? > Some(5.0) {
            return Err(column.error(
                year,
                "this CV is above 500%",
                "if the CVs are percentages, set `se_scale = \"percent\"`",
            ));
        }
        let what = if self.has_se() { "standard error" } else { "weight" };
        let missing = || {
            column.error(
                year,
                &format!("{year} has an index value but no positive {what}"),
                "give a value above zero, or set `missing_se`; to leave the value out, empty the index's cell",
            )
        };
        column
            .number(year)?
            .filter(|&number| number >= 0.0)
            .map(weight)
            .or(self.missing_se.map(|se| of_variance(se.0 * se.0)))
            .filter(|weight| weight.is_normal())
            .ok_or_else(missing)
    }
}
