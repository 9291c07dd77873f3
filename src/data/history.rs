//! The recorded catches, and every other series that is observed.

use super::ranges::Age;
use super::samples::Lengths;
use super::schedule::BiologySettings;
use super::units::{Unit, UnitValue};
use crate::problem::{Checked, Problem, Under, listed};
use crate::units::Year;
use schemars::JsonSchema;
use serde::Deserialize;
use std::ops::{Range, RangeInclusive};

/// The name of the series of numbers caught.
pub const CATCH_AT_AGE: &str = "catch_at_age";

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Timing {
    /// The biomass at the start of the year.
    Start,
    /// The mean biomass of the year.
    #[default]
    Mid,
}

impl Timing {
    pub fn window(self) -> [f64; 2] {
        [0.0, if self == Self::Mid { 1.0 } else { 0.0 }]
    }
}

/// The part of an age-structured stock that a biomass index follows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Part {
    /// What the fishery selects.
    #[default]
    Exploitable,
    /// The mature fish.
    Spawning,
    /// All ages.
    Total,
}

/// What a series is an observation of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Measure {
    Biomass(Part),
    /// The mean number of one age within a part of the year.
    Numbers {
        age: Age,
        window: [f64; 2],
    },
    Catch {
        age: Age,
    },
    Effort,
    /// What a survey meets of the length bins from one until another, at the start of a step.
    Lengths {
        fleet: usize,
        step: usize,
        bins: [usize; 2],
    },
}

#[derive(Clone, Debug, Default)]
pub struct Data {
    /// The year of the first catch; with no catches, the first projected year.
    pub first_year: Year,
    pub catch: Vec<f64>,
    /// A source with ages has a series for each, all under its name.
    pub indices: Vec<Index>,
    /// Those of the catch at age.
    pub ages: Option<RangeInclusive<Age>>,
    pub plus_group: bool,
    pub biology: BiologySettings,
    pub lengths: Option<Lengths>,
    /// Every sampling unit that some table names.
    pub units: Vec<Unit>,
    /// What was left out of each source as it was read.
    pub notes: Vec<(String, String)>,
}

#[derive(Clone, Debug)]
pub struct Index {
    pub name: String,
    pub measure: Measure,
    /// Of a biomass index.
    pub timing: Timing,
    /// The recorded values, in order of year.
    pub records: Vec<Record>,
    pub future_weight: f64,
    pub projected: bool,
    /// Whether the series is a catch rate of the fishery, or `None` if the scenario does not say.
    pub fishery_dependent: Option<bool>,
    pub factors: Vec<Factor>,
    /// What its records are the means of, if they name their units.
    pub by_unit: Vec<UnitValue>,
}

#[derive(Clone, Copy, Debug)]
pub struct Record {
    pub year: Year,
    pub value: f64,
    pub weight: f64,
}

/// Something that catchability may depend on, such as a gear.
#[derive(Clone, Debug)]
pub struct Factor {
    pub name: String,
    pub levels: Vec<String>,
    /// Each level's share of the series, from each year on.
    pub shares: Vec<(Year, Vec<f64>)>,
}

impl Index {
    pub fn new(name: &str, measure: Measure, records: Vec<Record>) -> Self {
        let future_weight = records.last().map_or(1.0, |record| record.weight);
        Self {
            name: name.into(),
            measure,
            timing: Timing::Mid,
            records,
            future_weight,
            projected: true,
            fishery_dependent: None,
            factors: Vec::new(),
            by_unit: Vec::new(),
        }
    }

    pub fn age(&self) -> Option<Age> {
        match self.measure {
            Measure::Numbers { age, .. } | Measure::Catch { age } => Some(age),
            Measure::Biomass(_) | Measure::Effort | Measure::Lengths { .. } => None,
        }
    }

    /// Its name, with its age if it has one: `survey.3`.
    pub fn label(&self) -> String {
        self.age().map_or(self.name.clone(), |age| format!("{}.{age}", self.name))
    }

    /// Whether a zero is a missing value, as it is in an index. A catch or an effort of zero is real.
    pub fn skips_zeros(&self) -> bool {
        !matches!(self.measure, Measure::Catch { .. } | Measure::Effort)
    }

    pub fn is_biomass(&self) -> bool {
        matches!(self.measure, Measure::Biomass(_))
    }
}

impl Data {
    /// The year after the last catch, in which a closed loop starts.
    pub fn next_year(&self) -> Year {
        self.first_year + self.catch.len() as Year
    }

    pub fn years(&self) -> Range<Year> {
        self.first_year..self.next_year()
    }

