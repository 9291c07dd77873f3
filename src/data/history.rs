//! The recorded catches and all other observed series.

use super::ranges::{Age, Timing};
use super::samples::Lengths;
use super::schedule::{AtAge, BiologySettings};
use super::units::{Unit, UnitValue};
use crate::math::Lanes;
use crate::problem::{Checked, Problem, Under, listed};
use crate::units::Year;
use schemars::JsonSchema;
use serde::Deserialize;
use std::ops::{Range, RangeInclusive};

/// The name of the catch-at-age series.
pub const CATCH_AT_AGE: &str = "catch_at_age";

/// The component of an age-structured stock that a biomass index measures.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Part {
    /// The biomass that the fishery selects.
    #[default]
    Exploitable,
    /// The spawning biomass.
    Spawning,
    /// The spawning biomass at the time of spawning, whatever the index's `timing`.
    AtSpawning,
    /// The biomass of all ages.
    Total,
}

/// The quantity that a series measures.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Measure {
    Biomass(Part),
    /// The mean abundance of one age during a part of the year.
    Numbers {
        age: Age,
        window: [f64; 2],
    },
    Catch {
        age: Age,
    },
    Effort,
    /// The share of the landed fish in the length class with this lower edge.
    LengthClass {
        length: f64,
    },
    /// The mean length of the landed fish that are at least as long as `first_capture`.
    MeanLength {
        first_capture: f64,
    },
    /// The abundance that a survey selects in the length bins `bins[0]..bins[1]`, at the start of a time
    /// step.
    Lengths {
        fleet: usize,
        step: usize,
        bins: [usize; 2],
    },
}

#[derive(Clone, Debug, Default)]
pub struct Data {
    /// The year of the first catch, or the first projected year if there are no catches.
    pub first_year: Year,
    pub catch: Vec<f64>,
    /// Whether the catch comes from an imported operating model, and not from `[data]`.
    pub has_imported_catch: bool,
    /// The observed series. A source with ages has a series for each age, all with the source's name.
    pub indices: Vec<Index>,
    /// The age range of the catch at age.
    pub ages: Option<RangeInclusive<Age>>,
    pub plus_group: bool,
    /// Whether `data.ages` sets the ages.
    pub has_chosen_ages: bool,
    /// The cells of the catch at age that have no value. Their records are zero.
    pub missing_catches: Vec<MissingCell>,
    pub biology: BiologySettings,
    pub landings: Option<LandedWeights>,
    pub lengths: Option<Lengths>,
    pub catch_lengths: Vec<CatchLengths>,
    /// The sampling units named in any table.
    pub units: Vec<Unit>,
    /// Warnings raised while reading, such as values left out. Each is a source's name and a message.
    pub notes: Vec<(String, String)>,
}

/// A length composition of the landings.
#[derive(Clone, Debug)]
pub struct CatchLengths {
    pub name: String,
    pub fleet: Option<String>,
    /// The lower edge of each length class.
    pub edges: Vec<f64>,
    /// The distance from a class's lower edge to the length that stands for it in the mean.
    pub offset: f64,
    pub first_capture: f64,
    /// The position in `Data::indices` of the first class. The other classes follow, and then the mean length.
    pub first_series: usize,
}

impl CatchLengths {
    /// Returns the mean length of the classes from the length at first capture, or NaN if they hold no fish.
    pub fn mean(&self, numbers: &[Lanes]) -> Lanes {
        let counted = || self.edges.iter().zip(numbers).filter(|&(&edge, _)| edge >= self.first_capture);
        counted().map(|(edge, &number)| number * (edge + self.offset)).sum::<Lanes>()
            / counted().map(|(_, &number)| number).sum::<Lanes>()
    }

    /// Returns the positions in `Data::indices` of the classes and of the mean length.
    pub fn series(&self) -> RangeInclusive<usize> {
        self.first_series..=self.first_series + self.edges.len()
    }
}

#[derive(Clone, Debug)]
pub struct MissingCell {
    pub year: Year,
    pub age: Age,
    /// The file and the line.
    pub place: String,
}

/// The weight that is landed and the weight that is discarded for each fish that is caught, by year and age.
#[derive(Clone, Debug)]
pub struct LandedWeights {
    pub landed: AtAge,
    pub discarded: AtAge,
}

