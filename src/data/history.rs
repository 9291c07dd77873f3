//! The recorded catches and indices, checked and joined on year.

use super::table::{Column, Row, Table};
use crate::error::Result;
use crate::problem::{Checked, Problem, Under};
use crate::units::{Positive, Year};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use std::path::PathBuf;

const MOST_YEARS: usize = 1000;

/// The recorded history of the fishery.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
pub struct DataSettings {
    /// A CSV table with `year`, `catch` and a column for each index. An empty cell is a missing value.
    pub file: Option<PathBuf>,
    /// The unit of catch and biomass, such as "t", for the report's axes.
    pub unit: Option<String>,
    /// The abundance indices, by name.
    #[serde(default)]
    pub indices: IndexMap<String, IndexSettings>,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
pub struct IndexSettings {
    /// The column that holds the index. By default, the index's name.
    pub column: Option<String>,
    /// A column of effort, which makes the index catch / effort.
    pub effort: Option<String>,
    /// When in the year the index sees the stock. By default "mid".
    #[serde(default)]
    pub timing: Timing,
    /// A column of inverse relative variances.
    pub weight: Option<String>,
    /// The weight of projected years. By default, that of the last recorded value.
    pub future_weight: Option<Positive>,
    /// Whether the index goes on in projected years. By default it does.
    pub projected: Option<bool>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Timing {
    /// The biomass at the start of the year.
    Start,
    /// The mean of the biomass at the start and at the end of the year.
    #[default]
    Mid,
}

#[derive(Clone, Debug)]
pub struct Data {
    /// The year of the first catch; with no catches, the first projected year.
    pub first_year: Year,
    pub catch: Vec<f64>,
    pub indices: Vec<Index>,
}

#[derive(Clone, Debug)]
pub struct Index {
    pub name: String,
    pub timing: Timing,
    /// The recorded values, in order of year.
    pub records: Vec<Record>,
    pub future_weight: f64,
    pub projected: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Record {
    pub year: Year,
    pub value: f64,
    pub weight: f64,
}

/// Where a table holds each series.
pub struct Layout {
    year: Column,
    catch: Column,
    indices: Vec<IndexColumns>,
}

struct IndexColumns {
    /// The index itself, or the effort that it is derived from.
    source: Column,
    weight: Option<Column>,
}

impl DataSettings {
    pub fn layout(&self, table: &Table) -> Checked<Layout> {
        let columns =
            |(name, index): (&String, &IndexSettings)| index.columns(name, table).under(&["indices", name]);
        Ok(Layout {
            year: table.column("year").under(&["file"])?,
            catch: table.column("catch").under(&["file"])?,
            indices: self.indices.iter().map(columns).collect::<Checked<_>>()?,
        })
    }

    pub fn read(&self, table: &Table, layout: &Layout) -> Result<Data> {
        let (first_year, rows) = rows_by_year(table, layout.year)?;
        let catch = rows.iter().map(|row| catch(table, row, layout.catch)).collect::<Result<Vec<_>>>()?;
        let mut indices = Vec::new();
        for ((name, settings), columns) in self.indices.iter().zip(&layout.indices) {
            let mut records = Vec::new();
            for ((year, row), &catch) in (first_year..).zip(&rows).zip(&catch) {
                if let Some(value) = settings.value(table, row, columns.source, catch)? {
                    let weight = columns.weight.map_or(Ok(1.0), |column| weight(table, row, column))?;
                    records.push(Record { year, value, weight });
                }
            }
            indices.push(settings.index(name, records));
        }
        Ok(Data { first_year, catch, indices })
    }

    /// The data of a scenario that has no file: no catches, and indices that have yet to start.
    pub fn without_file(&self, first_year: Year) -> Checked<Data> {
        let mut indices = Vec::new();
        for (name, index) in &self.indices {
            check_name(name).under(&["indices", name])?;
            let given = [
                ("column", index.column.is_some()),
                ("effort", index.effort.is_some()),
                ("weight", index.weight.is_some()),
                ("future_weight", index.future_weight.is_some()),
            ];
            if let Some((key, _)) = given.iter().find(|(_, given)| *given) {
                return Err(Problem::no_effect(key, "`data.file` is not given").under(&["indices", name]));
            }
            indices.push(index.index(name, Vec::new()));
        }
        Ok(Data { first_year, catch: Vec::new(), indices })
    }
}

impl IndexSettings {
    fn columns(&self, name: &str, table: &Table) -> Checked<IndexColumns> {
        check_name(name)?;
        let source = match (&self.column, &self.effort) {
            (Some(_), Some(_)) => {
                return Err(Problem::no_effect("column", "the index is derived from `effort`"));
            }
            (Some(column), None) => table.column(column).under(&["column"])?,
            (None, Some(effort)) => table.column(effort).under(&["effort"])?,
            (None, None) => table.column(name)?,
        };
        if self.future_weight.is_some() && self.projected == Some(false) {
            return Err(Problem::no_effect("future_weight", "the index is not projected"));
        }
        let weight =
            self.weight.as_ref().map(|column| table.column(column)).transpose().under(&["weight"])?;
        Ok(IndexColumns { source, weight })
    }

