//! Simulates each year's data from the true state, with a batch's observation errors.

use super::draws::{Hyperstability, RandomDraws};
use super::lengths::SimulatedLengths;
use super::record::IndexRecord;
use super::series::SimulatedSeries;
use super::settings::History;
use super::true_state::{FishingYear, TrueState};
use crate::data::{CATCH_AT_AGE, Measure, Series, Timing};
use crate::math::{Lanes, Mask};
use crate::noise::{Deviation, multinomial};
use crate::units::Year;
use std::sync::Arc;

impl RandomDraws<'_> {
    /// Replaces the recorded series by simulated ones if the model has a simulated history. A length
    /// composition without recorded values is simulated in either case.
    pub(super) fn simulate_history(&self, true_state: &mut TrueState, fishing_years: &[Arc<FishingYear>]) {
        let Self { model, context, batch, .. } = *self;
        if model.history == History::Simulated {
            for simulated in &model.simulated_series {
                true_state.observations.indices[simulated.index] =
                    Series::new(context.data.indices[simulated.index].timing);
            }
            for (year, catch) in (context.data.first_year..).zip(&mut true_state.observations.catch) {
                *catch = self.misreported(year, *catch);
            }
            for fishing_year in fishing_years.iter().filter(|year| year.stock.year >= context.data.first_year)
            {
                let reported = self.misreported(fishing_year.stock.year, fishing_year.stock.catch);
                self.observe(true_state, fishing_year, reported);
            }
        }
        for simulated in model
            .simulated_lengths
            .iter()
            .filter(|simulated| fishing_years.iter().any(|year| simulated.simulates(year.stock.year)))
        {
            simulated
                .lengths
                .series()
                .for_each(|index| true_state.observations.indices[index] = Series::new(Timing::Mid));
            for FishingYear { stock, harvest, .. } in
                fishing_years.iter().map(Arc::as_ref).filter(|year| simulated.simulates(year.stock.year))
            {
                true_state.record(stock.year, &simulated.observe(stock.year, harvest, batch));
            }
        }
    }

    fn misreported(&self, year: Year, catch: Lanes) -> Lanes {
        self.reporting
            .get((year - self.model.reporting_from) as usize)
            .unwrap_or(&Deviation::NONE)
            .apply_to_catch(catch)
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
        let observe = |(i, (simulated, deviations)): (usize, (&SimulatedSeries, &Vec<Deviation>))| {
            let elapsed = usize::try_from(year - simulated.first_year).ok()?;
            let (weight, expected, deviation) = (
                simulated.weights[elapsed]?,
                self.expected(i, fishing_year)?,
                deviations.get(elapsed).unwrap_or(&Deviation::NONE),
            );
            let (observed, can_be_zero) = match series[simulated.index].measure {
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
            let is_observed = match series[simulated.index].fishery_dependent {
                Some(true) => fishing_year.stock.catch.above(0.0),
                _ => Mask::ALL,
            };
            // The first simulated year may already have a recorded survey.
            let recorded = true_state.observations.indices[simulated.index].last_in(year);
            let observed = recorded.unwrap_or(is_observed.select(observed, f64::NAN));
            Some(IndexRecord {
                index: simulated.index,
                weight,
                expected,
                observed,
                lost: if can_be_zero { Mask::NONE } else { observed.at_most(0.0) },
            })
        };
        let mut records = Vec::with_capacity(self.model.simulated_series.len());
        records.extend(
            self.model.simulated_series.iter().zip(&self.observation).enumerate().filter_map(observe),
        );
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
            if let Some(samples) = &self.model.simulated_samples {
                Arc::make_mut(&mut true_state.observations.samples).extend(samples.observe(
                    year,
                    &fishing_year.harvest,
                    self.batch,
                ));
            }
        }
        true_state.record(year, &records);
        records
    }

    /// Returns the year's records of the `chosen` length compositions. A value that is already recorded is
    /// kept.
    fn observe_lengths(
        &self,
        true_state: &TrueState,
        fishing_year: &FishingYear,
        chosen: impl Fn(&SimulatedLengths) -> bool,
    ) -> Vec<IndexRecord> {
        let (year, compositions) = (
            fishing_year.stock.year,
            self.model.simulated_lengths.iter().filter(|simulated| chosen(simulated)),
        );
        let as_seen = |record: IndexRecord| IndexRecord {
            observed: true_state.observations.indices[record.index].last_in(year).unwrap_or(record.observed),
            ..record
        };
        compositions
            .flat_map(|simulated| simulated.observe(year, &fishing_year.harvest, self.batch))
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
                    .simulated_series
                    .iter()
                    .position(|simulated| simulated.index == index)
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
            |simulated: &SimulatedLengths| recorded.index(simulated.lengths.first_series).years.is_empty();
        let lengths = self.observe_lengths(true_state, fishing_year, is_only_simulated);
        true_state.record(year, &lengths);
        records.extend(lengths);
        if self.model.simulated_samples.is_some() {
            let samples = recorded.samples().iter().filter(|sample| sample.occasion.year == year);
            Arc::make_mut(&mut true_state.observations.samples).extend(samples.cloned());
        }
        records
    }

    /// Returns the value of the model's `i`th simulated series before observation error.
    ///
    /// Under hyperstability with exponent β, the abundance B that the series measures is replaced by B_ref
    /// (B / B_ref)^β, where B_ref is its value at the start of the projection.
    fn expected(&self, i: usize, fishing_year: &FishingYear) -> Option<Lanes> {
        let (simulated, last_recorded) =
            (&self.model.simulated_series[i], self.context.horizon.years.start - 1);
        let (index, catchability) =
            (&self.context.data.indices[simulated.index], self.catchability[simulated.index].as_ref()?);
        let level = fishing_year.harvest.expected(index);
        let level = self.hyperstability[i].map_or(level, |Hyperstability { power, reference }| {
            reference * (power * (level / reference).fast_ln()).fast_exp()
        });
        Some(catchability.expect(
            index,
            catchability.with_creep(fishing_year.stock.year, last_recorded, simulated.creep),
            level,
        ))
    }
}
