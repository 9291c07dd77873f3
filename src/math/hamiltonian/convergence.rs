//! Rank-normalised R-hat and effective sample sizes (Vehtari et al. 2021).

use crate::math::distributions::normal_cdf;
use crate::math::{LANES, Lanes, dot, exp, mean, quantile, standard_deviation};
use std::f64::consts::TAU;

#[derive(Clone, Copy, Debug)]
pub struct Convergence {
    /// The larger of the R-hats of the ranks and of the ranks of the distances from the median.
    pub r_hat: f64,
    /// The effective sample size for the centre of the distribution.
    pub bulk_size: f64,
    /// The smaller of the effective sample sizes for the 5% and the 95% quantile.
    pub tail_size: f64,
}

/// The normal score Φ⁻¹((rank − 3/8) / (count + 1/4)) of each rank (Blom 1958).
pub struct NormalScores(pub Vec<f64>);

impl NormalScores {
    /// Finds each score by Newton's method, starting from its neighbour nearer to the centre.
    pub fn new(count: usize) -> Self {
        let (mut scores, mut z) = (vec![0.0; count], 0.0);
        for position in (0..count / 2).rev() {
            let probability = (position as f64 + 0.625) / (count as f64 + 0.25);
            loop {
                let step = (probability - normal_cdf(z)) * TAU.sqrt() * exp(0.5 * z * z);
                z += step;
                if step.abs() < 1e-6 {
                    break;
                }
            }
            (scores[position], scores[count - 1 - position]) = (z, -z);
        }
        Self(scores)
    }

    /// Replaces each value by the score of its rank. Ties share their mean score.
    fn of(&self, values: impl Iterator<Item = f64>) -> Vec<Lanes> {
        let mut ranked: Vec<(f64, usize)> = values.zip(0..).collect();
        ranked.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let (mut scores, mut rank) = (vec![Lanes::ZERO; ranked.len() / LANES], 0);
        for tied in ranked.chunk_by(|a, b| a.0 == b.0) {
            let score = mean(&self.0[rank..rank + tied.len()]);
            tied.iter().for_each(|&(_, place)| scores[place / LANES].0[place % LANES] = score);
            rank += tied.len();
        }
        scores
    }
}

impl Convergence {
    /// Returns the diagnostics of one quantity's draws, or `None` if the quantity is constant or not finite. `scores`
    /// must be for the total number of draws.
    pub fn of(draws: &[Lanes], scores: &NormalScores) -> Option<Self> {
        let values = || draws.iter().flat_map(|lanes| lanes.0);
        let mut sorted: Vec<f64> = values().collect();
        sorted.sort_unstable_by(f64::total_cmp);
        let (lowest, highest) = (sorted[0], sorted[sorted.len() - 1]);
        if !(highest - lowest).is_finite() || highest - lowest <= 1e-12 * highest.abs() {
            return None;
        }
        let median = quantile(&sorted, 0.5);
        let [bulk, folded] = [scores.of(values()), scores.of(values().map(|value| (value - median).abs()))]
            .map(|scores| SplitChains::new(&scores));
        let tail_size = |probability: f64| {
            let limit = quantile(&sorted, probability);
            SplitChains::new(&draws.iter().map(|lanes| lanes.at_most(limit).count()).collect::<Vec<_>>())
                .effective_size()
        };
        Some(Self {
            r_hat: bulk.r_hat().max(folded.r_hat()),
            bulk_size: bulk.effective_size(),
            tail_size: tail_size(0.05).min(tail_size(0.95)),
        })
    }
}

/// The two halves of every chain, each less its mean.
struct SplitChains {
    halves: [Vec<Lanes>; 2],
    /// The mean variance W within the halves, and the estimate of the target's variance, (n − 1)/n W + B/n.
    within: f64,
    total: f64,
}

impl SplitChains {
    fn new(draws: &[Lanes]) -> Self {
        let length = draws.len() / 2;
        let mut means = Vec::new();
        let halves = [&draws[..length], &draws[draws.len() - length..]].map(|half| {
            let centre = half.iter().copied().sum::<Lanes>() / length as f64;
            means.extend(centre.0);
            half.iter().map(|&value| value - centre).collect()
        });
        let (variance, between) = (autocovariance(&halves, 0), standard_deviation(&means).unwrap_or(0.0));
        Self {
            halves,
            within: variance * length as f64 / (length - 1) as f64,
            total: variance + between * between,
        }
    }

    /// The result is at most 100, which stands for chains that never move.
    fn r_hat(&self) -> f64 {
        (self.total / self.within).sqrt().min(100.0)
    }

    /// Sums the autocorrelations by Geyer's (1992) initial monotone sequence.
    fn effective_size(&self) -> f64 {
        let length = self.halves[0].len();
        let correlation = |lag: usize| {
            if lag == 0 { 1.0 } else { 1.0 - (self.within - autocovariance(&self.halves, lag)) / self.total }
        };
        let (mut time, mut previous) = (-1.0, f64::INFINITY);
        for lag in (0..length - 1).step_by(2) {
            let pair = correlation(lag) + correlation(lag + 1);
            if pair.is_nan() || pair <= 0.0 {
                break;
            }
            previous = previous.min(pair);
            time += 2.0 * previous;
        }
        let count = (2 * length * LANES) as f64;
        count / time.max(1.0 / libm::log10(count))
    }
}

/// Returns the mean over the half chains of their autocovariance at a lag.
fn autocovariance(halves: &[Vec<Lanes>; 2], lag: usize) -> f64 {
    let products: Lanes = halves.iter().map(|half| dot(half, &half[lag..])).sum();
    mean(&products.0) / (2 * halves[0].len()) as f64
}
