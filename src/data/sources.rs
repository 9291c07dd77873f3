//! The data of an age-structured assessment: catch at age, surveys, effort and observers' records.

use super::at_age::{Age, OLDEST, labelled};
use super::history::{CATCH_AT_AGE, Data, Factor, Index, Measure, Record};
use super::reader::Reader;
use super::table::Table;
use crate::error::Result;
use crate::problem::{Checked, Problem};
use crate::units::{NonNegative, Year};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

/// [first, last] age.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline, description = "")]
pub struct Ages(#[schemars(inner(range(max = OLDEST)))] [Age; 2]);

impl Ages {
    pub fn range(self) -> Checked<RangeInclusive<Age>> {
        let [first, last] = self.0;
        if first <= last {
            Ok(first..=last)
        } else {
            Err(Problem::new("the first age is above the last", "give [first, last]"))
        }
    }
}

/// [start, end], as shares of the year.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline, description = "")]
struct Window(#[schemars(inner(range(min = 0, max = 1)))] [f64; 2]);

impl Window {
    fn checked(window: Option<Self>) -> Checked<Option<[f64; 2]>> {
        match window {
            Some(Self([start, end])) if start > end => {
                Err(Problem::new("the window ends before it starts", "give [start, end]").at("window"))
            }
            _ => Ok(window.map(|window| window.0)),
        }
    }
}

/// The numbers caught at each age.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct CatchAtAgeSettings {
    /// A wide or long CSV table, or a Lowestoft file.
    file: Option<PathBuf>,
    /// The column of a long table.
    column: Option<String>,
    /// [first, last] age, for catches that are only simulated.
    ages: Option<Ages>,
    /// Whether the last age holds all older fish too. By default it does.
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

/// An index of the numbers at each age.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct SurveySettings {
    /// A wide or long CSV table, or a Lowestoft survey file. Left out, the survey is only simulated.
    file: Option<PathBuf>,
    /// The column of a long table.
    column: Option<String>,
    /// The fleet's name in a Lowestoft file.
    fleet: Option<String>,
    /// [first, last] age to use. By default all that it has.
    ages: Option<Ages>,
    /// [start, end] of the survey, as shares of the year. By default that of a Lowestoft file, or else [0, 0].
    window: Option<Window>,
    /// Whether the survey goes on in projected years. By default it does.
    projected: Option<bool>,
}

impl SurveySettings {
    pub(super) fn read(&self, name: &str, data: &mut Data, reader: &mut Reader) -> Result<()> {
        let key = ["data", "surveys", name];
        if let Some(file) = self.file.as_ref().filter(|_| self.fleet.is_none())
            && let Some(table) = reader.by_unit(&["data", "surveys", name, "file"], file)?
        {
            return self.read_by_unit(name, &table, data, reader);
        }
        let table = match (&self.file, self.column.as_ref().xor(self.fleet.as_ref())) {
            (Some(file), choice) if choice.is_some() || self.column.is_none() => {
                Some(reader.at_age(&["data", "surveys", name, "file"], file, choice.map(String::as_str))?)
            }
            (None, None) if self.column.is_none() => None,
            _ => {
                return reader.at(
                    &key,
                    Err(Problem::new(
                        "`column` or `fleet` has no effect here",
                        "give a `file`, and at most one of them",
                    )),
                );
            }
        };
        let wanted = reader.at(&["data", "surveys", name, "ages"], self.ages.map(Ages::range).transpose())?;
        let ages = reader.at(&key, data.overlapping(wanted.or(table.as_ref().map(|table| table.ages()))))?;
        let is_shared =
            |age: &Age| data.plus_group && data.ages.as_ref().is_some_and(|caught| caught.end() == age);
        if let Some(age) =
            table.as_ref().and_then(|table| table.plus).filter(|age| ages.contains(age) && !is_shared(age))
        {
            return reader.at(
                &key,
                Err(Problem::new(
                    format!("its plus group `{age}+` is not that of the catch"),
                    "set `ages` to leave it out",
                )),
            );
        }
        let window = reader
            .at(&key, Window::checked(self.window))?
            .or(table.as_ref().and_then(|table| table.window))
            .unwrap_or([0.0; 2]);
        let (mut zeros, mut outside, mut used) = (0, 0, 0);
        for age in ages {
            let mut records = Vec::new();
            for (year, value) in table
                .iter()
                .flat_map(|table| table.years().filter_map(move |year| Some((year, table.value(year, age)?))))
            {
                match value {
                    _ if !data.years().contains(&year) => outside += 1,
                    0.0 => zeros += 1,
                    _ => records.push(Record { year, value, weight: 1.0 }),
                }
            }
            used += records.len();
            data.indices.push(Index {
                projected: self.projected.unwrap_or(true),
                ..Index::new(name, Measure::Numbers { age, window }, records)
            });
        }
        if table.is_some() && used == 0 {
            let message = format!(
                "this survey has no value above zero at these ages in the years of the catch, {} to {}",
                data.first_year,
                data.next_year() - 1
            );
            return reader.at(&key, Err(Problem::new(message, "check its years and ages, or remove it")));
        }
        data.note(name, outside, "values lie outside the years of the catch, and are not used.");
        data.note(name, zeros, "values are zero, and count as missing.");
        Ok(())
    }
}

impl SurveySettings {
    /// Each year's value at each age is the mean of its rows.
    fn read_by_unit(&self, name: &str, table: &Table, data: &mut Data, reader: &Reader) -> Result<()> {
        let key = ["data", "surveys", name];
        let [year, age, value] =
            reader.at(&key, table.named(["year", "age", self.column.as_deref().unwrap_or(name)]))?;
        let age_of = |row| {
            labelled(table.text(row, age)).filter(|_| !table.text(row, age).ends_with('+')).ok_or_else(|| {
                table.error(row, age, "this is not a whole age", "give a number, and leave out a plus group")
            })
        };
        let ages: Vec<Age> = table.rows.iter().map(age_of).collect::<Result<_>>()?;
        let all = ages.iter().min().zip(ages.iter().max()).map(|(&first, &last)| first..=last);
        let wanted = reader.at(&["data", "surveys", name, "ages"], self.ages.map(Ages::range).transpose())?;
        let window = reader.at(&key, Window::checked(self.window))?.unwrap_or([0.0; 2]);
        for age in reader.at(&key, data.overlapping(wanted.or(all)))? {
            let rows = table.rows.iter().zip(&ages).filter(|(_, own)| **own == age).map(|(row, _)| row);
            let values = data.unit_values(table, rows, [year, value])?;
            let index = data.averaged(name, Measure::Numbers { age, window }, values);
            if index.records.is_empty() {
                return reader.at(
                    &key,
                    Err(Problem::new(
                        format!("it has no value above zero at age {age}"),
                        "set `ages` to those that it has",
                    )),
                );
            }
            data.indices.push(Index { projected: self.projected.unwrap_or(true), ..index });
        }
        Ok(())
    }
}

/// The total fishing effort of each year.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct EffortSettings {
    /// The table that holds it, joined on year. By default `data.file`; with neither, it is only simulated.
    file: Option<PathBuf>,
    /// Its column. By default its name.
    column: Option<String>,
    /// For each factor of a link model, the column that holds each level's share of the effort.
    #[serde(default)]
    shares: IndexMap<String, IndexMap<String, String>>,
    /// Whether it goes on in projected years, with its last shares. By default it does.
    projected: Option<bool>,
}

