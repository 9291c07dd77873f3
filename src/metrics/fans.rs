//! Quantiles of the true stock in each year, for fan charts.

use super::Pool;
use crate::math::{Lanes, weighted_quantile};
use crate::simulation::{BatchRecord, StockYear};
use crate::units::Year;

pub const PROBABILITIES: [f64; 5] = [0.05, 0.25, 0.5, 0.75, 0.95];
/// The fans use the first replicates only, so that memory does not grow with the rest.
const MOST_REPLICATES: usize = 1000;

type Reading = fn(&StockYear) -> Lanes;
const VARIABLES: [(&str, Reading); 4] = [
    ("biomass", |year| year.biomass),
    ("b_ratio", |year| year.b_ratio),
    ("f_ratio", |year| year.f_ratio),
    ("catch", |year| year.catch),
];

/// By operating model: the history, and then each procedure's future.
#[derive(Default, serde::Serialize, serde::Deserialize)]
pub struct Fans(Vec<Vec<Vec<Samples>>>);

#[derive(serde::Serialize, serde::Deserialize)]
struct Samples {
    year: Year,
    values: [Vec<f64>; 4],
}

pub struct Fan {
    pub variable: &'static str,
    pub year: Year,
    pub quantiles: [f64; 5],
    pub replicates: usize,
}

impl Fans {
    pub fn new(record: &BatchRecord) -> Self {
        let size = record.batch.size.min(MOST_REPLICATES.saturating_sub(record.batch.first));
        let sample = |year: &StockYear| Samples {
            year: year.year,
            values: VARIABLES.map(|(_, read)| read(year).0[..size].to_vec()),
        };
        let models = record.models.iter().filter(|_| size > 0).map(|model| {
            let futures =
                model.futures.iter().map(|future| future.iter().map(|year| sample(&year.stock)).collect());
            [model.history.iter().map(sample).collect()].into_iter().chain(futures).collect()
        });
        Self(models.collect())
    }

    pub fn add(&mut self, batch: Self) {
        if self.0.is_empty() {
            *self = batch;
            return;
        }
        for (samples, more) in
            self.0.iter_mut().flatten().flatten().zip(batch.0.into_iter().flatten().flatten())
        {
            samples.values.iter_mut().zip(more.values).for_each(|(values, more)| values.extend(more));
        }
    }

    /// Readies the samples for `quantiles`.
    pub fn sort(&mut self) {
        use rayon::prelude::*;
        let samples: Vec<&mut Vec<f64>> =
            self.0.iter_mut().flatten().flatten().flat_map(|samples| &mut samples.values).collect();
        samples.into_par_iter().for_each(|values| values.sort_unstable_by(f64::total_cmp));
    }

    /// The fans of a procedure's future, or with `None` those of the history.
    pub fn quantiles(&self, pool: Pool, weights: &[f64], procedure: Option<usize>) -> Vec<Fan> {
        let members: Vec<(f64, &[Samples])> = pool
            .members(weights)
            .into_iter()
            .map(|(model, weight)| (weight, &self.0[model][procedure.map_or(0, |i| i + 1)][..]))
            .collect();
        let fan = |variable: usize, year: Year| {
            let in_year = |years: &'_ [Samples]| years.iter().position(|samples| samples.year == year);
            let samples: Vec<(f64, &[f64])> = members
                .iter()
                .map(|&(weight, years)| Some((weight, &years[in_year(years)?].values[variable][..])))
                .collect::<Option<_>>()?;
            let quantiles = PROBABILITIES.map(|probability| weighted_quantile(&samples, probability));
            quantiles.iter().all(|value| value.is_finite()).then(|| Fan {
                variable: VARIABLES[variable].0,
                year,
                quantiles,
                replicates: samples[0].1.len(),
            })
        };
        (0..VARIABLES.len())
            .flat_map(|variable| members[0].1.iter().filter_map(move |samples| fan(variable, samples.year)))
            .collect()
    }
}
