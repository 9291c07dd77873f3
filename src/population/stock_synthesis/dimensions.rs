//! The years, seasons, areas, morphs, ages and fleets of a report.

use super::report::{Report, Row, Table, UNCHANGED};
use crate::error::Result;
use crate::population::age::baranov::CatchEquation;
use crate::units::Year;
use std::collections::BTreeMap;
use std::ops::Range;

/// The most seasons, areas, morphs or fleets. It bounds the memory that a damaged report can ask for.
pub const MAX_COUNT: usize = 200;

pub const SEX: [&str; 2] = ["Sex", "Gender"];
pub const YEAR: [&str; 2] = ["Yr", "year"];

pub struct Dimensions {
    /// The historical years.
    pub years: Range<Year>,
    /// The duration of each season, in years.
    pub seasons: Vec<f64>,
    pub sub_seasons: usize,
    pub spawning_season: usize,
    /// The years from the start of the spawning season to spawning.
    pub spawning_delay: f64,
    pub areas: usize,
    pub morphs: Vec<Morph>,
    /// The number of ages, from 0.
    pub ages: usize,
    /// The fishing fleets and the surveys, in the report's order.
    pub fleets: Vec<FleetDefinition>,
    pub equation: CatchEquation,
    pub has_empirical_weights: bool,
}

/// The fish of one sex that settle in one season.
#[derive(Clone, Copy)]
pub struct Morph {
    /// The report's number for the morph, counted from 0.
    pub number: usize,
    /// 0 for females, or for both sexes together, and 1 for males.
    pub sex: usize,
    pub birth_season: usize,
}

pub struct FleetDefinition {
    /// The report's number for the fleet, counted from 0.
    pub number: usize,
    pub name: String,
    pub area: usize,
    pub is_fishing: bool,
    /// Whether the fleet's index is the mean over a season, and not the value in one month.
    pub spans_season: bool,
    /// What the fleet's index measures: 0 for numbers, 1 for biomass, and higher codes for other quantities.
    pub index_units: f64,
}

/// The tables that give the dimensions, and that the history is read from.
pub struct MainTables<'a> {
    pub time_series: Table<'a>,
    pub numbers: Table<'a>,
}

/// Returns the column of a fleet's F in TIME_SERIES, if it is a fishing fleet.
pub fn f_column(time_series: &Table, fleet: usize) -> Option<usize> {
    time_series.header.position(&[&format!("F:_{}", fleet + 1), &format!("Hrate:_{}", fleet + 1)])
}

/// Reads the fleets of version 3.30, which has a row for each.
fn fleets_in_rows(table: &Table, areas: usize) -> Result<Vec<FleetDefinition>> {
    let [kind, timing, area, units] = table.columns(["fleet_type", "timing", "area", "survey_units"])?;
    let fleet = |(number, row): (usize, &Row)| match row.text(kind) {
        "2" => Err(row.unsupported("a bycatch fleet")),
        "4" => Err(row.unsupported("a predator fleet")),
        kind => Ok(FleetDefinition {
            number,
            name: row.cells[row.cells.len() - 1].into(),
            area: row.ordinal(area, areas)?,
            is_fishing: kind == "1",
            spans_season: row.value(timing) < Some(0.0),
            index_units: row.amount(units)?,
        }),
    };
    table.rows.iter().enumerate().map(fleet).collect()
}

/// Reads the fleets of version 3.24, which has a column for each.
fn fleets_in_columns(report: &Report, time_series: &Table, areas: usize) -> Result<Vec<FleetDefinition>> {
    let line = |start: &str| {
        let found = report.from("DEFINITIONS").take(100).find(|row| row.text(0).starts_with(start));
        found.ok_or_else(|| report.missing("the list of fleets in DEFINITIONS"))
    };
    let (names, area, units) = (line("fleet_names")?, line("fleet_area")?, line("Survey_units")?);
    let fleet = |number: usize| {
        Ok(FleetDefinition {
            number,
            name: names.text(number + 1).into(),
            area: area.ordinal(number + 1, areas)?,
            is_fishing: f_column(time_series, number).is_some(),
            spans_season: false,
            index_units: units.amount(number + 1)?,
        })
    };
    (0..names.cells.len() - 1).map(fleet).collect()
}

/// Reads the fleets of early releases of version 3.30, whose rows have a sentence in place of a header.
fn fleets_without_header(mut table: Table, areas: usize) -> Result<Vec<FleetDefinition>> {
    table.header.cells = vec!["fleet_type", "timing", "area", "units", "catch_mult", "survey_units"];
    fleets_in_rows(&table, areas)
}

fn seasons(report: &Report) -> Result<Vec<f64>> {
    let row = report
        .line(&["Season_Durations:", "Season_Durations"])
        .ok_or_else(|| report.missing("the season durations in DEFINITIONS"))?;
    let seasons = row.amounts(1, row.cells.len() - 1)?;
    let total: f64 = seasons.iter().sum();
    if seasons.contains(&0.0) || !(1..=MAX_COUNT).contains(&seasons.len()) {
        return Err(row.error("these are not the durations of seasons", UNCHANGED));
    }
    if (total - 1.0).abs() > 1e-4 {
        return Err(
            row.unsupported("seasons that do not add up to a year, as when quarters are counted as years")
        );
    }
    Ok(seasons.iter().map(|duration| duration / total).collect())
}

