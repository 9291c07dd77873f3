//! The truth of one operating model in one batch: the stock, its luck, and what is observed of it.

use super::operating_model::{Context, OperatingModel, Survey};
use super::record::{IndexRecord, StockYear};
use super::settings::History;
use crate::data::{Observations, Series};
use crate::estimation::Estimate;
use crate::math::{Batch, Lanes, Mask};
use crate::noise::{Deviation, Noise};
use crate::population::{Catchability, Conditions, Harvest, Population, ReferencePoints, Stock};
use crate::units::Year;
use std::collections::VecDeque;

/// All that is drawn for a batch. It is drawn before any procedure runs, so they all meet the same.
pub struct Fate<'a> {
    model: &'a OperatingModel,
    context: Context<'a>,
    process: Vec<Deviation>,
    implementation: Vec<Deviation>,
    reporting: Vec<Deviation>,
    /// For each of the model's surveys.
    observation: Vec<Vec<Deviation>>,
    catchability: Vec<Option<Catchability>>,
    /// The biomass at the start of the projection, at which hyperstability changes nothing.
    anchor: Lanes,
}

/// The part of the truth that depends on what procedures do.
#[derive(Clone)]
pub struct World {
    year: Year,
    stock: Box<dyn Stock>,
    /// The stock at the start of the last few years, the latest first.
    earlier: VecDeque<Box<dyn Stock>>,
    memory: usize,
    /// The true f/f_msy of each year so far.
    f_ratios: Vec<Lanes>,
    pub observations: Observations,
}

/// A year of fishing.
pub struct Season {
    pub stock: StockYear,
    pub shortfall: Mask,
    harvest: Harvest,
}

impl<'a> Fate<'a> {
    /// Draws a batch's luck, and takes its stock through the history to the first projected year.
    /// The world remembers the stock of `memory` earlier years.
    pub fn begin(
        model: &'a OperatingModel,
        context: Context<'a>,
        batch: Batch,
        memory: usize,
    ) -> (Self, World, Vec<StockYear>) {
        let Population { first_year, stock, history, catchability } =
            model.population(context.recorded, batch);
        let mut world = World {
            year: first_year,
            stock,
            earlier: VecDeque::new(),
            memory,
            f_ratios: Vec::new(),
            observations: context.recorded.clone(),
        };
        let seasons: Vec<Season> =
            history.iter().map(|year| world.advance(year.catch, &year.conditions())).collect();
        let draw = |noise: &Option<Noise>, purpose: &str| {
            noise.as_ref().map_or(Vec::new(), |noise| noise.draw(batch.streams(purpose)))
        };
        let observe = |survey: &Survey| {
            draw(&survey.noise, &format!("observation {}", context.data.indices[survey.index].name))
        };
        let fate = Self {
            model,
            context,
            process: draw(&model.process, "process"),
            implementation: draw(&model.implementation, "implementation"),
            reporting: draw(&model.reporting, "catch"),
            observation: model.surveys.iter().map(observe).collect(),
            catchability,
            anchor: world.stock.biomass(),
        };
        if model.history == History::Simulated {
            for survey in &model.surveys {
                world.observations.indices[survey.index] =
                    Series::new(context.data.indices[survey.index].timing);
            }
            for season in &seasons {
                fate.observe_indices(&mut world, season);
            }
        }
        (fate, world, seasons.iter().map(|season| season.stock).collect())
    }