impl EffortSettings {
    pub(super) fn read(
        &self,
        name: &str,
        main: Option<&Path>,
        data: &mut Data,
        reader: &mut Reader,
    ) -> Result<()> {
        let key = ["data", "efforts", name];
        let mut index = Index {
            projected: self.projected.unwrap_or(true),
            ..Index::new(name, Measure::Effort, Vec::new())
        };
        reader.at(&key, data.overlapping(None))?;
        let table = match (&self.file, main) {
            (Some(file), _) => reader.yearly(&["data", "efforts", name, "file"], file)?,
            (None, Some(file)) => reader.yearly(&["data", "file"], file)?,
            (None, None) if self.column.is_none() && self.shares.is_empty() => {
                data.indices.push(index);
                return Ok(());
            }
            (None, None) => {
                return reader.at(
                    &key,
                    Err(Problem::new("there is no table to take these columns from", "give `file`")),
                );
            }
        };
        let efforts = reader.at(&key, table.column(self.column.as_deref().unwrap_or(name)))?;
        for year in table.years() {
            match efforts.number(year)? {
                Some(value) if value < 0.0 || !data.years().contains(&year) => {
                    return Err(efforts.error(
                        year,
                        "the effort is negative, or its year has no catch",
                        "correct it, or empty the cell",
                    ));
                }
                Some(value) if value > 0.0 => index.records.push(Record { year, value, weight: 1.0 }),
                _ => {}
            }
        }
        for (factor, levels) in &self.shares {
            let columns = reader.at(
                &["data", "efforts", name, "shares", factor],
                levels.values().map(|column| table.column(column)).collect::<Checked<Vec<_>>>(),
            )?;
            let mut shares = Vec::new();
            for &Record { year, .. } in &index.records {
                let row: Vec<f64> = columns
                    .iter()
                    .map(|column| Ok(column.number(year)?.unwrap_or(f64::NAN)))
                    .collect::<Result<_>>()?;
                if !(row.iter().all(|&share| share >= 0.0) && (row.iter().sum::<f64>() - 1.0).abs() < 0.011) {
                    return Err(efforts.error(
                        year,
                        &format!("the shares of `{factor}` do not add up to 1"),
                        "give every level its share, from 0 to 1",
                    ));
                }
                shares.push((year, row.iter().map(|share| share / row.iter().sum::<f64>()).collect()));
            }
            index.factors.push(Factor {
                name: factor.clone(),
                levels: levels.keys().cloned().collect(),
                shares,
            });
        }
        if index.records.is_empty() {
            return reader
                .at(&key, Err(Problem::new("this effort has no value above zero", "check its column")));
        }
        data.indices.push(index);
        Ok(())
    }
}

