//! Simulates length data in the closed loop: the length compositions of the landings, and the samples that an
//! age–length estimator is fitted to.

use super::context::Context;
use super::errors::AgeSample;
use super::record::IndexRecord;
use super::settings::{History, OperatingModelSettings};
use crate::data::{CatchLengths, Occasion, Sample};
use crate::management::Procedure;
use crate::math::{Batch, Lanes, Mask};
use crate::noise::multinomial;
use crate::population::length::Seasons;
use crate::population::{Conditions, Controls, Harvest, Population};
use crate::problem::{Checked, Problem, Under};
use crate::units::Year;

/// The observation model of one length composition.
pub(super) struct SimulatedLengths {
    pub lengths: CatchLengths,
    /// The historical years that are simulated.
    past_years: Vec<Year>,
    sample: Option<AgeSample>,
}

/// The observation model of an age–length estimator's samples.
pub(super) struct SimulatedSamples {
    /// The samples of the last recorded year, whose fleets, time steps and kinds every projected year repeats.
    pattern: Vec<Sample>,
    pub sample: Option<AgeSample>,
}

/// Returns the counts with multinomial error, if there is any. The random numbers depend on the replicate and on
/// `purpose` alone, so all procedures share them.
fn sampled(counts: Vec<Lanes>, sample: Option<AgeSample>, batch: Batch, purpose: &str) -> Vec<Lanes> {
    let Some(AgeSample::Multinomial { sample_size }) = sample else { return counts };
    let mut streams = batch.streams(purpose);
    multinomial::sample(&counts, sample_size, &counts.iter().map(|_| streams.uniform()).collect::<Vec<_>>())
}

fn landed(lengths: &CatchLengths, harvest: &Harvest) -> Option<Vec<Lanes>> {
    let edges = [&[f64::MIN], &lengths.edges[1..], &[f64::MAX]].concat();
    harvest.structure()?.landed_at_length(lengths.fleet.as_deref(), &edges)
}

/// Returns whether any procedure reads a length composition or its mean length.
pub(super) fn is_read(lengths: &CatchLengths, procedures: &[Procedure]) -> bool {
    procedures.iter().flat_map(Procedure::indices).any(|index| lengths.series().contains(&index))
}

/// Returns the first year at a negligible F, which shows what the stock can land.
fn unfished_year(base: &Population) -> Harvest {
    base.stock.clone().advance(&Controls::fishing_at(1e-6.into()), &Conditions::EXPECTED)
}

impl OperatingModelSettings {
    /// Returns the observation model of each length composition that the stock can give, and checks that
    /// these include all that are read.
    pub(super) fn simulated_lengths(
        &self,
        Context { data, procedures, .. }: Context,
        base: &Population,
    ) -> Checked<Vec<SimulatedLengths>> {
        let names = || data.catch_lengths.iter().map(|lengths| &lengths.name);
        if let Some(name) = self.errors.lengths.keys().find(|name| !names().any(|known| known == *name)) {
            return Err(
                Problem::unknown("length composition", name, names()).under(&["errors", "lengths", name])
            );
        }
        let mut compositions = Vec::new();
        for lengths in &data.catch_lengths {
            let sample = self.errors.lengths.get(&lengths.name).copied();
            let Some(unfished) = landed(lengths, &unfished_year(base)) else {
                let has_lengths =
                    landed(&CatchLengths { fleet: None, ..lengths.clone() }, &unfished_year(base)).is_some();
                if let Some(fleet) = lengths.fleet.as_ref().filter(|_| has_lengths) {
                    let unknown = Problem::unknown("fleet", fleet, self.fleets());
                    return Err(Problem::new(
                        format!("`data.catch_lengths.{}` names the {}", lengths.name, unknown.message),
                        unknown.fix,
                    ));
                }
                if is_read(lengths, procedures) || sample.is_some() {
                    let fix = "give an age-structured operating model a `length_at_age`, or import a report that has an age-length key and does not use empirical weights";
                    return Err(Problem::new(
                        format!(
                            "this operating model cannot simulate `{}`, because it has no lengths",
                            lengths.name
                        ),
                        fix,
                    ));
                }
                continue;
            };
            let total: f64 = unfished.iter().map(|number| number.first()).sum();
            if [0, unfished.len() - 1].into_iter().any(|class| unfished[class].first() > 0.99 * total) {
                return Err(Problem::new(
                    format!(
                        "nearly all the fish of this model lie outside the length classes of `{}`",
                        lengths.name
                    ),
                    "give the classes in the unit of the model's lengths",
                ));
            }
            let recorded = &data.indices[lengths.first_series].records;
            let past_years = match self.history {
                _ if recorded.is_empty() => data.years().collect(),
                History::Simulated => recorded.iter().map(|record| record.year).collect(),
                History::Recorded => Vec::new(),
            };
            compositions.push(SimulatedLengths { lengths: lengths.clone(), past_years, sample });
        }
        Ok(compositions)
    }