fn morphs(numbers: &Table, seasons: usize) -> Result<Vec<Morph>> {
    let [morph, sex, season] =
        [numbers.column(&["Morph"])?, numbers.column(&SEX)?, numbers.column(&["BirthSeas", "BirthSeason"])?];
    let [pattern, platoon] = [numbers.column(&["Bio_Pattern"])?, numbers.column(&["Platoon", "SubMorph"])?];
    let mut morphs = BTreeMap::new();
    for row in &numbers.rows {
        if row.ordinal(pattern, MAX_COUNT)? > 0 {
            return Err(row.unsupported("several growth patterns"));
        }
        if row.ordinal(platoon, MAX_COUNT)? > 0 {
            return Err(row.unsupported("platoons"));
        }
        let number = row.ordinal(morph, MAX_COUNT)?;
        morphs.insert(
            number,
            Morph { number, sex: row.ordinal(sex, 2)?, birth_season: row.ordinal(season, seasons)? },
        );
    }
    Ok(morphs.into_values().collect())
}

impl Dimensions {
    pub fn read(report: &Report, MainTables { time_series, numbers }: &MainTables) -> Result<Self> {
        let seasons = seasons(report)?;
        let [area, year, era, season, ssb] =
            time_series.columns(["Area", "Yr", "Era", "Seas", "SpawnBio"])?;
        let history: Vec<&Row> = time_series.rows.iter().filter(|row| row.text(era) == "TIME").collect();
        let spawning = history
            .iter()
            .find(|row| row.value(ssb).is_some())
            .ok_or_else(|| time_series.lacks("the spawning biomass of a historical year"))?;
        let last = history[history.len() - 1];
        let (years, areas) =
            (history[0].year(year)?..last.year(year)? + 1, last.ordinal(area, MAX_COUNT)? + 1);
        if years.start < 0 || years.len() * areas * seasons.len() != history.len() {
            return Err(time_series.header.error(
                "TIME_SERIES does not have one row for each historical year, area and season",
                UNCHANGED,
            ));
        }
        let fleets = match [["fleet_type"], ["fleet_type,"]]
            .map(|column| report.optional_table("DEFINITIONS", &column))
        {
            [Some(table), _] => fleets_in_rows(&table, areas)?,
            [_, Some(table)] => fleets_without_header(table, areas)?,
            _ => fleets_in_columns(report, time_series, areas)?,
        };
        let names: Vec<String> = fleets.iter().map(|fleet| fleet.name.clone()).collect();
        if fleets.len() > MAX_COUNT
            || !fleets.iter().any(|fleet| fleet.is_fishing)
            || crate::data::check_unique(&names).is_err()
        {
            return Err(report.missing("a list of fleets with different names, of which at least one fishes"));
        }
        let ages = numbers.header.cells.len() - numbers.column(&["0"])?;
        if !(2..=MAX_COUNT).contains(&ages) {
            return Err(numbers
                .header
                .error(&format!("the model must have from 2 to {MAX_COUNT} ages"), UNCHANGED));
        }
        let spawning_season = spawning.ordinal(season, seasons.len())?;
        // The label of the delay within the season differs between versions, so the month is read where it is printed.
        let from_month = report
            .value(&["Spawn_month:"])
            .map(|month| (month - 1.0) / 12.0 - seasons[..spawning_season].iter().sum::<f64>());
        let delay = from_month.or(report.value(&["Spawn_timing_in_season:"])).filter(|&delay| delay > 1e-4);
        Ok(Self {
            sub_seasons: report.value(&["N_sub_seasons:", "N_sub_seasons"]).unwrap_or(2.0).clamp(1.0, 100.0)
                as usize,
            spawning_season,
            spawning_delay: delay.unwrap_or(0.0).min(seasons[spawning_season]),
            morphs: morphs(numbers, seasons.len())?,
            equation: if time_series.header.cells.iter().any(|name| name.starts_with("Hrate")) {
                CatchEquation::Pope
            } else {
                CatchEquation::Baranov
            },
            has_empirical_weights: report.value(&["Empirical_wt_at_age(0,1):"]) == Some(1.0),
            years,
            seasons,
            areas,
            ages,
            fleets,
        })
    }

    pub fn fishing_fleets(&self) -> impl Iterator<Item = &FleetDefinition> + Clone {
        self.fleets.iter().filter(|fleet| fleet.is_fishing)
    }

    /// Returns the year under which the report prints the averages for its benchmarks.
    pub fn benchmark_year(&self) -> Year {
        self.years.start - 3
    }

    pub fn last_year(&self) -> Year {
        self.years.end - 1
    }

    /// Returns the number that a season's printed F is divided by to give an annual rate. Under Pope's
    /// approximation the report prints the share that is taken in the season.
    pub fn printed_f_period(&self, season: usize) -> f64 {
        if self.equation == CatchEquation::Pope { self.seasons[season] } else { 1.0 }
    }

    pub fn middle_sub_season(&self) -> usize {
        self.sub_seasons / 2
    }

    /// Returns a value for each class, given a function for the ages of one morph.
    pub fn by_class<T>(&self, of_morph: impl Fn(Morph) -> Result<Vec<T>>) -> Result<Vec<T>> {
        Ok(self
            .morphs
            .iter()
            .copied()
            .map(of_morph)
            .collect::<Result<Vec<_>>>()?
            .into_iter()
            .flatten()
            .collect())
    }

    /// Returns the classes that have not settled yet in a season. The stock holds all of a year's recruits from the
    /// start of the year, so these classes must have no mortality, weight, selectivity or movement.
    pub fn unsettled(&self, season: usize) -> impl Iterator<Item = usize> {
        (0..self.morphs.len())
            .filter(move |&morph| self.morphs[morph].birth_season > season)
            .map(|morph| morph * self.ages)
    }
}
