//! The distribution of length at age, which minimum lengths and length compositions need.

use super::selected::Selected;
use crate::math::{Lanes, vectorised};
use std::sync::Arc;

/// An age–length key for one season.
pub struct LengthKey {
    /// The edges of the length bins, in rising order.
    pub edges: Vec<f64>,
    /// For each class, the probability of each bin.
    pub probabilities: Vec<Vec<f64>>,
    /// For each morph, the weight of a fish in each bin.
    pub weights: Vec<Vec<f64>>,
}

/// The lengths of the fish that one fleet lands.
#[derive(Clone)]
pub struct LandedLengths {
    pub key: Arc<LengthKey>,
    /// For each morph, the relative chance that a fish in each bin is caught and landed.
    pub selectivity: Arc<Vec<Vec<f64>>>,
    /// The minimum length in force, or zero.
    pub minimum: Lanes,
}

/// Returns the share of a bin that lies below `length`. Fish are spread evenly within a bin.
#[inline(always)]
pub fn share_below(length: Lanes, [lower, upper]: [f64; 2]) -> Lanes {
    ((length - lower) / (upper - lower)).clamp(0.0, 1.0)
}

impl LengthKey {
    pub fn bins(&self) -> impl Iterator<Item = [f64; 2]> {
        self.edges.windows(2).map(|edges| [edges[0], edges[1]])
    }

    pub fn morph_of(&self, class: usize) -> usize {
        class * self.weights.len() / self.probabilities.len()
    }
}

/// Returns each value as a share of the total, or zeros if the total is zero.
fn normalised(mut values: Vec<f64>) -> Vec<f64> {
    let total = values.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    values.iter_mut().for_each(|value| *value /= total);
    values
}

fn sum_of_products(shares: &[f64], values: &[Lanes]) -> Lanes {
    vectorised(
        #[inline(always)]
        || {
            let mut total = Lanes::ZERO;
            for (&share, &value) in shares.iter().zip(values) {
                total += share * value;
            }
            total
        },
    )
}

impl LandedLengths {
    /// Returns the share of a class's landed fish in each bin, without a minimum length.
    fn shares(&self, class: usize) -> Vec<f64> {
        let selectivity = &self.selectivity[self.key.morph_of(class)];
        normalised(
            self.key.probabilities[class].iter().zip(selectivity).map(|(p, selected)| p * selected).collect(),
        )
    }

    fn undersized_by_bin(&self) -> Vec<Lanes> {
        self.key.bins().map(|bin| share_below(self.minimum, bin)).collect()
    }

    /// Applies a minimum length. The fleet releases the shorter fish that it would otherwise land, and the share
    /// `discard_mortality` of them die.
    pub fn release_below(&mut self, minimum: Lanes, discard_mortality: f64, classes: &mut [Selected]) {
        self.minimum = minimum;
        let undersized = self.undersized_by_bin();
        for (class, selected) in classes.iter_mut().enumerate() {
            let by_number = self.shares(class);
            let weights = &self.key.weights[self.key.morph_of(class)];
            let by_weight =
                normalised(by_number.iter().zip(weights).map(|(share, weight)| share * weight).collect());
            let released = selected.landed * sum_of_products(&by_number, &undersized).min(1.0);
            let released_weight = selected.landed_weight * sum_of_products(&by_weight, &undersized).min(1.0);
            selected.landed -= released;
            selected.landed_weight -= released_weight;
            selected.dead -= (1.0 - discard_mortality) * released;
            selected.dead_weight -= (1.0 - discard_mortality) * released_weight;
        }
    }

    /// Returns the numbers landed in each bin, given the numbers landed of each class. In the bin that holds the
    /// minimum length, they all lie above it.
    pub fn by_bin(&self, landed: &[Lanes]) -> Vec<Lanes> {
        let legal: Vec<Lanes> = self.undersized_by_bin().into_iter().map(|share| 1.0 - share).collect();
        let mut numbers = vec![Lanes::ZERO; legal.len()];
        for (class, &landed) in landed.iter().enumerate() {
            let shares = self.shares(class);
            let scale = landed / sum_of_products(&shares, &legal).max(1e-100);
            vectorised(
                #[inline(always)]
                || {
                    for ((number, &share), &legal) in numbers.iter_mut().zip(&shares).zip(&legal) {
                        *number += scale * share * legal;
                    }
                },
            );
        }
        numbers
    }
}
