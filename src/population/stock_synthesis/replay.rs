//! Replays a report's history from its first numbers, its recruits and its F, and compares the result with the report.

use super::dimensions::Dimensions;
use super::history::{PrintedHistory, in_every_lane};
use crate::math::{Buffer, Lanes};
use crate::population::age::{AgeDynamics, AgeStock, AgeYear, KnownFishing, KnownHistory};
use crate::population::harvest::Harvest;
use crate::population::records::Replayed;
use crate::population::stock::{Conditions, Stock};
use crate::units::{Year, percent};
use std::sync::Arc;

/// The report's fishing without its numbers, so that any error accumulates.
struct FishingOnly(Arc<PrintedHistory>);

impl KnownHistory for FishingOnly {
    fn numbers(&self, _: Year) -> Option<Buffer> {
        None
    }

    fn fishing(&self, year: Year) -> Option<KnownFishing> {
        self.0.fishing(year)
    }
}

pub fn replay(dynamics: AgeDynamics, history: &Arc<PrintedHistory>, dimensions: &Dimensions) -> Vec<Harvest> {
    let first_numbers = in_every_lane(&history.years[0].numbers);
    let mut stock = AgeStock::following(
        Arc::new(dynamics),
        dimensions.years.start,
        &first_numbers,
        Arc::new(FishingOnly(history.clone())),
    );
    let replay_year = |numbers: &Vec<f64>| {
        stock
            .numbers
            .iter_mut()
            .zip(numbers)
            .step_by(dimensions.ages)
            .for_each(|(recruits, &printed)| *recruits = printed.into());
        stock.advance(&Lanes::ZERO.into(), &Conditions::EXPECTED)
    };
    history.years.iter().map(|year| &year.numbers).map(replay_year).collect()
}

/// Returns the spawning biomass and each fleet's catch, beside the report's. The landings are added for a fleet that
/// discards.
pub fn compare(replayed: &[Harvest], history: &PrintedHistory, dimensions: &Dimensions) -> Vec<Replayed> {
    let years = || dimensions.years.clone().zip(replayed.iter().zip(&history.years));
    let biomass = years().map(|(year, (harvest, printed))| Replayed {
        quantity: "biomass",
        series: String::new(),
        year,
        source: printed.ssb,
        value: harvest.start_biomass.first(),
    });
    let mut rows: Vec<Replayed> = biomass.collect();
    for (position, fleet) in dimensions.fishing_fleets().enumerate() {
        let row = |quantity, year, source, value: Lanes| Replayed {
            quantity,
            series: fleet.name.clone(),
            year,
            source,
            value: value.first(),
        };
        rows.extend(years().map(|(year, (harvest, printed))| {
            row("catch", year, printed.catches[position].dead, harvest.fleets[position].catch)
        }));
        if history.discards(position) {
            rows.extend(years().map(|(year, (harvest, printed))| {
                row("landings", year, printed.catches[position].landed, harvest.fleets[position].landings)
            }));
        }
    }
    rows
}

/// Returns a warning if the numbers that the projection starts from are not the survivors of the replay. Recruits are
/// left out, because the replay takes them from the report.
pub fn numbers_warning(
    replayed: &[Harvest],
    history: &PrintedHistory,
    dimensions: &Dimensions,
) -> Option<String> {
    let last: &AgeYear = replayed.last()?.structure_as()?;
    let (ages, cells) = (dimensions.ages, history.last().numbers.len());
    let survivors = &last.within.numbers[last.within.numbers.len() - cells..];
    let aged = |cell: usize| {
        survivors[cell - 1].first() + if cell % ages == ages - 1 { survivors[cell].first() } else { 0.0 }
    };
    let (year, expected): (Year, &dyn Fn(usize) -> f64) = match history.numbers(dimensions.years.end) {
        Some(_) => (dimensions.years.end, &aged),
        None => (dimensions.last_year(), &|cell| last.within.numbers[cell].first()),
    };
    let (printed, older) = (history.numbers(year)?, || (0..cells).filter(|cell| cell % ages > 0));
    let difference = older().map(|cell| (printed[cell].first() - expected(cell)).abs()).sum::<f64>()
        / older().map(expected).sum::<f64>();
    (difference > 0.001).then(|| {
        format!("the report's numbers at age in {year}, from which the projection starts, differ by {} from those of the replay. Check that the report is unchanged.", percent(difference))
    })
}