    fn in_year<'b>(&self, deviations: &'b [Deviation], year: Year) -> &'b Deviation {
        deviations.get((year - self.context.horizon.years.start) as usize).unwrap_or(&Deviation::NONE)
    }

    pub fn start_year(&self, world: &mut World) {
        if let Some(change) =
            self.model.productivity_change.as_ref().filter(|change| change.year.0 == world.year)
        {
            world.stock.change_productivity(change);
        }
    }

    /// The reference points after the change in productivity, if there is one.
    pub fn changed(&self, world: &World) -> Option<(Year, ReferencePoints)> {
        let (change, mut stock) = (self.model.productivity_change.as_ref()?, world.stock.clone());
        stock.change_productivity(change);
        Some((change.year.0, stock.reference_points()))
    }

    /// Fishes for the TAC, and grows the stock to the next year.
    pub fn fish(&self, world: &mut World, tac: Lanes) -> Season {
        let sought = self.in_year(&self.implementation, world.year).apply_to_catch(tac);
        let process = self.in_year(&self.process, world.year);
        world.advance(
            sought,
            &Conditions::Projected { max_harvest_rate: self.model.max_harvest_rate, process },
        )
    }

    pub fn report_catch(&self, world: &mut World, season: &Season) -> Lanes {
        let reported = self.in_year(&self.reporting, season.stock.year).apply_to_catch(season.stock.catch);
        world.observations.catch.push(reported);
        reported
    }

    pub fn observe_indices(&self, world: &mut World, season: &Season) -> Vec<IndexRecord> {
        let year = season.stock.year;
        let observe = |(survey, deviations): (&Survey, &Vec<Deviation>)| {
            let elapsed = usize::try_from(year - survey.first_year).ok()?;
            let weight = survey.weights[elapsed]?;
            let expected = self.expected_index(survey, season)?;
            let observed = deviations.get(elapsed).unwrap_or(&Deviation::NONE).apply(expected);
            world.observations.indices[survey.index].push(year, observed, weight);
            Some(IndexRecord { index: survey.index, expected, observed })
        };
        self.model.surveys.iter().zip(&self.observation).filter_map(observe).collect()
    }

    fn expected_index(&self, survey: &Survey, season: &Season) -> Option<Lanes> {
        let (year, last_recorded) = (season.stock.year, self.context.horizon.years.start - 1);
        let q = self.catchability[survey.index].as_ref()?.with_creep(year, last_recorded, survey.creep);
        let biomass = season.harvest.biomass(self.context.data.indices[survey.index].timing);
        Some(
            q * survey
                .power
                .map_or(biomass, |power| self.anchor * (power * (biomass / self.anchor).ln()).exp()),
        )
    }
}

impl World {
    fn advance(&mut self, sought: Lanes, conditions: &Conditions) -> Season {
        if self.memory > 0 {
            self.earlier.truncate(self.memory - 1);
            self.earlier.push_front(self.stock.clone());
        }
        let (biomass, points) = (self.stock.biomass(), self.stock.reference_points());
        let harvest = self.stock.advance(sought, conditions);
        let stock = StockYear {
            year: self.year,
            biomass,
            b_ratio: biomass / points.b_msy,
            depletion: biomass / points.b_unfished,
            f: harvest.f,
            f_ratio: harvest.f / points.f_msy,
            catch: harvest.catch,
        };
        self.f_ratios.push(stock.f_ratio);
        self.year += 1;
        Season { stock, shortfall: harvest.catch.below(sought), harvest }
    }

    pub fn reference_points(&self) -> ReferencePoints {
        self.stock.reference_points()
    }

    /// The true f/f_msy so many years ago, and NaN before the stock's first year.
    pub fn f_ratio(&self, years_ago: Year) -> Lanes {
        self.f_ratios.iter().rev().nth(years_ago as usize - 1).copied().unwrap_or(f64::NAN.into())
    }

    /// The truth at the start of this year.
    pub fn perfect(&self, data_lag: Year) -> Estimate {
        Estimate {
            strained: Mask::NONE,
            year: self.year,
            stock: self.stock.clone(),
            last_f_ratio: self.f_ratio(data_lag),
        }
    }

    /// The truth at the end of the last year of data, with an error in its biomass.
    pub fn shortcut(&self, data_lag: Year, error: &Deviation) -> Estimate {
        let years_ago = (data_lag as usize - 1).min(self.earlier.len());
        let mut stock = years_ago.checked_sub(1).map_or(&self.stock, |i| &self.earlier[i]).clone();
        let truth = stock.biomass();
        stock.scale(error.apply(truth) / truth);
        Estimate {
            strained: Mask::NONE,
            year: self.year - years_ago as Year,
            last_f_ratio: self.f_ratio(data_lag) * truth / stock.biomass(),
            stock,
        }
    }
}
