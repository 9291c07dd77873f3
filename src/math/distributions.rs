//! Tail probabilities, from libm's `erfc`, which is the same on every CPU.

use super::{exp, ln};
use std::f64::consts::SQRT_2;

pub fn normal_below(z: f64) -> f64 {
    0.5 * libm::erfc(-z / SQRT_2)
}

pub fn normal_quantile(probability: f64) -> f64 {
    super::optimise::root(|z| normal_below(z) - probability, -40.0, 40.0, 1e-14).unwrap_or(f64::NAN)
}

/// The chance that a chi-squared variable exceeds `x`.
pub fn chi_squared_above(x: f64, degrees: usize) -> f64 {
    let half = 0.5 * x.max(1e-300);
    let odd = if degrees % 2 == 1 { libm::erfc(half.sqrt()) } else { 0.0 };
    let term = |power: f64| exp(power * ln(half) - half - libm::lgamma(power + 1.0));
    (odd + (1..=degrees / 2).map(|i| term(0.5 * degrees as f64 - i as f64)).sum::<f64>()).min(1.0)
}

/// The chance of `runs` runs or fewer when `above` and `below` signs are put in random order.
pub fn runs_at_most(runs: usize, above: usize, below: usize) -> f64 {
    let ln_choose = |n: usize, k: usize| match k <= n {
        true => {
            libm::lgamma(n as f64 + 1.0) - libm::lgamma(k as f64 + 1.0) - libm::lgamma((n - k) as f64 + 1.0)
        }
        false => f64::NEG_INFINITY,
    };
    let chance = |up: usize, down: usize| {
        exp(ln_choose(above - 1, up - 1) + ln_choose(below - 1, down - 1) - ln_choose(above + below, above))
    };
    match above.min(below) {
        0 => 1.0,
        _ => (2..=runs)
            .map(|runs| chance(runs / 2, runs.div_ceil(2)) + chance(runs.div_ceil(2), runs / 2))
            .sum::<f64>()
            .min(1.0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn they_match_printed_tables() {
        assert!((normal_quantile(0.975) - 1.959_964).abs() < 1e-6);
        for (x, degrees) in [(3.8415, 1), (5.9915, 2), (7.8147, 3), (12.5916, 6)] {
            assert!((chi_squared_above(x, degrees) - 0.05).abs() < 1e-5);
        }
        assert!((runs_at_most(6, 10, 10) - 0.0185).abs() < 1e-4);
        assert!((runs_at_most(5, 2, 3) - 1.0).abs() < 1e-12);
    }
}
