//! Simulates length and age samples by subdivision from an operating model's historical years, to give a
//! data set whose true parameters are known.
//!
//! Each subdivision occupies one lane. Its density and length composition differ from the stock's by random
//! effects, which all of its samples share and which follow an AR(1) process over years.

use super::operating_model::OperatingModel;
use crate::data::{Age, Frame};
use crate::math::distributions::poisson_quantile;
use crate::math::{Batch, Lanes};
use crate::population::length::Seasons;
use crate::problem::{Checked, Problem};
use crate::units::{NonNegative, Positive, Year};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

/// Samples by subdivision, simulated from the recorded years of an age-length operating model.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct SamplingSettings {
    /// The operating model's name.
    pub operating_model: String,
    /// The number of subdivisions.
    #[schemars(range(min = 1, max = 500))]
    subdivisions: usize,
    /// The sampling effort of each fleet, by name.
    fleets: IndexMap<String, Effort>,
    /// The standard deviation of a subdivision's log density. By default 0.
    #[schemars(range(max = 3))]
    density_sigma: Option<NonNegative>,
    /// The standard deviation of the change in log density over a quarter of the length range. By default 0.
    #[schemars(range(max = 2))]
    length_sigma: Option<NonNegative>,
    /// The lag-1 autocorrelation of the density and length effects. By default 0.
    #[schemars(extend("minimum" = 0, "maximum" = 1))]
    rho: Option<f64>,
    /// If false, the samples hold expected counts in place of Poisson draws. By default true.
    poisson: Option<bool>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
struct Effort {
    /// The time steps in which the fleet is sampled.
    #[schemars(length(min = 1))]
    steps: Vec<usize>,
    /// The mean number of fish measured in a subdivision and step. The number in each year varies with
    /// abundance.
    #[schemars(range(max = 1e6))]
    measured: Positive,
    /// The mean number of fish whose age and maturity are read. By default none.
    #[schemars(range(max = 1e6))]
    aged: Option<NonNegative>,
}

/// The number of fish in one sample with the same length and, if they were read, the same age and maturity.
pub struct Count<'a> {
    pub fleet: &'a str,
    pub year: Year,
    pub step: usize,
    pub subdivision: usize,
    pub length: f64,
    /// The age and maturity, or `None` if only length was measured.
    pub examined: Option<(Age, bool)>,
    pub count: f64,
}

pub struct Sampling {
    settings: SamplingSettings,
    first_year: Year,
    years: Vec<Seasons>,
}

impl SamplingSettings {
    pub fn build(&self, models: &[OperatingModel]) -> Checked<Sampling> {
        let unknown = || {
            Problem::unknown("operating model", &self.operating_model, models.iter().map(|model| &model.name))
                .at("operating_model")
        };
        let mut population =
            models.iter().find(|model| model.name == self.operating_model).ok_or_else(unknown)?.base.clone();
        let years: Vec<Seasons> =
            population.replay().iter().filter_map(|harvest| harvest.structure_as().cloned()).collect();
        let no_lengths = || {
            Problem::new(
                "this operating model has no historical numbers at length to sample",
                "use `model = \"age-length\"`, with recorded catches",
            )
            .at("operating_model")
        };
        let structure = &years.first().ok_or_else(no_lengths)?.dynamics.structure;
        for (name, Effort { steps, .. }) in &self.fleets {
            if !structure.fleets.contains(name) {
                return Err(Problem::unknown("fleet", name, &structure.fleets).under(&["fleets", name]));
            }
            if !steps.is_sorted_by(|a, b| a < b)
                || !steps.iter().all(|step| (1..=structure.frame.steps).contains(step))
            {
                let message =
                    format!("these are not steps from 1 to {}, in rising order", structure.frame.steps);
                return Err(Problem::new(message, "list each step once, in rising order")
                    .under(&["fleets", name, "steps"]));
            }
        }
        if self.rho.is_some() && self.density_sigma.or(self.length_sigma).is_none() {
            return Err(Problem::no_effect("rho", "the subdivisions do not differ"));
        }
        Ok(Sampling { settings: self.clone(), first_year: population.first_year, years })
    }
}

