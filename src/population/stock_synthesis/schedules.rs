//! The biology and selectivity of each year of a report. They are kept as plain numbers, since a grid can hold
//! hundreds of reports, and are expanded to lanes one year at a time.

use super::biology::{Keys, movements, natural_mortality};
use super::dimensions::Dimensions;
use super::history::{ByPlace, Place, PrintedHistory, in_every_lane};
use super::report::Report;
use super::selectivity::{Selectivities, When};
use crate::error::Result;
use crate::math::Lanes;
use crate::population::age::{
    FleetSchedule, LandedLengths, Movement, Schedules, SeasonSchedule, Selected, Spawner, SurveySchedule,
    YearSchedule,
};
use crate::units::Year;
use std::sync::Arc;

#[derive(Clone)]
pub struct PrintedSchedules {
    first_year: Year,
    /// The historical years, and then the benchmark, which serves every later year.
    pub years: Vec<PrintedSchedule>,
    movements: Vec<Vec<Movement>>,
    /// The share of the spawning season that passes before spawning.
    before_spawning: f64,
    ages: usize,
    recruit_shares: Vec<f64>,
}

#[derive(Clone)]
pub struct PrintedSchedule {
    pub seasons: Arc<[PrintedSeason]>,
    pub fecundity: Vec<f64>,
    pub surveys: Option<Arc<[SurveySchedule]>>,
}

pub struct PrintedSeason {
    m: Vec<f64>,
    weight: Vec<f64>,
    pub fleets: Vec<PrintedFleet>,
}

pub struct PrintedFleet {
    pub classes: Vec<Selected<f64>>,
    lengths: Option<LandedLengths>,
}

/// The parsed tables that the schedules are made from.
pub struct Sources<'a> {
    pub report: &'a Report<'a>,
    pub dimensions: &'a Dimensions,
    pub selectivities: &'a Selectivities<'a>,
    pub keys: &'a Keys,
    pub numbers: &'a ByPlace<'a>,
    pub history: &'a PrintedHistory,
}

impl Sources<'_> {
    fn fleets(&self, when: When) -> Result<Vec<PrintedFleet>> {
        let Self { dimensions, selectivities, .. } = *self;
        let key = self
            .keys
            .at(when.season, dimensions.middle_sub_season())
            .filter(|_| selectivities.at_length.is_some());
        let fleet = |(position, number): (usize, usize)| {
            let discards = self.history.discards(position);
            if discards && key.is_none() {
                return Err(self.report.missing("the tables LEN_SELEX, BIOLOGY and AGE_LENGTH_KEY, which give the retention of a fleet that discards"));
            }
            let mut classes =
                selectivities.selected(number, when, key.filter(|_| discards).map(|key| &**key))?;
            dimensions
                .unsettled(when.season)
                .for_each(|class| classes[class] = Selected::all_landed(0.0, 0.0));
            // A model with empirical weights does not use its growth curve, so its key means nothing.
            let kept = selectivities
                .by_length("Keep", number, when)
                .ok()
                .flatten()
                .filter(|_| !dimensions.has_empirical_weights);
            let lengths = key.zip(kept).map(|(key, kept)| LandedLengths {
                key: key.clone(),
                selectivity: Arc::new(kept),
                minimum: Lanes::ZERO,
            });
            Ok(PrintedFleet { classes, lengths })
        };
        dimensions.fishing_fleets().map(|fleet| fleet.number).enumerate().map(fleet).collect()
    }

    /// Returns the stock weight of each class, as biomass over numbers. It is NaN if BIOMASS_AT_AGE is switched off.
    fn weights(&self, biomass: Option<&ByPlace>, When { year, season }: When) -> Result<Vec<f64>> {
        let Dimensions { ages, areas, .. } = *self.dimensions;
        let Some(biomass) = biomass else { return Ok(vec![f64::NAN; self.dimensions.morphs.len() * ages]) };
        self.dimensions.by_class(|morph| {
            let total = |table: &ByPlace| -> Result<Vec<f64>> {
                let by_area: Vec<Vec<f64>> = (0..areas)
                    .map(|area| table.at(Place { area, morph: morph.number, year, season }))
                    .collect::<Result<_>>()?;
                Ok((0..ages).map(|age| by_area.iter().map(|values| values[age]).sum()).collect())
            };
            Ok(total(biomass)?
                .into_iter()
                .zip(total(self.numbers)?)
                .map(|(biomass, numbers)| if numbers > 0.0 { biomass / numbers } else { 0.0 })
                .collect())
        })
    }

    /// Reads every year. `projected` is the year whose rows serve the projection.
    pub fn schedules(&self, projected: Year, recruit_shares: Vec<f64>) -> Result<PrintedSchedules> {
        let Self { report, dimensions, .. } = *self;
        let biomass_table = report.optional_table("BIOMASS_AT_AGE", &["Beg/Mid"]);
        let biomass = biomass_table.as_ref().map(|table| ByPlace::new(table, dimensions)).transpose()?;
        let schedule = |(year, m): (Year, Vec<Vec<f64>>)| {
            let weight_year = if dimensions.years.contains(&year) { year } else { dimensions.last_year() };
            let season = |(season, mut m): (usize, Vec<f64>)| {
                let mut weight = self.weights(biomass.as_ref(), When { year: weight_year, season })?;
                dimensions.unsettled(season).for_each(|class| (m[class], weight[class]) = (0.0, 0.0));
                Ok(PrintedSeason { m, weight, fleets: self.fleets(When { year, season })? })
            };
            let seasons = m.into_iter().enumerate().map(season).collect::<Result<_>>()?;
            Ok(PrintedSchedule { seasons, fecundity: self.selectivities.fecundity(year)?, surveys: None })
        };
        Ok(PrintedSchedules {
            first_year: dimensions.years.start,
            years: dimensions
                .years
                .clone()
                .chain([projected])
                .zip(natural_mortality(report, dimensions)?)
                .map(schedule)
                .collect::<Result<_>>()?,
            movements: movements(report, dimensions)?,
            before_spawning: dimensions.spawning_delay / dimensions.seasons[dimensions.spawning_season],
            ages: dimensions.ages,
            recruit_shares,
        })
    }
}

impl Schedules for PrintedSchedules {
    fn in_year(&self, year: Year) -> YearSchedule {
        let printed = &self.years[((year - self.first_year).max(0) as usize).min(self.years.len() - 1)];
        let fleet = |fleet: &PrintedFleet| FleetSchedule {
            classes: fleet.classes.iter().map(Selected::from).collect(),
            lengths: fleet.lengths.clone(),
        };
        let season = |(season, movements): (&PrintedSeason, &Vec<Movement>)| SeasonSchedule {
            m: in_every_lane(&season.m),
            weight: in_every_lane(&season.weight),
            fleets: season.fleets.iter().map(fleet).collect(),
            movements: movements.clone(),
        };
        // Fish of age 0 are the offspring of this year's spawning, so they take no part in it.
        let spawner = |(class, &fecundity): (usize, &f64)| Spawner {
            fecundity: if class % self.ages == 0 { Lanes::ZERO } else { fecundity.into() },
            f_before_spawning: self.before_spawning,
            m_before_spawning: self.before_spawning,
        };
        YearSchedule {
            seasons: printed.seasons.iter().zip(&self.movements).map(season).collect(),
            spawners: printed.fecundity.iter().enumerate().map(spawner).collect(),
            recruit_shares: self.recruit_shares.clone(),
            surveys: printed.surveys.clone(),
        }
    }

    fn constant_from(&self) -> Year {
        self.first_year + self.years.len() as Year - 1
    }
}
