//! The truth of one operating model in one batch: the stock, its luck, and what is observed of it.

use super::operating_model::{Context, OperatingModel};
use super::record::{IndexRecord, StockYear};
use super::settings::History;
use super::survey::Survey;
use crate::data::{CATCH_AT_AGE, Index, Measure, Observations, Series, Timing};
use crate::estimation::Estimate;
use crate::math::{Batch, Lanes, Mask, Streams};
use crate::noise::{Deviation, Noise, multinomial};
use crate::population::{Catchability, Conditions, Harvest, Population, ReferencePoints, Stock};
use crate::problem::Checked;
use crate::units::Year;
use std::collections::VecDeque;

/// All that is drawn for a batch. It is drawn before any procedure runs, so they all meet the same.
pub struct RandomDraws<'a> {
    model: &'a OperatingModel,
    context: Context<'a>,
    process: Vec<Deviation>,
    implementation: Vec<Deviation>,
    reporting: Vec<Deviation>,
    /// For each of the model's surveys.
    observation: Vec<Vec<Deviation>>,
    catchability: Vec<Option<Catchability>>,
    /// For each hyperstable survey, what it measures at the start of the projection, where it must not jump.
    anchors: Vec<Option<Lanes>>,
    /// For each year from the first, a uniform number for each age of a sampled catch.
    sampling: Vec<Vec<Lanes>>,
}

/// The part of the truth that depends on what procedures do.
#[derive(Clone)]
pub struct TrueState {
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
pub struct FishingYear {
    pub stock: StockYear,
    pub shortfall: Mask,
    harvest: Harvest,
}

impl<'a> RandomDraws<'a> {
    /// Draws a batch's luck, and takes its stock through the history to the first projected year.
    /// The world remembers the stock of `memory` earlier years.
    pub fn begin(
        model: &'a OperatingModel,
        context: Context<'a>,
        batch: Batch,
        memory: usize,
    ) -> Checked<(Self, TrueState, Vec<StockYear>)> {
        let mut population = model.population(context, batch)?;
        let process = model.process.draw(batch, &mut population);
        let Population { first_year, stock, history, catchability } = population;
        let mut true_state = TrueState {
            year: first_year,
            stock,
            earlier: VecDeque::new(),
            memory,
            f_ratios: Vec::new(),
            observations: context.recorded.clone(),
        };
        let fishing_years: Vec<FishingYear> =
            history.iter().map(|year| true_state.advance(year.catch, &year.conditions())).collect();
        let draw = |noise: &Option<Noise>, purpose: &str| {
            noise.as_ref().map_or(Vec::new(), |noise| noise.draw(batch.streams(purpose)))
        };
        let observe =
            |survey: &Survey| draw(&survey.noise, &context.data.purpose("observation", survey.index));
        let anchor = |survey: &Survey| {
            let index = survey
                .power
                .map(|_| Index { timing: Timing::Start, ..context.data.indices[survey.index].clone() })?;
            Some(true_state.stock.clone().advance(Lanes::ZERO, &Conditions::EXPECTED).measure(&index))
        };
        let sample = |mut streams: Streams| {
            (context.data.first_year..context.horizon.years.end)
                .map(|_| context.data.ages.clone().into_iter().flatten().map(|_| streams.uniform()).collect())
                .collect()
        };
        let random_draws = Self {
            model,
            context,
            process,
            implementation: draw(&model.implementation, "implementation"),
            reporting: draw(&model.reporting, "catch"),
            observation: model.surveys.iter().map(observe).collect(),
            catchability,
            anchors: model.surveys.iter().map(anchor).collect(),
            sampling: model.sample_size.map_or(Vec::new(), |_| sample(batch.streams("age sample"))),
        };
        if model.history == History::Simulated {
            for survey in &model.surveys {
                true_state.observations.indices[survey.index] =
                    Series::new(context.data.indices[survey.index].timing);
            }
            for fishing_year in &fishing_years {
                random_draws.observe(&mut true_state, fishing_year, fishing_year.stock.catch);
            }
        }
        Ok((random_draws, true_state, fishing_years.iter().map(|fishing_year| fishing_year.stock).collect()))
    }