impl Sampling {
    /// Returns the multiplier of each subdivision's numbers, by year and length bin. The multiplier is
    /// lognormal with a mean of 1.
    fn unit_effects(&self, frame: &Frame, batch: Batch) -> Vec<Vec<Lanes>> {
        let [density, length_effect] = [self.settings.density_sigma, self.settings.length_sigma]
            .map(|sigma| sigma.map_or(0.0, |sigma| sigma.0));
        let (rho, mut streams) = (self.settings.rho.unwrap_or(0.0), batch.streams("subdivision"));
        let mut state = [streams.normal(), streams.normal()];
        let year = |_| {
            state = state.map(|old| rho * old + (1.0 - rho * rho).sqrt() * streams.normal());
            let effect = |bin: usize| {
                let length_effect = length_effect * (4.0 * (bin as f64 + 0.5) / frame.bins as f64 - 2.0);
                (density * state[0] + length_effect * state[1]
                    - 0.5 * (density * density + length_effect * length_effect))
                    .fast_exp()
            };
            (0..frame.bins).map(effect).collect()
        };
        self.years.iter().map(year).collect()
    }

    /// Returns the approximate number of counts that are above zero.
    pub fn expected_rows(&self) -> f64 {
        let frame = self.years[0].dynamics.frame();
        let (bins, cells) = (frame.bins as f64, (2 * frame.bins * frame.ages.clone().count()) as f64);
        let filled = |cells: f64, fish: f64| {
            if self.settings.poisson == Some(false) { cells } else { cells.min(fish) }
        };
        let in_a_year = |effort: &Effort| {
            let aged = effort.aged.map_or(0.0, |aged| filled(cells, aged.0));
            effort.steps.len() as f64 * (filled(bins, effort.measured.0) + aged)
        };
        (self.settings.subdivisions * self.years.len()) as f64
            * self.settings.fleets.values().map(in_a_year).sum::<f64>()
    }

    /// Returns the simulated counts, in order of fleet, year, step and subdivision.
    pub fn counts(&self, seed: u64) -> Vec<Count<'_>> {
        let (dynamics, mut counts) = (&self.years[0].dynamics, Vec::new());
        let (frame, fleets) = (dynamics.frame(), &dynamics.structure.fleets);
        for batch in Batch::cover(seed, self.settings.subdivisions) {
            let effects = self.unit_effects(frame, batch);
            for (fleet, name, effort) in fleets
                .iter()
                .enumerate()
                .filter_map(|(fleet, name)| Some((fleet, name, self.settings.fleets.get(name)?)))
            {
                let occasions = || {
                    (0..self.years.len()).flat_map(|year| effort.steps.iter().map(move |&step| (year, step)))
                };
                let available = |(year, step): (usize, usize)| {
                    dynamics.available_to(fleet, &self.years[year].numbers[step - 1]).map(Lanes::first)
                };
                let mean_available =
                    occasions().flat_map(available).sum::<f64>() / occasions().count() as f64;
                let mut streams = batch.streams(&format!("sample {name}"));
                for (year, step) in occasions() {
                    let shares: Vec<f64> =
                        available((year, step)).map(|number| number / mean_available).collect();
                    let measured = (0..frame.bins).map(|bin| {
                        (bin, None, effort.measured.0 * shares[bin..].iter().step_by(frame.bins).sum::<f64>())
                    });
                    let examined = effort.aged.iter().flat_map(|aged| {
                        shares.iter().enumerate().map(|(cell, share)| {
                            let row = cell / frame.bins;
                            (
                                cell % frame.bins,
                                Some((frame.ages.start() + row as Age / 2, row % 2 == 1)),
                                aged.0 * share,
                            )
                        })
                    });
                    for (bin, examined, mean) in measured.chain(examined) {
                        let (expected, uniform) = (mean * effects[year][bin], streams.uniform());
                        for lane in 0..batch.size {
                            let count = if self.settings.poisson == Some(false) {
                                expected[lane]
                            } else {
                                poisson_quantile(expected[lane], uniform[lane])
                            };
                            // The first bin is always written, to show that the subdivision was sampled.
                            if count > 1e-15 || (bin == 0 && examined.is_none()) {
                                let (year, subdivision, count) = (
                                    self.first_year + year as Year,
                                    batch.replicate(lane) + 1,
                                    if count > 1e-15 { count } else { 0.0 },
                                );
                                counts.push(Count {
                                    fleet: name,
                                    year,
                                    step,
                                    subdivision,
                                    length: frame.middle(bin),
                                    examined,
                                    count,
                                });
                            }
                        }
                    }
                }
            }
        }
        counts.sort_by_key(|count| (count.fleet, count.year, count.step, count.subdivision));
        counts
    }
}
