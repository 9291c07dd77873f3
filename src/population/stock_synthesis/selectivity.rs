//! The tables AGE_SELEX and LEN_SELEX: selectivity, retention, weights in the catch and fecundity.

use super::dimensions::{Dimensions, MAX_COUNT, Morph, SEX, YEAR};
use super::report::{Report, Row, Table};
use crate::error::Result;
use crate::population::age::{LengthKey, Selected};
use crate::units::Year;
use std::collections::{BTreeMap, HashMap};

/// What a row describes, apart from its year.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Series<'a> {
    factor: &'a str,
    /// The fleet, or `None` for fecundity.
    fleet: Option<usize>,
    season: usize,
    /// The morph, or the sex for a factor that is printed by sex.
    group: usize,
}

/// One of the two tables, with its rows arranged by series and year.
pub struct Selex<'a> {
    table: Table<'a>,
    positions: HashMap<Series<'a>, BTreeMap<Year, usize>>,
    first_value: usize,
    values: usize,
}

/// The factors that are printed by sex, and only around the years in which they change.
const SPARSE: [&str; 4] = ["Asel", "Lsel", "Keep", "Dead"];
const YEARLY: [&str; 4] = ["Asel2", "bodywt", "Fecund", "F"];

impl<'a> Selex<'a> {
    fn new(table: Table<'a>, dimensions: &Dimensions) -> Result<Self> {
        let [fleet, year, sex, label] =
            [table.column(&["Fleet"])?, table.column(&YEAR)?, table.column(&SEX)?, table.column(&["Label"])?];
        let mut positions = HashMap::<Series, BTreeMap<Year, usize>>::new();
        let [season, morph] = [table.column(&["Seas"]).ok(), table.column(&["Morph"]).ok()];
        for (position, row) in table.rows.iter().enumerate() {
            let factor = row.text(0);
            if factor == "Aret" && (label + 1..row.cells.len()).any(|column| row.value(column) != Some(1.0)) {
                return Err(row.unsupported("retention by age"));
            }
            let (season, group) = match season.zip(morph) {
                _ if SPARSE.contains(&factor) => (0, row.ordinal(sex, 2)?),
                Some((season, morph)) if YEARLY.contains(&factor) => {
                    (row.ordinal(season, dimensions.seasons.len())?, row.ordinal(morph, MAX_COUNT)?)
                }
                _ => continue,
            };
            let series = match factor {
                "Fecund" => Series { factor, fleet: None, season: 0, group },
                _ => Series { factor, fleet: Some(row.ordinal(fleet, MAX_COUNT)?), season, group },
            };
            positions.entry(series).or_default().insert(row.year(year)?, position);
        }
        Ok(Self { first_value: label + 1, values: table.header.cells.len() - label - 1, table, positions })
    }

    pub fn at_age(report: &Report<'a>, dimensions: &Dimensions) -> Result<Self> {
        Ok(Self { values: dimensions.ages, ..Self::new(report.table("AGE_SELEX", &["Label"])?, dimensions)? })
    }

    pub fn at_length(report: &Report<'a>, dimensions: &Dimensions) -> Result<Option<Self>> {
        report.optional_table("LEN_SELEX", &["Label"]).map(|table| Self::new(table, dimensions)).transpose()
    }

    fn row(&self, series: Series<'a>, year: Year) -> Result<&Row<'a>> {
        let by_year = self.positions.get(&series);
        let position = match SPARSE.contains(&series.factor) {
            true => {
                by_year.and_then(|by_year| by_year.range(..=year).next_back()).map(|(_, position)| position)
            }
            false => by_year.and_then(|by_year| by_year.get(&year)),
        };
        let fleet = || series.fleet.map_or(String::new(), |fleet| format!(" of fleet {}", fleet + 1));
        position
            .map(|&position| &self.table.rows[position])
            .ok_or_else(|| self.table.lacks(&format!("`{}`{} in {year}", series.factor, fleet())))
    }

    /// Returns the values of a factor for one morph, by age or by length.
    pub fn of_morph(
        &self,
        factor: &'a str,
        fleet: Option<usize>,
        When { year, season }: When,
        morph: Morph,
    ) -> Result<Vec<f64>> {
        let (season, group) = if SPARSE.contains(&factor) { (0, morph.sex) } else { (season, morph.number) };
        self.row(Series { factor, fleet, season, group }, year)?.amounts(self.first_value, self.values)
    }
}

#[derive(Clone, Copy)]
pub struct When {
    pub year: Year,
    pub season: usize,
}

pub struct Selectivities<'a> {
    pub dimensions: &'a Dimensions,
    pub at_age: Selex<'a>,
    pub at_length: Option<Selex<'a>>,
}

