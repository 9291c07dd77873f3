//! Replays a report's history from its first numbers, its recruits and its F, and compares the result with the report.

use super::dimensions::Dimensions;
use super::history::{PrintedHistory, in_every_lane};
use crate::math::{Buffer, Lanes};
use crate::population::age::{AgeDynamics, AgeStock, KnownFishing, KnownHistory};
use crate::population::harvest::Harvest;
use crate::population::records::Replayed;
use crate::population::stock::{Conditions, Stock};
use crate::units::Year;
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
