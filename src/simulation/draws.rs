//! The process error, implementation error and observation error that act on one batch of replicates.

use super::context::Context;
use super::lengths::LengthSurvey;
use super::operating_model::OperatingModel;
use super::past_years::PastYears;
use super::record::{IndexRecord, StockYear};
use super::settings::History;
use super::survey::Survey;
use super::true_state::{FishingYear, TrueState};
use super::variability::{lognormal_errors, observation_errors};
use crate::data::{CATCH_AT_AGE, Index, Measure, Series, Timing};
use crate::math::{Batch, Lanes, Mask, Streams};
use crate::noise::{Deviation, Noise, multinomial};
use crate::population::{
    Catchability, Conditions, Controlled, Controls, HIGHEST_RATE, Population, ReferencePoints, YearVariation,
};
use crate::units::Year;
use std::sync::Arc;

/// The random draws of one batch. They are made before any procedure runs, so that all procedures are
/// compared under common random numbers.
pub struct RandomDraws<'a> {
    model: &'a OperatingModel,
    context: Context<'a>,
    batch: Batch,
    process: Vec<Deviation>,
    variation: Vec<YearVariation>,
    implementation: Vec<Deviation>,
    reporting: Vec<Deviation>,
    /// The observation error of each of the model's surveys, by year.
    observation: Vec<Vec<Deviation>>,
    catchability: Vec<Option<Catchability>>,
    /// The hyperstability of each of the model's surveys.
    hyperstability: Vec<Option<Hyperstability>>,
    /// The uniform random numbers for sampling the catch at age, by year from the first year of data, and by
    /// age.
    sampling: Vec<Vec<Lanes>>,
}

#[derive(Clone, Copy)]
struct Hyperstability {
    power: Lanes,
    /// The abundance that the survey measures at the start of the projection. Hyperstability leaves the index
    /// unchanged at this abundance, so the series does not jump.
    reference: Lanes,
}

impl<'a> RandomDraws<'a> {
    /// Makes a batch's random draws, and advances its stock through the historical years.
    ///
    /// Returns the draws, the true state at the start of the first projected year, and the historical
    /// trajectory. The state keeps the stock of `years_kept` earlier years, for shortcut estimators.
    pub fn initialise(
        model: &'a OperatingModel,
        mut population: Population,
        context: Context<'a>,
        batch: Batch,
        years_kept: usize,
    ) -> (Self, TrueState, Vec<StockYear>) {
        let errors = model.fitted_errors(context, batch);
        let process = model.process.draw(batch, &mut population, errors.as_ref());
        let Population { first_year, stock, history, catchability } = population;
        let start = TrueState::new(first_year, stock, years_kept, context.recorded.clone());
        let PastYears { mut true_state, fishing_years } =
            PastYears::replay(start, &history, model.shared_history());
        let draw = |noise: &Option<Noise>, purpose: &str| {
            noise.as_ref().map_or(Vec::new(), |noise| noise.draw(batch.streams(purpose)))
        };
        let observe = |survey: &Survey| match errors.as_ref().filter(|_| survey.has_fitted_error) {
            Some(errors) => observation_errors(errors, survey, context, batch),
            None => draw(&survey.noise, &context.data.purpose("observation", survey.index)),
        };
        let hyperstability = |survey: &Survey| {
            let power = survey.power.as_ref()?.in_lanes(Some(batch));
            let index = Index { timing: Timing::Start, ..context.data.indices[survey.index].clone() };
            let unfished_year = true_state.stock.clone().advance(&Lanes::ZERO.into(), &Conditions::EXPECTED);
            Some(Hyperstability { power, reference: unfished_year.expected(&index) })
        };
        let sample = |mut streams: Streams| {
            (context.data.first_year..context.horizon.years.end)
                .map(|_| context.data.ages.clone().into_iter().flatten().map(|_| streams.uniform()).collect())
                .collect()
        };
        let random_draws = Self {
            model,
            context,
            batch,
            process,
            variation: errors
                .as_ref()
                .map_or(Vec::new(), |errors| model.variability.draw(errors, context, batch)),
            implementation: draw(&model.implementation, "implementation"),
            reporting: match errors
                .as_ref()
                .and_then(|errors| errors.biomass.as_ref()?.catch_sigma)
                .filter(|_| model.has_fitted_catch_error)
            {
                Some(sigma) => {
                    lognormal_errors(Lanes::ZERO, sigma, context.horizon.years.len(), batch.streams("catch"))
                }
                None => draw(&model.reporting, "catch"),
            },
            observation: model.surveys.iter().map(observe).collect(),
            catchability,

            hyperstability: model.surveys.iter().map(hyperstability).collect(),
            sampling: model.sample_size.map_or(Vec::new(), |_| sample(batch.streams("age sample"))),
        };
        if model.history == History::Simulated {
            for survey in &model.surveys {
                true_state.observations.indices[survey.index] =
                    Series::new(context.data.indices[survey.index].timing);
            }
            for (year, catch) in (context.data.first_year..).zip(&mut true_state.observations.catch) {
                *catch = random_draws.misreported(year, *catch);
            }
            for fishing_year in fishing_years.iter().filter(|year| year.stock.year >= context.data.first_year)
            {
                let reported = random_draws.misreported(fishing_year.stock.year, fishing_year.stock.catch);
                random_draws.observe(&mut true_state, fishing_year, reported);
            }
        }
        for survey in model
            .length_surveys
            .iter()
            .filter(|survey| fishing_years.iter().any(|year| survey.simulates(year.stock.year)))
        {
            survey
                .lengths
                .series()
                .for_each(|index| true_state.observations.indices[index] = Series::new(Timing::Mid));
            for FishingYear { stock, harvest, .. } in
                fishing_years.iter().map(Arc::as_ref).filter(|year| survey.simulates(year.stock.year))
            {
                true_state.record(stock.year, &survey.observe(stock.year, harvest, batch));
            }
        }
        (random_draws, true_state, fishing_years.iter().map(|fishing_year| fishing_year.stock).collect())
    }

