//! The recorded catches and indices.

use crate::problem::{Checked, Problem, Under, listed};
use crate::units::Year;
use schemars::JsonSchema;
use serde::Deserialize;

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

    /// The place of the index that an `index` key names, which may be left out if there is only one.
    pub fn one_index(&self, name: Option<&str>) -> Checked<usize> {
        match (name, &self.chosen_indices(None)?[..]) {
            (Some(name), _) => self.index(name).under(&["index"]),
            (None, &[only]) => Ok(only),
            (None, _) => {
                let names: Vec<&String> = self.indices.iter().map(|index| &index.name).collect();
                Err(Problem::new(
                    "this does not say which index it uses",
                    format!("set `index` to one of {}", listed(&names)),
                ))
            }
        }
    }
}
