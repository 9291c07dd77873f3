//! Quantiles of the true stock in each year, for fan charts.

use crate::math::{Lanes, weighted_quantile};
use crate::simulation::StockYear;
use crate::units::Year;

pub const PROBABILITIES: [f64; 5] = [0.05, 0.25, 0.5, 0.75, 0.95];
/// The number of replicates, counted from the first, that the fan charts use. The limit keeps their storage
/// bounded.
pub const FAN_REPLICATES: usize = 1000;

type Accessor = fn(&StockYear) -> Lanes;
const VARIABLES: [(&str, Accessor); 4] = [
    ("biomass", |year| year.biomass),
    ("b_ratio", |year| year.b_ratio),
    ("f_ratio", |year| year.f_ratio),
    ("catch", |year| year.catch),
];

/// The number of bytes that one replicate adds to a stored year.
pub const FAN_BYTES: usize = VARIABLES.len() * size_of::<f64>();

/// Encodes the first `lanes` replicates of a batch, ordered by year, then variable, then replicate.
pub fn fan_values<'a>(years: impl ExactSizeIterator<Item = &'a StockYear>, lanes: usize) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(years.len() * lanes * FAN_BYTES);
    for year in years {
        for (_, read) in VARIABLES {
            bytes.extend_from_slice(read(year).0.map(f64::to_le_bytes)[..lanes].as_flattened());
        }
    }
    bytes
}

/// The values of each variable in one year. They are in ascending order after `sort`.
#[derive(Clone, Default)]
pub struct YearSample([Vec<f64>; VARIABLES.len()]);

pub struct Fan {
    /// The variable's index in `VARIABLES`, which sets the order of the rows.
    pub order: usize,
    pub year: Year,
    pub quantiles: [f64; 5],
    pub replicates: usize,
}

impl Fan {
    pub fn variable(&self) -> &'static str {
        VARIABLES[self.order].0
    }
}

impl YearSample {
    /// Adds one year of one batch, as encoded by `fan_values`.
    pub fn add(&mut self, stored: &[u8]) {
        for (values, bytes) in self.0.iter_mut().zip(stored.chunks(stored.len() / VARIABLES.len())) {
            values.extend(bytes.as_chunks().0.iter().map(|&value| f64::from_le_bytes(value)));
        }
    }

    pub fn sort(&mut self) {
        self.0.iter_mut().for_each(|values| values.sort_unstable_by(f64::total_cmp));
    }

    /// Returns the quantiles of each variable for a weighted mixture of sorted samples.
    pub fn fans(year: Year, mixture: &[(f64, &Self)]) -> Vec<Fan> {
        let fan = |order: usize| {
            let samples: Vec<(f64, &[f64])> =
                mixture.iter().map(|&(weight, sample)| (weight, &sample.0[order][..])).collect();
            let quantiles = PROBABILITIES.map(|probability| weighted_quantile(&samples, probability));
            let replicates = samples[0].1.len();
            quantiles.iter().all(|value| value.is_finite()).then_some(Fan {
                order,
                year,
                quantiles,
                replicates,
            })
        };
        (0..VARIABLES.len()).filter_map(fan).collect()
    }
}