    fn in_year<'b>(&self, deviations: &'b [Deviation], year: Year) -> &'b Deviation {
        deviations.get((year - self.context.horizon.years.start) as usize).unwrap_or(&Deviation::NONE)
    }

    pub fn start_year(&self, true_state: &mut TrueState) {
        if let Some(change) =
            self.model.productivity_change.as_ref().filter(|change| change.year.0 == true_state.year)
        {
            true_state.stock.change_productivity(change);
        }
    }

    /// The reference points after the change in productivity, if there is one.
    pub fn changed(&self, true_state: &TrueState) -> Option<(Year, ReferencePoints)> {
        let (change, mut stock) = (self.model.productivity_change.as_ref()?, true_state.stock.clone());
        stock.change_productivity(change);
        Some((change.year.0, stock.reference_points()))
    }

    /// The true catchability of a series, if one is named.
    pub fn catchability(&self, index: Option<usize>, year: Year) -> Lanes {
        let of_survey = |survey: &Survey| {
            Some(self.catchability[survey.index].as_ref()?.with_creep(
                year,
                self.context.horizon.years.start - 1,
                survey.creep,
            ))
        };
        self.model
            .surveys
            .iter()
            .find(|survey| Some(survey.index) == index)
            .and_then(of_survey)
            .unwrap_or(Lanes::NAN)
    }

    /// Fishes for the TAC, or for the recorded catch of a real year, and grows the stock to the next year.
    pub fn fish(&self, true_state: &mut TrueState, tac: Lanes) -> FishingYear {
        let sought = self.context.past.catch_in(true_state.year).map_or_else(
            || self.in_year(&self.implementation, true_state.year).apply_to_catch(tac),
            Lanes::from,
        );
        let process = self.in_year(&self.process, true_state.year);
        true_state.advance(sought, &Conditions::Projected { cap: self.model.cap, process })
    }

    pub fn report_catch(&self, true_state: &mut TrueState, fishing_year: &FishingYear) -> Lanes {
        let simulated = || {
            self.in_year(&self.reporting, fishing_year.stock.year).apply_to_catch(fishing_year.stock.catch)
        };
        let reported =
            self.context.past.catch_in(fishing_year.stock.year).map_or_else(simulated, Lanes::from);
        true_state.observations.catch.push(reported);
        reported
    }

    /// The numbers at age are misreported in the same proportion as the whole catch.
    pub fn observe(
        &self,
        true_state: &mut TrueState,
        fishing_year: &FishingYear,
        reported_catch: Lanes,
    ) -> Vec<IndexRecord> {
        let (year, series) = (fishing_year.stock.year, &self.context.data.indices);
        if self.model.history == History::Recorded && self.context.past.catch_in(year).is_some() {
            return self.observe_as_recorded(true_state, fishing_year);
        }
        let observe = |(i, (survey, deviations)): (usize, (&Survey, &Vec<Deviation>))| {
            let elapsed = usize::try_from(year - survey.first_year).ok()?;
            let (weight, expected, deviation) = (
                survey.weights[elapsed]?,
                self.expected(i, fishing_year)?,
                deviations.get(elapsed).unwrap_or(&Deviation::NONE),
            );
            let (observed, can_be_zero) = match series[survey.index].measure {
                Measure::Catch { .. } => (
                    deviation.apply_to_catch(
                        expected
                            * fishing_year
                                .stock
                                .catch
                                .above(0.0)
                                .select(reported_catch / fishing_year.stock.catch, 1.0),
                    ),
                    true,
                ),
                Measure::Effort => (deviation.apply_to_catch(expected), true),
                _ => (deviation.apply(expected), false),
            };
            let is_observed = match series[survey.index].fishery_dependent {
                Some(true) => fishing_year.stock.catch.above(0.0),
                _ => Mask::ALL,
            };
            let observed = is_observed.select(observed, f64::NAN);
            Some(IndexRecord {
                index: survey.index,
                weight,
                expected,
                observed,
                lost: if can_be_zero { Mask::NONE } else { observed.at_most(0.0) },
            })
        };
        let mut records: Vec<IndexRecord> =
            self.model.surveys.iter().zip(&self.observation).enumerate().filter_map(observe).collect();
        if let Some(size) = self.model.sample_size {
            let mut catches: Vec<&mut Lanes> = records
                .iter_mut()
                .filter(|record| series[record.index].name == CATCH_AT_AGE)
                .map(|record| &mut record.observed)
                .collect();
            let uniforms = &self.sampling[(year - self.context.data.first_year) as usize][..catches.len()];
            let sampled =
                multinomial::sample(&catches.iter().map(|catch| **catch).collect::<Vec<_>>(), size, uniforms);
            catches.iter_mut().zip(sampled).for_each(|(catch, sampled)| **catch = sampled);
        }
        records.iter().for_each(|record| {
            true_state.observations.indices[record.index].push(year, record.observed, record.weight)
        });
        records
    }

    /// In a real year after the conditioning, the series are the real ones.
    fn observe_as_recorded(
        &self,
        true_state: &mut TrueState,
        fishing_year: &FishingYear,
    ) -> Vec<IndexRecord> {
        let (year, recorded, mut records) =
            (fishing_year.stock.year, self.context.past.recorded.all(), Vec::new());
        for index in 0..recorded.index_count() {
            for point in recorded.index(index).between(year, year + 1).iter() {
                let expected = self
                    .model
                    .surveys
                    .iter()
                    .position(|survey| survey.index == index)
                    .and_then(|i| self.expected(i, fishing_year));
                true_state.observations.indices[index].push(year, point.or_zero(), point.weight);
                records.push(IndexRecord {
                    index,
                    expected: expected.unwrap_or(Lanes::NAN),
                    observed: point.or_zero(),
                    weight: point.weight.first(),
                    lost: Mask::NONE,
                });
            }
        }
        records
    }

    /// The expected value of the model's `i`th survey.
    fn expected(&self, i: usize, fishing_year: &FishingYear) -> Option<Lanes> {
        let (survey, last_recorded) = (&self.model.surveys[i], self.context.horizon.years.start - 1);
        let (index, catchability) =
            (&self.context.data.indices[survey.index], self.catchability[survey.index].as_ref()?);
        let level = fishing_year.harvest.measure(index);
        let level = survey
            .power
            .zip(self.anchors[i])
            .map_or(level, |(power, anchor)| anchor * (power * (level / anchor).fast_ln()).fast_exp());
        Some(catchability.expect(
            index,
            catchability.with_creep(fishing_year.stock.year, last_recorded, survey.creep),
            level,
        ))
    }
}

impl TrueState {
    fn advance(&mut self, sought: Lanes, conditions: &Conditions) -> FishingYear {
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
        FishingYear { stock, shortfall: harvest.catch.below(sought), harvest }
    }

    /// The true biomass that an estimator aims at.
    pub fn biomass(&self, exploitable: bool) -> Lanes {
        if exploitable { self.stock.exploitable() } else { self.stock.biomass() }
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
            has_high_f: Mask::NONE,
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
            has_high_f: Mask::NONE,
            year: self.year - years_ago as Year,
            last_f_ratio: self.f_ratio(data_lag) * truth / stock.biomass(),
            stock,
        }
    }
}