    /// Returns the observation model of the length samples, if a procedure's estimator is fitted to them.
    pub(super) fn simulated_samples(
        &self,
        Context { recorded, procedures, .. }: Context,
        base: &Population,
    ) -> Checked<Option<SimulatedSamples>> {
        let reader = procedures
            .iter()
            .find(|procedure| procedure.model().is_some_and(|model| model.length_samples().is_some()));
        let (Some(reader), Some(last)) = (reader, recorded.samples.last()) else {
            let unused = |_| {
                Err(Problem::no_effect("length_samples", "no procedure has an age-length estimator"))
                    .under(&["errors"])
            };
            return self.errors.length_samples.map_or(Ok(None), unused);
        };
        if unfished_year(base).structure_as::<Seasons>().is_none() {
            let message = format!(
                "the estimator of the procedure `{}` is fitted to samples by age, length and maturity, which this operating model does not have",
                reader.name
            );
            return Err(Problem::new(
                message,
                "use `model = \"age-length\"`, or condition the operating model on an age-length fit",
            ));
        }
        if self.history == History::Simulated {
            return Err(Problem::new(
                "the length samples of past years are never simulated",
                "use the recorded history, or simulate a data set with `[sampling]`",
            )
            .at("history"));
        }
        let pattern = recorded
            .samples
            .iter()
            .filter(|sample| sample.occasion.year == last.occasion.year)
            .cloned()
            .collect();
        Ok(Some(SimulatedSamples { pattern, sample: self.errors.length_samples }))
    }
}

impl SimulatedLengths {
    pub fn has_error(&self) -> bool {
        self.sample.is_some()
    }

    pub fn simulates(&self, past_year: Year) -> bool {
        self.past_years.contains(&past_year)
    }

    /// Returns the year's share of each length class, and its mean length. They are missing if nothing was landed.
    pub fn observe(&self, year: Year, harvest: &Harvest, batch: Batch) -> Vec<IndexRecord> {
        let Some(numbers) = landed(&self.lengths, harvest) else { return Vec::new() };
        let summarised = |numbers: &[Lanes]| {
            let total: Lanes = numbers.iter().copied().sum();
            numbers
                .iter()
                .map(|&number| number / total)
                .chain([self.lengths.mean(numbers)])
                .collect::<Vec<Lanes>>()
        };
        let expected = summarised(&numbers);
        let observed = summarised(&sampled(
            numbers,
            self.sample,
            batch,
            &format!("lengths {} {year}", self.lengths.name),
        ));
        let record = |(index, (expected, observed))| IndexRecord {
            index,
            expected,
            observed,
            weight: 1.0,
            lost: Mask::NONE,
        };
        self.lengths.series().zip(expected.into_iter().zip(observed)).map(record).collect()
    }
}

impl SimulatedSamples {
    /// Returns a year's samples. Each is drawn from the fish that its fleet selects at the start of its time step.
    pub fn observe(&self, year: Year, harvest: &Harvest, batch: Batch) -> Vec<Sample> {
        let Some(Seasons { dynamics, numbers, catches, .. }) = harvest.structure_as() else {
            return Vec::new();
        };
        let bins = dynamics.frame().bins;
        let total = catches.iter().copied().sum::<Lanes>().max(f64::MIN_POSITIVE);
        let sample = |pattern: &Sample| {
            let Occasion { step, fleet, .. } = pattern.occasion;
            // The stock's rows of length bins are ordered by age, and then by maturity.
            let draw = |kind: &str, recorded: &[Lanes], row_in_sample: fn(usize) -> usize| {
                let mut counts = vec![Lanes::ZERO; recorded.len()];
                if recorded.iter().all(|count| count.first() == 0.0) {
                    return counts;
                }
                for (cell, number) in dynamics.available_to(fleet, &numbers[step]).enumerate() {
                    counts[row_in_sample(cell / bins) * bins + cell % bins] += number;
                }
                sampled(
                    counts,
                    self.sample,
                    batch,
                    &format!("{kind} {} {year} {step}", dynamics.structure.fleets[fleet]),
                )
            };
            Sample {
                occasion: Occasion { year, step, fleet },
                measured: draw("measured", &pattern.measured, |_| 0),
                aged: draw("aged", &pattern.aged, |row| row / 2),
                staged: draw("staged", &pattern.staged, |row| row % 2),
                landings_shares: catches.iter().map(|&catch| catch / total).collect(),
            }
        };
        self.pattern.iter().map(sample).collect()
    }
}
