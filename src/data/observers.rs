//! Reads observer records of individual vessels.

use super::history::{Data, Factor, Index, Measure, Record};
use super::ranges::{Age, Window};
use super::reader::Reader;
use super::table::{Selection, labelled};
use crate::error::Result;
use crate::problem::Checked;
use crate::units::NonNegative;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use std::path::PathBuf;

/// Observer records of the catch at age, effort and gear of individual vessels.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct ObserverSettings {
    /// A CSV table with `year`, `age`, `catch`, `effort` and a column for each factor.
    file: PathBuf,
    /// The rows of the table to use, such as { fleet = "LL" }.
    #[serde(default, rename = "where")]
    selection: Selection,
    /// The columns that are factors, such as the fleet or a gear.
    #[serde(default)]
    factors: Vec<String>,
    /// A column of inverse relative variances, such as the effort.
    weight: Option<String>,
    /// [start, end] of the observations, as fractions of the year. By default [0, 1].
    window: Option<Window>,
    /// A constant added to every catch, so that zero catches can be log-transformed. By default 1.
    added_catch: Option<NonNegative>,
}

impl ObserverSettings {
    /// Adds a CPUE series for each combination of age and factor levels. A second record for the same
    /// combination and year goes into a further series.
    pub(super) fn read(&self, name: &str, data: &mut Data, reader: &mut Reader) -> Result<()> {
        let key = ["data", "observers", name];
        let table = reader.table(&["data", "observers", name, "file"], &self.file, &self.selection)?;
        let columns = |names: Vec<&str>| {
            reader.at(&key, names.into_iter().map(|name| table.column(name)).collect::<Checked<Vec<_>>>())
        };
        let ([year, age, catch, effort], factors) = (
            reader.at(&key, table.named(["year", "age", "catch", "effort"]))?,
            columns(self.factors.iter().map(String::as_str).collect())?,
        );
        let (weights, ages) = (
            columns(self.weight.iter().map(String::as_str).collect())?,
            reader.at(&key, data.ages_within_catch(None))?,
        );
        let window = reader.at(&key, Window::checked(self.window))?.unwrap_or([0.0, 1.0]);
        let mut series: IndexMap<(Age, Vec<&str>), Vec<Vec<Record>>> = IndexMap::new();
        for row in &table.rows {
            let refuse =
                |column, message: &str| table.error(row, column, message, "correct it, or remove the row");
            let year = data.year_of(&table, row, year)?;
            let age = labelled(table.text(row, age))
                .filter(|age| ages.contains(age))
                .ok_or_else(|| refuse(age, "this is not an age of the catch"))?;
            let positive = |column, added: f64| {
                table
                    .number(row, column)?
                    .filter(|&number| number >= 0.0 && number + added > 0.0)
                    .map(|number| number + added)
                    .ok_or_else(|| {
                        refuse(
                            column,
                            "this must be a number above zero; a catch may be zero if `added_catch` is not",
                        )
                    })
            };
            let value =
                positive(catch, self.added_catch.map_or(1.0, |added| added.0))? / positive(effort, 0.0)?;
            let record = Record {
                year,
                value,
                weight: weights.first().map_or(Ok(1.0), |&column| positive(column, 0.0))?,
            };
            let level =
                |&column| table.given(row, column).ok_or_else(|| refuse(column, "this factor has no level"));
            let matching_series =
                series.entry((age, factors.iter().map(level).collect::<Result<_>>()?)).or_default();
            match matching_series.iter_mut().find(|records| records.iter().all(|other| other.year != year)) {
                Some(records) => records.push(record),
                None => matching_series.push(vec![record]),
            }
        }
        for ((age, levels), mut records) in series.iter().flat_map(|(kind, matching_series)| {
            matching_series.iter().map(move |records| (kind, records.clone()))
        }) {
            records.sort_by_key(|record| record.year);
            let factors = self.factors.iter().zip(levels).map(|(name, &level)| Factor {
                name: name.clone(),
                levels: vec![level.into()],
                shares: vec![(0, vec![1.0])],
            });
            data.indices.push(Index {
                projected: false,
                factors: factors.collect(),
                ..Index::new(name, Measure::Numbers { age: *age, window }, records)
            });
        }
        Ok(())
    }
}