#[derive(Clone, Debug)]
pub struct Index {
    pub name: String,
    pub measure: Measure,
    /// When in the year a biomass index is observed.
    pub timing: Timing,
    /// Whether the scenario or a file gives the timing, which is otherwise the default.
    pub has_stated_timing: bool,
    /// Whether each weight is the reciprocal of a known variance, and not a relative weight.
    pub has_standard_errors: bool,
    /// The recorded values in the years of the catch, in order of year.
    pub records: Vec<Record>,
    /// The recorded values from before the first catch. Only rules use them.
    pub before: Vec<Record>,
    /// The recorded value of the year after the last catch.
    pub next_year: Option<Record>,
    pub future_weight: f64,
    pub projected: bool,
    /// Whether the values come from an imported operating model.
    pub is_imported: bool,
    /// Whether the series is a catch rate of the fishery, or `None` if the scenario does not say.
    pub fishery_dependent: Option<bool>,
    pub factors: Vec<Factor>,
    /// The values by sampling unit, whose yearly means are `records`. Empty if the source has no units.
    pub by_unit: Vec<UnitValue>,
}

#[derive(Clone, Copy, Debug)]
pub struct Record {
    pub year: Year,
    pub value: f64,
    pub weight: f64,
}

/// A factor that catchability may depend on, such as gear type.
#[derive(Clone, Debug)]
pub struct Factor {
    pub name: String,
    pub levels: Vec<String>,
    /// Each level's share of the series, with the year from which those shares apply.
    pub shares: Vec<(Year, Vec<f64>)>,
}

impl Index {
    pub fn new(name: &str, measure: Measure, records: Vec<Record>) -> Self {
        let future_weight = records.last().map_or(1.0, |record| record.weight);
        Self {
            name: name.into(),
            measure,
            timing: Timing::Mid,
            has_stated_timing: false,
            has_standard_errors: false,
            records,
            before: Vec::new(),
            next_year: None,
            future_weight,
            projected: true,
            is_imported: false,
            fishery_dependent: None,
            factors: Vec::new(),
            by_unit: Vec::new(),
        }
    }

    /// Returns a series whose records are divided into those before, within and just after `catch_years`. Any
    /// later records are dropped.
    pub fn around(name: &str, measure: Measure, records: &[Record], catch_years: Range<Year>) -> Self {
        let within =
            |years: Range<Year>| records.iter().copied().filter(move |record| years.contains(&record.year));
        Self {
            before: within(Year::MIN..catch_years.start).collect(),
            next_year: within(catch_years.end..catch_years.end + 1).next(),
            ..Self::new(name, measure, within(catch_years).collect())
        }
    }

    /// Returns every recorded value, including those outside the years of the catch.
    pub fn all_records(&self) -> impl Iterator<Item = &Record> {
        self.before.iter().chain(&self.records).chain(&self.next_year)
    }

    pub fn age(&self) -> Option<Age> {
        match self.measure {
            Measure::Numbers { age, .. } | Measure::Catch { age } => Some(age),
            _ => None,
        }
    }

    /// Returns the lower edge of the series' length class, if it has one.
    pub fn length(&self) -> Option<f64> {
        if let Measure::LengthClass { length } = self.measure { Some(length) } else { None }
    }

    pub fn is_of_catch_lengths(&self) -> bool {
        matches!(self.measure, Measure::LengthClass { .. } | Measure::MeanLength { .. })
    }

    /// Returns the name of the series, followed by its age or length if it has one, as in `survey.3`.
    pub fn label(&self) -> String {
        self.age()
            .map(f64::from)
            .or(self.length())
            .map_or(self.name.clone(), |part| format!("{}.{part}", self.name))
    }

    /// Returns whether a zero counts as missing, as it does in an index. A catch or an effort of zero is a
    /// real observation.
    pub fn skips_zeros(&self) -> bool {
        !matches!(self.measure, Measure::Catch { .. } | Measure::Effort | Measure::LengthClass { .. })
    }

    pub fn is_exploitable(&self) -> bool {
        self.measure == Measure::Biomass(Part::Exploitable)
    }

    pub fn is_biomass(&self) -> bool {
        matches!(self.measure, Measure::Biomass(_))
    }
}

impl Data {
    /// Returns the year after the last catch, in which the closed loop starts.
    pub fn next_year(&self) -> Year {
        self.first_year + self.catch.len() as Year
    }

    pub fn years(&self) -> Range<Year> {
        self.first_year..self.next_year()
    }