    fn value(&self, table: &Table, row: &Row, column: Column, catch: f64) -> Result<Option<f64>> {
        let refuse = |message: String| {
            Err(table.error(
                row,
                column,
                &message,
                "correct it, or leave the cell empty if the value is missing",
            ))
        };
        match (table.number(row, column)?, self.effort.is_some()) {
            (None, _) => Ok(None),
            (Some(index), false) if index > 0.0 => Ok(Some(index)),
            (Some(index), false) => refuse(format!("an index must be above zero, but this one is {index}")),
            (Some(effort), true) if effort < 0.0 => refuse(format!("the effort is negative ({effort})")),
            (Some(effort), true) if effort == 0.0 && catch == 0.0 => Ok(None),
            (Some(effort), true) if effort > 0.0 && catch > 0.0 => Ok(Some(catch / effort)),
            (Some(effort), true) => {
                refuse(format!("a catch of {catch} for an effort of {effort} gives no index"))
            }
        }
    }

    fn index(&self, name: &str, records: Vec<Record>) -> Index {
        let last_weight = records.last().map_or(1.0, |record| record.weight);
        Index {
            name: name.to_owned(),
            timing: self.timing,
            records,
            future_weight: self.future_weight.map_or(last_weight, |weight| weight.0),
            projected: self.projected.unwrap_or(true),
        }
    }
}

fn check_name(name: &str) -> Checked<()> {
    match name.to_lowercase().as_str() {
        "catch" | "year" => {
            Err(Problem::new(format!("an index cannot be named `{name}`"), "give it another name"))
        }
        _ => Ok(()),
    }
}

/// The first year, and the rows from then on, which must hold every year once.
fn rows_by_year(table: &Table, column: Column) -> Result<(Year, Vec<&Row>)> {
    let mut rows = Vec::new();
    for row in &table.rows {
        match table.number(row, column)? {
            Some(year) if year.fract() == 0.0 && (0.0..=9999.0).contains(&year) => {
                rows.push((year as Year, row))
            }
            Some(year) => {
                return Err(table.error(
                    row,
                    column,
                    &format!("{year} is not a calendar year"),
                    "use whole years from 0 to 9999",
                ));
            }
            None => {
                return Err(table.error(
                    row,
                    column,
                    "this row has no year",
                    "give its year, or remove the row",
                ));
            }
        }
    }
    rows.sort_by_key(|&(year, _)| year);
    for (&(before, earlier), &(year, row)) in rows.iter().zip(&rows[1..]) {
        if year == before {
            let message = format!("the year {year} is repeated: it is also on line {}", earlier.line);
            return Err(table.error(row, column, &message, "keep one row for each year"));
        }
        if year > before + 1 {
            let message = match year - before {
                2 => format!("the year {} is missing", before + 1),
                _ => format!("the years {} to {} are missing", before + 1, year - 1),
            };
            return Err(table.error(
                row,
                column,
                &message,
                "give a row for every year, with a catch of 0 if there was no fishing",
            ));
        }
    }
    if let Some((_, row)) = rows.get(MOST_YEARS) {
        return Err(table.error(
            row,
            column,
            &format!("the table has more than {MOST_YEARS} years"),
            "shorten the history",
        ));
    }
    Ok((rows[0].0, rows.into_iter().map(|(_, row)| row).collect()))
}

fn catch(table: &Table, row: &Row, column: Column) -> Result<f64> {
    match table.number(row, column)? {
        Some(catch) if catch >= 0.0 => Ok(catch),
        Some(catch) => Err(table.error(
            row,
            column,
            &format!("the catch is negative ({catch})"),
            "give a catch of 0 or more",
        )),
        None => Err(table.error(
            row,
            column,
            "the catch is missing",
            "give every year a catch, and 0 if there was no fishing",
        )),
    }
}

fn weight(table: &Table, row: &Row, column: Column) -> Result<f64> {
    let fix = "give a weight above zero; to leave a value out, empty the index's cell";
    let weight = table.number(row, column)?.filter(|&weight| weight > 0.0);
    weight.ok_or_else(|| table.error(row, column, "this year has an index value but no positive weight", fix))
}

impl Data {
    /// The year after the last catch, in which a closed loop starts.
    pub fn next_year(&self) -> Year {
        self.first_year + self.catch.len() as Year
    }

    /// The place of the index of that name.
    pub fn index(&self, name: &str) -> Checked<usize> {
        let names = || self.indices.iter().map(|index| &index.name);
        names().position(|known| known == name).ok_or_else(|| Problem::unknown("index", name, names()))
    }

    /// The places of the indices that an `indices` key names, and of all where it is left out.
    pub fn chosen_indices(&self, names: Option<&[String]>) -> Checked<Vec<usize>> {
        if self.indices.is_empty() {
            let fix = "declare one under `[data]`, such as `indices.cpue = { timing = \"mid\" }` for a column `cpue`";
            return Err(Problem::new("this needs an abundance index, and none is declared", fix));
        }
        let Some(names) = names else { return Ok((0..self.indices.len()).collect()) };
        if let Some(i) = (1..names.len()).find(|&i| names[..i].contains(&names[i])) {
            return Err(
                Problem::new(format!("`{}` is named twice", names[i]), "name each index once").at("indices")
            );
        }
        names.iter().map(|name| self.index(name)).collect::<Checked<_>>().under(&["indices"])
    }
}
