//! What a scenario says of its data, and reading them as it says.

use super::history::{Data, Index, Record, Timing};
use super::table::{InputFile, Table};
use super::yearly::{Column, Gaps, Yearly};
use crate::error::{Error, Result};
use crate::problem::{Checked, Problem, Under};
use crate::units::{Positive, Year};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use std::path::{Path, PathBuf};
use std::rc::Rc;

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
    /// The table that holds the index, joined on year. By default `data.file`.
    pub file: Option<PathBuf>,
    /// The column that holds the index. By default, the index's name.
    pub column: Option<String>,
    /// A column of effort, which makes the index catch / effort.
    pub effort: Option<String>,
    /// When in the year the index sees the stock. By default "mid".
    #[serde(default)]
    pub timing: Timing,
    /// A column of inverse relative variances.
    pub weight: Option<String>,
    /// A column of standard errors on the log scale, which gives weights of 1 / se².
    pub se: Option<String>,
    /// The table that holds the standard errors, by default in a column named as the index's is.
    pub se_file: Option<PathBuf>,
    /// A further standard error, added in quadrature to each `se`.
    pub extra_se: Option<Positive>,
    /// The weight of projected years. By default, that of the last recorded value.
    pub future_weight: Option<Positive>,
    /// Whether the index goes on in projected years. By default it does.
    pub projected: Option<bool>,
}

/// The scenario's side of reading. Keys are within `[data]`.
pub trait Scene {
    /// Where the path that a key gives leads.
    fn resolve(&self, key: &[&str], path: &Path) -> PathBuf;

    fn locate(&self, problem: Problem) -> Error;
}

/// Opens each table once.
pub struct Reader<'a> {
    scene: &'a dyn Scene,
    tables: Vec<Rc<Yearly>>,
}

impl<'a> Reader<'a> {
    pub fn new(scene: &'a dyn Scene) -> Self {
        Self { scene, tables: Vec::new() }
    }

    pub fn files(&self) -> impl Iterator<Item = &InputFile> {
        self.tables.iter().map(|yearly| &yearly.table.file)
    }

    fn open(&mut self, key: &[&str], path: &Path) -> Result<Rc<Yearly>> {
        let path = self.scene.resolve(key, path);
        if let Some(open) = self.tables.iter().find(|yearly| yearly.table.file.path == path) {
            return Ok(open.clone());
        }
        let table = Table::parse(self.at(key, InputFile::read(&path))?)?;
        let years = self.at(key, table.column("year"))?;
        let yearly = Rc::new(Yearly::new(table, years)?);
        self.tables.push(yearly.clone());
        Ok(yearly)
    }

    fn at<T>(&self, key: &[&str], checked: Checked<T>) -> Result<T> {
        checked.under(key).map_err(|problem| self.scene.locate(problem))
    }
}

impl DataSettings {
    pub fn read(&self, file: &Path, reader: &mut Reader, gaps: Gaps) -> Result<Data> {
        let main = reader.open(&["file"], file)?;
        let catches = reader.at(&["file"], main.column("catch"))?;
        let years = main.span(gaps)?;
        let catch = |year| match catches.number(year)? {
            Some(catch) if catch >= 0.0 => Ok(catch),
            Some(catch) => Err(catches.error(
                year,
                &format!("the catch is negative ({catch})"),
                "give a catch of 0 or more",
            )),
            None if main.has(year) => Err(catches.error(
                year,
                "the catch is missing",
                "give every year a catch, and 0 if there was no fishing",
            )),
            None => Ok(0.0),
        };
        let mut data = Data {
            first_year: years.start,
            catch: years.map(catch).collect::<Result<_>>()?,
            indices: Vec::new(),
        };
        for (name, index) in &self.indices {
            reader.at(&["indices", name], index.check(name))?;
            let records = index.read(name, &main, &data, reader)?;
            data.indices.push(index.index(name, records));
        }
        Ok(data)
    }

    /// The data of a scenario that has no file: no catches, and indices that have yet to start.
    pub fn without_file(&self, first_year: Year) -> Checked<Data> {
        let mut indices = Vec::new();
        for (name, index) in &self.indices {
            index.check(name).under(&["indices", name])?;
            if let Some(key) = index.given().into_iter().next() {
                return Err(Problem::no_effect(key, "`data.file` is not given").under(&["indices", name]));
            }
            indices.push(index.index(name, Vec::new()));
        }
        Ok(Data { first_year, catch: Vec::new(), indices })
    }
}

impl IndexSettings {
    /// Which of the keys about recorded values are given.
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

    fn check(&self, name: &str) -> Checked<()> {
        Err(match () {
            () if ["catch", "year"].contains(&name.to_lowercase().as_str()) => {
                Problem::new(format!("an index cannot be named `{name}`"), "give it another name")
            }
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

    fn read(&self, name: &str, main: &Rc<Yearly>, data: &Data, reader: &mut Reader) -> Result<Vec<Record>> {
        let mut open = |key, path: &Option<PathBuf>| {
            path.as_ref().map(|path| reader.open(&["indices", name, key], path)).transpose()
        };
        let own = open("file", &self.file)?.unwrap_or_else(|| main.clone());
        let errors = open("se_file", &self.se_file)?.unwrap_or_else(|| own.clone());
        let (key, column) = self
            .effort
            .as_deref()
            .map_or(("column", self.column.as_deref().unwrap_or(name)), |effort| ("effort", effort));
        let source = reader.at(&["indices", name, key], own.column(column))?;
        let precision = match &self.weight {
            Some(weight) => Some(reader.at(&["indices", name, "weight"], own.column(weight))?),
            None if self.has_se() => Some(
                reader.at(&["indices", name, "se"], errors.column(self.se.as_deref().unwrap_or(column)))?,
            ),
            None => None,
        };
        let mut records = Vec::new();
        for year in own.years() {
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
                source.error(year, &message, "correct it, or leave the cell empty if the value is missing")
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

    /// The index, from the number in its cell.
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

    fn weight(&self, column: &Column, year: Year) -> Result<f64> {
        let extra = self.extra_se.map_or(0.0, |extra| extra.0);
        let weight =
            |number: f64| if self.has_se() { 1.0 / (number * number + extra * extra) } else { number };
        let what = if self.has_se() { "standard error" } else { "weight" };
        let missing = || {
            column.error(
                year,
                &format!("{year} has an index value but no positive {what}"),
                "give one; to leave the value out, empty the index's cell",
            )
        };
        column
            .number(year)?
            .filter(|&number| number >= 0.0)
            .map(weight)
            .filter(|weight| weight.is_normal())
            .ok_or_else(missing)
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