    /// Returns the data up to and including `last_year`. A series that runs a year past the catch still does.
    pub fn through(&self, last_year: Year) -> Self {
        let (mut data, years) = (self.clone(), (last_year + 1 - self.first_year).max(0) as usize);
        data.catch.truncate(years);
        for index in &mut data.indices {
            if index.next_year.is_some() && last_year + 1 < self.next_year() {
                index.next_year = index.records.iter().copied().find(|record| record.year == last_year + 1);
            }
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

    /// Returns the positions in `indices` of all series called `name`.
    pub fn source(&self, name: &str) -> Checked<Vec<usize>> {
        let positions: Vec<usize> =
            (0..self.indices.len()).filter(|&i| self.indices[i].name == name).collect();
        if positions.is_empty() { Err(Problem::unknown("index", name, self.names())) } else { Ok(positions) }
    }

    /// Returns the position in `indices` of the biomass index called `name`.
    pub fn index(&self, name: &str) -> Checked<usize> {
        let position = self.source(name)?[0];
        let other =
            || Problem::new(format!("`{name}` is not an index of biomass"), "name one of `data.indices`");
        self.indices[position].is_biomass().then_some(position).ok_or_else(other)
    }

    /// Returns the positions of the biomass indices that an `indices` key names, or of all biomass indices if
    /// the key is left out.
    pub fn chosen_indices(&self, names: Option<&[String]>) -> Checked<Vec<usize>> {
        let all: Vec<usize> = (0..self.indices.len()).filter(|&i| self.indices[i].is_biomass()).collect();
        if all.is_empty() {
            let fix = "declare one under `[data]`, such as `indices.cpue = { timing = \"mid\" }` for a column `cpue`";
            return Err(Problem::new("this needs an index of biomass, and none is declared", fix));
        }
        let Some(names) = names else { return Ok(all) };
        check_unique(names).under(&["indices"])?;
        names.iter().map(|name| self.index(name)).collect::<Checked<_>>().under(&["indices"])
    }

    /// Returns the position of the index that an `index` key names. The key may be left out if there is only
    /// one biomass index.
    pub fn one_index(&self, name: Option<&str>) -> Checked<usize> {
        match (name, &self.chosen_indices(None)?[..]) {
            (Some(name), _) => self.index(name).under(&["index"]),
            (None, &[only]) => Ok(only),
            (None, all) => {
                let names: Vec<&String> = all.iter().map(|&i| &self.indices[i].name).collect();
                Err(Problem::new(
                    "there are several biomass indices, and `index` does not say which to use",
                    format!("set `index` to one of {}", listed(&names)),
                ))
            }
        }
    }

    /// Returns `ages` after checking that the catch at age covers them. The default is all ages of the catch.
    pub fn ages_within_catch(&self, ages: Option<RangeInclusive<Age>>) -> Checked<RangeInclusive<Age>> {
        let catch_ages = self
            .ages
            .clone()
            .ok_or_else(|| Problem::new("this needs the catch at age", "add `data.catch_at_age`"))?;
        let ages = ages.unwrap_or(catch_ages.clone());
        if catch_ages.contains(ages.start()) && catch_ages.contains(ages.end()) {
            return Ok(ages);
        }
        let message = format!(
            "the ages {} to {} are not all within the ages of the catch, {} to {}",
            ages.start(),
            ages.end(),
            catch_ages.start(),
            catch_ages.end()
        );
        Err(Problem::new(message, "set `ages` to a range within the ages of the catch").at("ages"))
    }

    /// Returns the name that seeds a series' random stream. Adding or removing other sources does not change
    /// it.
    pub fn purpose(&self, stage: &str, index: usize) -> String {
        let series = &self.indices[index];
        let earlier = self.indices[..index]
            .iter()
            .filter(|other| other.name == series.name && other.age() == series.age())
            .count();
        series.age().map_or(format!("{stage} {}", series.name), |age| {
            format!("{stage} {} {age} {earlier}", series.name)
        })
    }

    /// Records a warning about `count` values of a source, unless `count` is zero.
    pub(super) fn note(&mut self, source: &str, count: usize, what: &str) {
        self.notes.extend(
            (count > 0).then(|| (source.to_owned(), format!("{what}: {}.", crate::units::counted(count)))),
        );
    }
}

/// Checks that no name is repeated.
pub fn check_unique(names: &[String]) -> Checked<()> {
    match (1..names.len()).find(|&i| names[..i].contains(&names[i])) {
        Some(i) => Err(Problem::new(format!("`{}` is named twice", names[i]), "name each once")),
        None => Ok(()),
    }
}
