//! The Monte Carlo error of a bootstrap's mean and standard deviation, as a function of the number of
//! replicates (Elvarsson et al. 2014, Figure 6).

use crate::estimation::Quantity;
use crate::math::{Batch, mean, standard_deviation};

const SIZES: [usize; 6] = [25, 50, 100, 200, 400, 1000];
const ROUNDS: usize = 100;

pub struct Stability {
    pub quantity: Quantity,
    pub replicates: usize,
    pub cv_of_mean: f64,
    pub cv_of_sd: f64,
}

/// Returns the CVs of each quantity's bootstrap mean and standard deviation, for each of `SIZES` up to the
/// number of refits. Each CV comes from `ROUNDS` resamples of the refits, with replacement. `values` has a
/// row for each refit.
pub fn of(quantities: &[Quantity], values: &[Vec<f64>], seed: u64) -> Vec<Stability> {
    let mut streams = Batch::cover(seed, 1)[0].streams("stability");
    let mut rows = Vec::new();
    for replicates in SIZES.into_iter().filter(|&size| size <= values.len()) {
        let rounds: Vec<Vec<usize>> =
            (0..ROUNDS).map(|_| (0..replicates).map(|_| streams.pick(0, values.len())).collect()).collect();
        let row = |(i, quantity): (usize, &Quantity)| {
            let samples: Vec<Vec<f64>> =
                rounds.iter().map(|picks| picks.iter().map(|&pick| values[pick][i]).collect()).collect();
            let cv = |statistics: Vec<f64>| {
                Some(standard_deviation(&statistics)? / mean(&statistics).abs())
                    .filter(|cv| cv.is_finite() && *cv > 1e-9)
            };
            Some(Stability {
                quantity: quantity.clone(),
                replicates,
                cv_of_mean: cv(samples.iter().map(|sample| mean(sample)).collect())?,
                cv_of_sd: cv(samples.iter().filter_map(|sample| standard_deviation(sample)).collect())?,
            })
        };
        rows.extend(quantities.iter().enumerate().filter_map(row));
    }
    rows
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn normal_refits_have_the_textbook_errors() {
        let mut streams = Batch::cover(1, 1)[0].streams("test");
        let values: Vec<Vec<f64>> = (0..4000).map(|_| vec![10.0 + streams.normal().first()]).collect();
        let rows = of(&["r".into()], &values, 1);
        assert_eq!(rows.len(), SIZES.len());
        for Stability { replicates, cv_of_mean, cv_of_sd, .. } in rows {
            let root = (replicates as f64).sqrt();
            assert!(
                (cv_of_mean * root / 0.1 - 1.0).abs() < 0.25 && (cv_of_sd * root / 0.707 - 1.0).abs() < 0.25
            );
        }
    }
}
