//! A stock–recruit curve for each replicate, from a bootstrap of the pairs (Simmonds et al. 2011).

use super::settings::Eqsim;
use crate::estimation::{MedianCurve, Pair};
use crate::math::{Batch, Lanes, ln, mean};
use crate::population::recruitment::Kind;
use rayon::prelude::*;

/// The number of scales of density dependence that each fit tries.
const SCALES: usize = 160;

pub struct DrawnCurve {
    pub curve: MedianCurve,
    /// The lag-1 autocorrelation of the original pairs' residuals.
    pub rho: f64,
}

/// Returns Pearson's correlation of a series with itself a year later, or zero if it is constant.
fn autocorrelation(series: &[f64]) -> f64 {
    let (earlier, later) = (&series[..series.len() - 1], &series[1..]);
    let covariance = |a: &[f64], b: &[f64]| {
        let (mean_a, mean_b) = (mean(a), mean(b));
        a.iter().zip(b).map(|(a, b)| (a - mean_a) * (b - mean_b)).sum::<f64>()
    };
    let rho = covariance(earlier, later) / (covariance(earlier, earlier) * covariance(later, later)).sqrt();
    if rho.is_finite() { rho.clamp(-0.999, 0.999) } else { 0.0 }
}

impl Eqsim {
    /// Returns the scales that a curve may have, from the highest. A breakpoint lies within the observed biomass.
    fn ln_scales(&self, kind: Kind) -> Vec<f64> {
        let logarithms = || self.pairs.iter().map(|pair| ln(pair.ssb.first()));
        let (below, above) = if kind == Kind::HockeyStick { (0.0, 0.0) } else { (5.0, 5.0) };
        let (low, high) =
            (logarithms().fold(f64::MAX, f64::min) - below, logarithms().fold(f64::MIN, f64::max) + above);
        (0..SCALES).map(|step| high - (high - low) * step as f64 / (SCALES - 1) as f64).collect()
    }

    /// Returns the curve with the highest likelihood for each resample. With `breakpoint`, every curve is a hockey
    /// stick that breaks there.
    pub(super) fn draw_curves(&self, seed: u64, breakpoint: Option<f64>) -> Vec<DrawnCurve> {
        let candidates: Vec<(Kind, Vec<f64>)> = match breakpoint {
            Some(ssb) => vec![(Kind::HockeyStick, vec![ln(ssb)])],
            None => self.kinds.iter().map(|&kind| (kind, self.ln_scales(kind))).collect(),
        };
        let of_batch = |batch: Batch| {
            let mut streams = batch.streams("stock-recruit pairs");
            let resample = |_| {
                let picks: Vec<&Pair> = (0..crate::math::LANES)
                    .map(|lane| &self.pairs[streams.pick(lane, self.pairs.len())])
                    .collect();
                Pair {
                    ssb: Lanes::from_fn(|lane| picks[lane].ssb.first()),
                    recruits: Lanes::from_fn(|lane| picks[lane].recruits.first()),
                }
            };
            let pairs: Vec<Pair> = (0..self.pairs.len()).map(resample).collect();
            let fits: Vec<MedianCurve> =
                candidates.iter().map(|(kind, scales)| MedianCurve::fit(*kind, &pairs, scales)).collect();
            (0..batch.size).filter_map(move |lane| {
                let curve = fits.iter().min_by(|a, b| a.sigma[lane].total_cmp(&b.sigma[lane]))?.lane(lane);
                let residuals: Vec<f64> = self
                    .pairs
                    .iter()
                    .map(|pair| ln((pair.recruits / curve.recruits(pair.ssb)).first()))
                    .collect();
                Some(DrawnCurve {
                    curve,
                    rho: if self.is_autocorrelated { autocorrelation(&residuals) } else { 0.0 },
                })
            })
        };
        Batch::cover(seed, self.replicates).into_par_iter().flat_map_iter(of_batch).collect()
    }
}