    fn in_year<'b>(&self, deviations: &'b [Deviation], year: Year) -> &'b Deviation {
        deviations.get((year - self.context.horizon.years.start) as usize).unwrap_or(&Deviation::NONE)
    }

    fn misreported(&self, year: Year, catch: Lanes) -> Lanes {
        self.reporting
            .get((year - self.model.reporting_from) as usize)
            .unwrap_or(&Deviation::NONE)
            .apply_to_catch(catch)
    }

    /// Applies the year's random variation, and the change in productivity if it starts in this year.
    pub fn start_year(&self, true_state: &mut TrueState) {
        if let Some(variation) =
            self.variation.get((true_state.year - self.context.horizon.years.start) as usize)
        {
            true_state.stock.vary(variation);
        }
        if let Some(change) =
            self.model.productivity_change.as_ref().filter(|change| change.year.0 == true_state.year)
        {
            true_state.stock.change_productivity(change);
        }
    }

    /// Returns the year of the change in productivity and the reference points after it, if there is a
    /// change.
    pub fn changed_reference_points(&self, true_state: &TrueState) -> Option<(Year, ReferencePoints)> {
        let (change, mut stock) = (self.model.productivity_change.as_ref()?, true_state.stock.clone());
        stock.change_productivity(change);
        Some((change.year.0, stock.reference_points()))
    }

    /// Returns the true catchability of series `index` in `year`, or NaN if no simulated series is named.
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

    /// Fishes under the controls in force, and advances the stock to the next year with process error.
    ///
    /// Implementation error applies to the TAC, or to the effort if there is no TAC. A year with a recorded catch
    /// takes that catch instead. The cap on the fishing rate may make the realised catch smaller.
    pub fn fish(&self, true_state: &mut TrueState, mut controls: Controls) -> FishingYear {
        let conditions = Conditions::Projected {
            cap: self.model.cap,
            process: self.in_year(&self.process, true_state.year),
        };
        if let Some(catch) = self.context.past.catch_in(true_state.year) {
            let year = true_state.advance(&catch.into(), &conditions);
            true_state.record_effort(&year);
            return year;
        }
        let (error, has_tac) =
            (self.in_year(&self.implementation, true_state.year), controls.tac.is_finite());
        controls.tac = has_tac.select(error.apply_to_catch(controls.tac), controls.tac);
        let closures = controls.others.iter().filter(|control| control.quantity == Controlled::Closed);
        let open_share = closures.fold(Lanes::ONE, |open, closure| open * (1.0 - closure.value));
        for control in controls.others.iter_mut().filter(|control| control.quantity == Controlled::Effort) {
            control.value = has_tac.select(control.value, error.apply_to_catch(control.value));
            if !true_state.stock.has_fleets() {
                let f = (control.value * open_share * true_state.recorded_f).min(HIGHEST_RATE);
                (control.quantity, control.value) =
                    (Controlled::F, control.value.is_finite().select(f, HIGHEST_RATE));
            }
        }
        true_state.advance(&controls, &conditions)
    }

    /// Adds the year's reported catch to the observations, and returns it. It is the true catch with
    /// observation error, or the recorded catch in a year that has one.
    pub fn report_catch(&self, true_state: &mut TrueState, fishing_year: &FishingYear) -> Lanes {
        let simulated = || self.misreported(fishing_year.stock.year, fishing_year.stock.catch);
        let reported = self.context.past.catch_in(fishing_year.stock.year).unwrap_or_else(simulated);
        true_state.observations.catch.push(reported);
        reported
    }

    /// Simulates the year's value of each series with observation error, adds it to the observations, and
    /// returns the records.
    ///
    /// The catch at age is misreported in the same proportion as the total catch. With a recorded history,
    /// a year with a recorded catch uses the recorded series instead.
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
            // The first simulated year may already have a recorded survey.
            let recorded = true_state.observations.indices[survey.index].last_in(year);
            let observed = recorded.unwrap_or(is_observed.select(observed, f64::NAN));
            Some(IndexRecord {
                index: survey.index,
                weight,
                expected,
                observed,
                lost: if can_be_zero { Mask::NONE } else { observed.at_most(0.0) },
            })
        };
        let mut records = Vec::with_capacity(self.model.surveys.len());
        records.extend(self.model.surveys.iter().zip(&self.observation).enumerate().filter_map(observe));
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
        if year >= self.context.horizon.years.start {
            records.extend(self.observe_lengths(true_state, fishing_year, |_| true));
            if let Some(resampling) = &self.model.resampling {
                Arc::make_mut(&mut true_state.observations.samples).extend(resampling.observe(
                    year,
                    &fishing_year.harvest,
                    self.batch,
                ));
            }
        }
        true_state.record(year, &records);
        records
    }

    /// Returns the year's records of the `chosen` length compositions. A value that is already recorded is kept.
    fn observe_lengths(
        &self,
        true_state: &TrueState,
        fishing_year: &FishingYear,
        chosen: impl Fn(&LengthSurvey) -> bool,
    ) -> Vec<IndexRecord> {
        let (year, surveys) =
            (fishing_year.stock.year, self.model.length_surveys.iter().filter(|survey| chosen(survey)));
        let as_seen = |record: IndexRecord| IndexRecord {
            observed: true_state.observations.indices[record.index].last_in(year).unwrap_or(record.observed),
            ..record
        };
        surveys
            .flat_map(|survey| survey.observe(year, &fishing_year.harvest, self.batch))
            .map(as_seen)
            .collect()
    }

    /// Adds the recorded values to the observations, for a year that has real data but comes after the
    /// conditioning period.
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
        let is_only_simulated =
            |survey: &LengthSurvey| recorded.index(survey.lengths.first_series).years.is_empty();
        let lengths = self.observe_lengths(true_state, fishing_year, is_only_simulated);
        true_state.record(year, &lengths);
        records.extend(lengths);
        if self.model.resampling.is_some() {
            let samples = recorded.samples().iter().filter(|sample| sample.occasion.year == year);
            Arc::make_mut(&mut true_state.observations.samples).extend(samples.cloned());
        }
        records
    }

    /// Returns the value of the model's `i`th survey before observation error.
    ///
    /// Under hyperstability with exponent β, the abundance B that the survey measures is replaced by B_ref
    /// (B / B_ref)^β, where B_ref is its value at the start of the projection.
    fn expected(&self, i: usize, fishing_year: &FishingYear) -> Option<Lanes> {
        let (survey, last_recorded) = (&self.model.surveys[i], self.context.horizon.years.start - 1);
        let (index, catchability) =
            (&self.context.data.indices[survey.index], self.catchability[survey.index].as_ref()?);
        let level = fishing_year.harvest.expected(index);
        let level = self.hyperstability[i].map_or(level, |Hyperstability { power, reference }| {
            reference * (power * (level / reference).fast_ln()).fast_exp()
        });
        Some(catchability.expect(
            index,
            catchability.with_creep(fishing_year.stock.year, last_recorded, survey.creep),
            level,
        ))
    }
}
