//! Samples of an operating model's past by subdivision, as a data set with a known truth.
//!
//! Each subdivision takes a lane. Its fish are more or fewer, and longer or shorter, than the
//! stock's, by effects that all its samples share and that persist from year to year.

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

/// Simulated samples by subdivision of an age-length operating model's recorded years.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct SamplingSettings {
    /// The operating model's name.
    pub operating_model: String,
    /// The number of subdivisions.
    #[schemars(range(min = 1, max = 500))]
    subdivisions: usize,
    /// What each fleet samples.
    fleets: IndexMap<String, Effort>,
    /// The sd of the logarithm of a subdivision's density. By default 0.
    #[schemars(range(max = 3))]
    density_sigma: Option<NonNegative>,
    /// The sd of the change in that logarithm over a quarter of the range of lengths. By default 0.
    #[schemars(range(max = 2))]
    length_sigma: Option<NonNegative>,
    /// The correlation of both from one year to the next. By default 0.
    #[schemars(extend("minimum" = 0, "maximum" = 1))]
    rho: Option<f64>,
    /// False for the expected counts, in place of Poisson ones.
    poisson: Option<bool>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
struct Effort {
    /// The steps in which it samples.
    #[schemars(length(min = 1))]
    steps: Vec<usize>,
    /// The mean number measured in a subdivision and step. Each year's follows the stock.
    #[schemars(range(max = 1e6))]
    measured: Positive,
    /// The mean number whose age and maturity are read. By default none.
    #[schemars(range(max = 1e6))]
    aged: Option<NonNegative>,
}

/// The fish of one kind in one sample.
pub struct Count<'a> {
    pub fleet: &'a str,
    pub year: Year,
    pub step: usize,
    pub subdivision: usize,
    pub length: f64,
    /// The age and the maturity, unless they were only measured.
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
            population.replay().into_iter().filter_map(|harvest| harvest.seasons).collect();
        let lacking = || {
            Problem::new(
                "this stock has no past by length to sample",
                "use `model = \"age-length\"`, with recorded catches",
            )
            .at("operating_model")
        };
        let structure = &years.first().ok_or_else(lacking)?.life.structure;
        for (name, Effort { steps, .. }) in &self.fleets {
            if !structure.fleets.contains(name) {
                return Err(Problem::unknown("fleet", name, &structure.fleets).under(&["fleets", name]));
            }
            if !steps.is_sorted_by(|a, b| a < b)
                || !steps.iter().all(|step| (1..=structure.frame.steps).contains(step))
            {
                let message =
                    format!("these are not steps from 1 to {}, in rising order", structure.frame.steps);
                return Err(Problem::new(message, "correct them").under(&["fleets", name, "steps"]));
            }
        }
        if self.rho.is_some() && self.density_sigma.or(self.length_sigma).is_none() {
            return Err(Problem::no_effect("rho", "the subdivisions do not differ"));
        }
        Ok(Sampling { settings: self.clone(), first_year: population.first_year, years })
    }
}

impl Sampling {
    /// For each year and bin, what a subdivision's numbers are multiplied by. Its mean is 1.
    fn unit_effects(&self, frame: &Frame, batch: Batch) -> Vec<Vec<Lanes>> {
        let [density, tilt] = [self.settings.density_sigma, self.settings.length_sigma]
            .map(|sigma| sigma.map_or(0.0, |sigma| sigma.0));
        let (rho, mut streams) = (self.settings.rho.unwrap_or(0.0), batch.streams("subdivision"));
        let mut state = [streams.normal(), streams.normal()];
        let year = |_| {
            state = state.map(|old| rho * old + (1.0 - rho * rho).sqrt() * streams.normal());
            let effect = |bin: usize| {
                let tilt = tilt * (4.0 * (bin as f64 + 0.5) / frame.bins as f64 - 2.0);
                (density * state[0] + tilt * state[1] - 0.5 * (density * density + tilt * tilt)).fast_exp()
            };
            (0..frame.bins).map(effect).collect()
        };
        self.years.iter().map(year).collect()
    }

    /// An estimate of the number of counts that are above zero.
    pub fn expected_rows(&self) -> f64 {
        let frame = self.years[0].life.frame();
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

    /// In order of fleet, year, step and subdivision.
    pub fn counts(&self, seed: u64) -> Vec<Count<'_>> {
        let (life, mut counts) = (&self.years[0].life, Vec::new());
        let (frame, fleets) = (life.frame(), &life.structure.fleets);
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
                let met = |(year, step): (usize, usize)| {
                    life.met_by(fleet, &self.years[year].numbers[step - 1]).map(Lanes::first)
                };
                let usual = occasions().flat_map(met).sum::<f64>() / occasions().count() as f64;
                let mut streams = batch.streams(&format!("sample {name}"));
                for (year, step) in occasions() {
                    let shares: Vec<f64> = met((year, step)).map(|number| number / usual).collect();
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