/// Returns Σ P × value over the length bins for one class, in numbers and then in weight.
pub fn expectations(key: &LengthKey, class: usize, values: &[Vec<f64>]) -> [f64; 2] {
    let morph = key.morph_of(class);
    let terms = || {
        key.probabilities[class].iter().zip(&values[morph]).map(|(probability, value)| probability * value)
    };
    [terms().sum(), terms().zip(&key.weights[morph]).map(|(term, weight)| term * weight).sum()]
}

impl<'a> Selectivities<'a> {
    pub fn by_class(&self, factor: &'a str, fleet: usize, when: When) -> Result<Vec<f64>> {
        self.dimensions.by_class(|morph| self.at_age.of_morph(factor, Some(fleet), when, morph))
    }

    /// Returns a factor by morph and length bin, or `None` if LEN_SELEX is switched off.
    pub fn by_length(&self, factor: &'a str, fleet: usize, when: When) -> Result<Option<Vec<Vec<f64>>>> {
        let of_table = |table: &Selex<'a>| {
            self.dimensions
                .morphs
                .iter()
                .map(|&morph| table.of_morph(factor, Some(fleet), when, morph))
                .collect()
        };
        self.at_length.as_ref().map(of_table).transpose()
    }

    /// Returns the spawning output of each class. Males have none.
    pub fn fecundity(&self, year: Year) -> Result<Vec<f64>> {
        self.dimensions.by_class(|morph| match morph.sex {
            0 => self.at_age.of_morph("Fecund", None, When { year, season: 0 }, morph),
            _ => Ok(vec![0.0; self.dimensions.ages]),
        })
    }

    /// Returns a fleet's selectivity for each class. `Asel2` and `bodywt` describe the fish before discarding. With the
    /// `key` P of a fleet that discards, the landed share is Σ P `Keep` / Σ P `Lsel`, and the dead share is
    /// Σ P `Dead` / Σ P `Lsel`. For biomass, both sums also have the weight at length.
    pub fn selected(&self, fleet: usize, when: When, key: Option<&LengthKey>) -> Result<Vec<Selected<f64>>> {
        let (selectivity, weights) =
            (self.by_class("Asel2", fleet, when)?, self.by_class("bodywt", fleet, when)?);
        let mut classes: Vec<Selected<f64>> = selectivity
            .into_iter()
            .zip(weights)
            .map(|(selectivity, weight)| Selected::all_landed(selectivity, weight))
            .collect();
        let Some(key) = key else { return Ok(classes) };
        let [caught, kept, dead] = ["Lsel", "Keep", "Dead"].map(|factor| self.by_length(factor, fleet, when));
        let (Some(caught), Some(kept), Some(dead)) = (caught?, kept?, dead?) else { return Ok(classes) };
        for (class, selected) in classes.iter_mut().enumerate() {
            let [numbers, weight] =
                expectations(key, class, &caught).map(|total| total.max(f64::MIN_POSITIVE));
            let (kept, dead) = (expectations(key, class, &kept), expectations(key, class, &dead));
            selected.landed *= kept[0] / numbers;
            selected.landed_weight *= kept[1] / weight;
            selected.dead *= dead[0] / numbers;
            selected.dead_weight *= dead[1] / weight;
        }
        Ok(classes)
    }

    /// Returns a fleet's F in one season of the benchmarks: the row `F` divided by the selectivity.
    pub fn benchmark_rate(&self, fleet: usize, season: usize) -> Result<f64> {
        let when = When { year: self.dimensions.benchmark_year(), season };
        let total = |factor| self.by_class(factor, fleet, when).map(|values| values.iter().sum::<f64>());
        Ok(total("F")? / total("Asel2")?.max(f64::MIN_POSITIVE))
    }
}