    /// The data as they stood at the end of a year.
    pub fn through(&self, last_year: Year) -> Self {
        let (mut data, years) = (self.clone(), (last_year + 1 - self.first_year).max(0) as usize);
        data.catch.truncate(years);
        for index in &mut data.indices {
            index.records.retain(|record| record.year <= last_year);
            index.by_unit.retain(|value| value.year <= last_year);
        }
        if let Some(lengths) = &mut data.lengths {
            lengths.seasons.truncate(years);
            lengths.tallies.retain(|tally| tally.occasion.year <= last_year);
        }
        data
    }

    pub fn names(&self) -> Vec<&str> {
        let mut names: Vec<&str> = self.indices.iter().map(|index| index.name.as_str()).collect();
        names.dedup();
        names
    }

    /// The places of the series of that name.
    pub fn source(&self, name: &str) -> Checked<Vec<usize>> {
        let places: Vec<usize> = (0..self.indices.len()).filter(|&i| self.indices[i].name == name).collect();
        if places.is_empty() { Err(Problem::unknown("index", name, self.names())) } else { Ok(places) }
    }

    /// The place of the biomass index of that name.
    pub fn index(&self, name: &str) -> Checked<usize> {
        let place = self.source(name)?[0];
        let other =
            || Problem::new(format!("`{name}` is not an index of biomass"), "name one of `data.indices`");
        self.indices[place].is_biomass().then_some(place).ok_or_else(other)
    }

    /// The places of the biomass indices that an `indices` key names, and of all where it is left out.
    pub fn chosen_indices(&self, names: Option<&[String]>) -> Checked<Vec<usize>> {
        let all: Vec<usize> = (0..self.indices.len()).filter(|&i| self.indices[i].is_biomass()).collect();
        if all.is_empty() {
            let fix = "declare one under `[data]`, such as `indices.cpue = { timing = \"mid\" }` for a column `cpue`";
            return Err(Problem::new("this needs an index of biomass, and none is declared", fix));
        }
        let Some(names) = names else { return Ok(all) };
        check_once(names).under(&["indices"])?;
        names.iter().map(|name| self.index(name)).collect::<Checked<_>>().under(&["indices"])
    }

    /// The place of the index that an `index` key names, which may be left out if there is only one.
    pub fn one_index(&self, name: Option<&str>) -> Checked<usize> {
        match (name, &self.chosen_indices(None)?[..]) {
            (Some(name), _) => self.index(name).under(&["index"]),
            (None, &[only]) => Ok(only),
            (None, all) => {
                let names: Vec<&String> = all.iter().map(|&i| &self.indices[i].name).collect();
                Err(Problem::new(
                    "this does not say which index it uses",
                    format!("set `index` to one of {}", listed(&names)),
                ))
            }
        }
    }

    /// These ages, or by default all, which must be ages of the catch.
    pub fn overlapping(&self, ages: Option<RangeInclusive<Age>>) -> Checked<RangeInclusive<Age>> {
        let caught = self
            .ages
            .clone()
            .ok_or_else(|| Problem::new("this needs the catch at age", "add `data.catch_at_age`"))?;
        let ages = ages.unwrap_or(caught.clone());
        if caught.contains(ages.start()) && caught.contains(ages.end()) {
            return Ok(ages);
        }
        let message = format!(
            "the ages {} to {} are not all among those of the catch, {} to {}",
            ages.start(),
            ages.end(),
            caught.start(),
            caught.end()
        );
        Err(Problem::new(message, "set `ages` to those that overlap").at("ages"))
    }

    /// The name of a series' random stream, which other series do not change.
    pub fn purpose(&self, stage: &str, index: usize) -> String {
        let own = &self.indices[index];
        let earlier = self.indices[..index]
            .iter()
            .filter(|other| other.name == own.name && other.age() == own.age())
            .count();
        own.age()
            .map_or(format!("{stage} {}", own.name), |age| format!("{stage} {} {age} {earlier}", own.name))
    }

    pub(super) fn note(&mut self, source: &str, count: usize, what: &str) {
        self.notes.extend(
            (count > 0).then(|| (source.to_owned(), format!("{what}: {}.", crate::units::counted(count)))),
        );
    }
}

pub fn check_once(names: &[String]) -> Checked<()> {
    match (1..names.len()).find(|&i| names[..i].contains(&names[i])) {
        Some(i) => Err(Problem::new(format!("`{}` is named twice", names[i]), "name each once")),
        None => Ok(()),
    }
}