/// Records of single vessels' catch at age, effort and gear.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct ObserverSettings {
    /// A CSV table with `year`, `age`, `catch`, `effort` and a column for each factor.
    file: PathBuf,
    /// The columns that are factors, such as the fleet or a gear.
    #[serde(default)]
    factors: Vec<String>,
    /// A column of inverse relative variances, such as the effort.
    weight: Option<String>,
    /// [start, end] of the observations, as shares of the year. By default [0, 1].
    window: Option<Window>,
    /// What is added to every catch, so that zeros have a logarithm. By default 1.
    added_catch: Option<NonNegative>,
}

impl ObserverSettings {
    /// Records of one age and gear make a series, and a second one in the same year starts another.
    pub(super) fn read(&self, name: &str, data: &mut Data, reader: &mut Reader) -> Result<()> {
        let key = ["data", "observers", name];
        let table = reader.table(&["data", "observers", name, "file"], &self.file)?;
        let columns = |names: Vec<&str>| {
            reader.at(&key, names.into_iter().map(|name| table.column(name)).collect::<Checked<Vec<_>>>())
        };
        let (fixed, factors) = (
            columns(vec!["year", "age", "catch", "effort"])?,
            columns(self.factors.iter().map(String::as_str).collect())?,
        );
        let (weights, ages) = (
            columns(self.weight.iter().map(String::as_str).collect())?,
            reader.at(&key, data.overlapping(None))?,
        );
        let window = reader.at(&key, Window::checked(self.window))?.unwrap_or([0.0, 1.0]);
        let mut series: IndexMap<(Age, Vec<&str>), Vec<Vec<Record>>> = IndexMap::new();
        for row in &table.rows {
            let refuse =
                |column, message: &str| table.error(row, column, message, "correct it, or remove the row");
            let year = labelled(table.text(row, fixed[0]))
                .map(|year| year as Year)
                .filter(|year| data.years().contains(year))
                .ok_or_else(|| refuse(fixed[0], "this is not a year of the catch"))?;
            let age = labelled(table.text(row, fixed[1]))
                .filter(|age| ages.contains(age))
                .ok_or_else(|| refuse(fixed[1], "this is not an age of the catch"))?;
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
                positive(fixed[2], self.added_catch.map_or(1.0, |added| added.0))? / positive(fixed[3], 0.0)?;
            let record = Record {
                year,
                value,
                weight: weights.first().map_or(Ok(1.0), |&column| positive(column, 0.0))?,
            };
            let level = |&column| {
                Some(table.text(row, column))
                    .filter(|level| !level.is_empty())
                    .ok_or_else(|| refuse(column, "this factor has no level"))
            };
            let alike = series.entry((age, factors.iter().map(level).collect::<Result<_>>()?)).or_default();
            match alike.iter_mut().find(|records| records.iter().all(|other| other.year != year)) {
                Some(records) => records.push(record),
                None => alike.push(vec![record]),
            }
        }
        for ((age, levels), mut records) in
            series.iter().flat_map(|(kind, alike)| alike.iter().map(move |records| (kind, records.clone())))
        {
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
