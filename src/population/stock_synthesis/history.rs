//! The numbers, fishing rates, catches and spawning biomass that a report prints for each historical year.

use super::dimensions::{Dimensions, MAX_COUNT, MainTables, f_column};
use super::report::{Row, Table};
use crate::error::Result;
use crate::math::Buffer;
use crate::population::age::{KnownFishing, KnownHistory};
use crate::units::Year;
use std::collections::HashMap;

pub struct PrintedHistory {
    first_year: Year,
    pub years: Vec<PrintedYear>,
    /// The numbers at the start of the first forecast year, if there is one.
    next_numbers: Option<Vec<f64>>,
}

pub struct PrintedYear {
    /// The numbers in each cell at the start of the year, with the recruits of later seasons at age 0.
    pub numbers: Vec<f64>,
    /// The annual F of each season and fishing fleet.
    pub rates: Vec<f64>,
    pub ssb: f64,
    pub catches: Vec<PrintedCatch>,
}

/// One fleet's catch in weight over a year.
#[derive(Clone, Copy, Default)]
pub struct PrintedCatch {
    pub selected: f64,
    pub dead: f64,
    pub landed: f64,
}

/// The place of a row in a table by area, morph, year and season.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Place {
    pub area: usize,
    pub morph: usize,
    pub year: Year,
    pub season: usize,
}

/// The rows for the start of each season, in a table with the columns of NUMBERS_AT_AGE.
pub struct ByPlace<'a> {
    table: &'a Table<'a>,
    rows: HashMap<Place, &'a Row<'a>>,
    first_age: usize,
    ages: usize,
}

impl<'a> ByPlace<'a> {
    pub fn new(table: &'a Table<'a>, dimensions: &Dimensions) -> Result<Self> {
        let [area, morph, year, season, part] = table.columns(["Area", "Morph", "Yr", "Seas", "Beg/Mid"])?;
        let entry = |row: &'a Row<'a>| {
            let (area, season) =
                (row.ordinal(area, dimensions.areas)?, row.ordinal(season, dimensions.seasons.len())?);
            Ok((Place { area, morph: row.ordinal(morph, MAX_COUNT)?, year: row.year(year)?, season }, row))
        };
        let rows = table.rows.iter().filter(|row| row.text(part) == "B").map(entry).collect::<Result<_>>()?;
        Ok(Self { table, rows, first_age: table.column(&["0"])?, ages: dimensions.ages })
    }

    pub fn at(&self, place @ Place { area, morph, year, season }: Place) -> Result<Vec<f64>> {
        let lacks = || {
            self.table.lacks(&format!(
                "area {}, morph {} and season {} of {year}",
                area + 1,
                morph + 1,
                season + 1
            ))
        };
        self.rows.get(&place).ok_or_else(lacks)?.amounts(self.first_age, self.ages)
    }
}

fn numbers_in(year: Year, numbers: &ByPlace, dimensions: &Dimensions) -> Result<Vec<f64>> {
    let of_area = |area: usize| {
        dimensions.by_class(|morph| {
            let place = Place { area, morph: morph.number, year, season: 0 };
            let mut at_age = numbers.at(place)?;
            at_age[0] = numbers.at(Place { season: morph.birth_season, ..place })?[0];
            Ok(at_age)
        })
    };
    Ok((0..dimensions.areas).map(of_area).collect::<Result<Vec<_>>>()?.concat())
}

impl PrintedHistory {
    pub fn read(
        MainTables { time_series: table, .. }: &MainTables,
        numbers: &ByPlace,
        dimensions: &Dimensions,
    ) -> Result<Self> {
        let fleets = dimensions.fishing_fleets().count();
        let blank = |year| {
            let (rates, catches) =
                (vec![0.0; dimensions.seasons.len() * fleets], vec![PrintedCatch::default(); fleets]);
            Ok(PrintedYear { numbers: numbers_in(year, numbers, dimensions)?, rates, ssb: 0.0, catches })
        };
        let mut years: Vec<PrintedYear> = dimensions.years.clone().map(blank).collect::<Result<_>>()?;
        let columns = |number: usize| {
            let f =
                f_column(table, number).map_or_else(|| table.column(&[&format!("F:_{}", number + 1)]), Ok);
            let [selected, dead, landed] =
                ["sel", "dead", "retain"].map(|name| table.column(&[&format!("{name}(B):_{}", number + 1)]));
            Ok([f?, selected?, dead?, landed?])
        };
        let columns: Vec<[usize; 4]> =
            dimensions.fishing_fleets().map(|fleet| columns(fleet.number)).collect::<Result<_>>()?;
        let [area, year, era, season, ssb] = table.columns(["Area", "Yr", "Era", "Seas", "SpawnBio"])?;
        for row in table.rows.iter().filter(|row| row.text(era) == "TIME") {
            let (area, season) =
                (row.ordinal(area, dimensions.areas)?, row.ordinal(season, dimensions.seasons.len())?);
            let printed = years
                .get_mut((row.year(year)? - dimensions.years.start) as usize)
                .ok_or_else(|| table.lacks("every year in order"))?;
            if season == dimensions.spawning_season {
                printed.ssb += row.amount(ssb)?;
            }
            for (position, (fleet, &[f, selected, dead, landed])) in
                dimensions.fishing_fleets().zip(&columns).enumerate()
            {
                if fleet.area == area {
                    printed.rates[season * fleets + position] =
                        row.amount(f)? / dimensions.printed_f_period(season);
                    let catch = &mut printed.catches[position];
                    catch.selected += row.amount(selected)?;
                    catch.dead += row.amount(dead)?;
                    catch.landed += row.amount(landed)?;
                }
            }
        }
        // A forecast that was not run prints no fish.
        let next_numbers = numbers_in(dimensions.years.end, numbers, dimensions)
            .ok()
            .filter(|numbers| numbers.iter().any(|&number| number > 0.0));
        Ok(Self { first_year: dimensions.years.start, years, next_numbers })
    }

    pub fn last(&self) -> &PrintedYear {
        &self.years[self.years.len() - 1]
    }

    /// Returns whether a fishing fleet ever discards.
    pub fn discards(&self, fleet: usize) -> bool {
        self.years
            .iter()
            .map(|year| year.catches[fleet])
            .any(|catch| catch.landed < catch.selected * (1.0 - 1e-5))
    }
}

pub fn in_every_lane(values: &[f64]) -> Buffer {
    values.iter().map(|&value| value.into()).collect()
}

impl KnownHistory for PrintedHistory {
    fn numbers(&self, year: Year) -> Option<Buffer> {
        let numbers = self
            .years
            .iter()
            .map(|year| &year.numbers)
            .chain(&self.next_numbers)
            .nth((year - self.first_year) as usize);
        numbers.map(|numbers| in_every_lane(numbers))
    }

    fn fishing(&self, year: Year) -> Option<KnownFishing> {
        self.years
            .get((year - self.first_year) as usize)
            .map(|year| KnownFishing::ByFleet(in_every_lane(&year.rates)))
    }
}
