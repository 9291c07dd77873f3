//! Distribution functions and quantiles. They are built on libm, which gives the same bits on every CPU.

use super::{exp, ln};
use std::f64::consts::SQRT_2;

pub fn normal_cdf(z: f64) -> f64 {
    0.5 * libm::erfc(-z / SQRT_2)
}

pub fn normal_quantile(probability: f64) -> f64 {
    super::optimise::root(|z| normal_cdf(z) - probability, -40.0, 40.0, 1e-14).unwrap_or(f64::NAN)
}

/// Returns the Poisson quantile at `probability`. Above a mean of 600 it uses the normal approximation.
pub fn poisson_quantile(mean: f64, probability: f64) -> f64 {
    if mean > 600.0 {
        return (mean + mean.sqrt() * normal_quantile(probability)).round().max(0.0);
    }
    let (mut count, mut mass, mut remaining) = (0.0, exp(-mean), probability);
    while remaining > mass && (count < mean || mass > 1e-18) {
        remaining -= mass;
        count += 1.0;
        mass *= mean / count;
    }
    count
}

/// Returns the probability that a chi-squared variable with `degrees` degrees of freedom exceeds `x`.
pub fn chi_squared_upper_tail(x: f64, degrees: usize) -> f64 {
    let half = 0.5 * x.max(1e-300);
    let odd = if degrees % 2 == 1 { libm::erfc(half.sqrt()) } else { 0.0 };
    let term = |power: f64| exp(power * ln(half) - half - libm::lgamma(power + 1.0));
    (odd + (1..=degrees / 2).map(|i| term(0.5 * degrees as f64 - i as f64)).sum::<f64>()).min(1.0)
}

/// Returns the probability that an F variable exceeds `x`, from the continued fraction of the regularised
/// incomplete beta function.
pub fn f_upper_tail(x: f64, numerator_degrees: usize, denominator_degrees: usize) -> f64 {
    let incomplete_beta = |z: f64, a: f64, b: f64| {
        let term = |n: i32| match f64::from(n / 2) {
            m if n % 2 == 0 => m * (b - m) * z / ((a + 2.0 * m - 1.0) * (a + 2.0 * m)),
            m => -(a + m) * (a + b + m) * z / ((a + 2.0 * m) * (a + 2.0 * m + 1.0)),
        };
        let prefactor =
            exp(a * ln(z) + b * ln(1.0 - z) + libm::lgamma(a + b) - libm::lgamma(a) - libm::lgamma(b)) / a;
        prefactor / (1..=2000).rev().fold(1.0, |rest, n| 1.0 + term(n) / rest)
    };
    let (a, b) = (0.5 * denominator_degrees as f64, 0.5 * numerator_degrees as f64);
    let z = a / (a + b * x);
    if z < (a + 1.0) / (a + b + 2.0) {
        incomplete_beta(z, a, b)
    } else {
        1.0 - incomplete_beta(1.0 - z, b, a)
    }
}

/// Returns the probability of at most `runs` runs when `above` positive and `below` negative signs are put in
/// random order (Wald and Wolfowitz 1940).
pub fn runs_at_most(runs: usize, above: usize, below: usize) -> f64 {
    let ln_choose = |n: usize, k: usize| match k <= n {
        true => {
            libm::lgamma(n as f64 + 1.0) - libm::lgamma(k as f64 + 1.0) - libm::lgamma((n - k) as f64 + 1.0)
        }
        false => f64::NEG_INFINITY,
    };
    let probability = |up: usize, down: usize| {
        exp(ln_choose(above - 1, up - 1) + ln_choose(below - 1, down - 1) - ln_choose(above + below, above))
    };
    match above.min(below) {
        0 => 1.0,
        _ => (2..=runs)
            .map(|runs| probability(runs / 2, runs.div_ceil(2)) + probability(runs.div_ceil(2), runs / 2))
            .sum::<f64>()
            .min(1.0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_distributions_match_printed_tables() {
        assert!((normal_quantile(0.975) - 1.959_964).abs() < 1e-6);
        for (x, degrees) in [(3.8415, 1), (5.9915, 2), (7.8147, 3), (12.5916, 6)] {
            assert!((chi_squared_upper_tail(x, degrees) - 0.05).abs() < 1e-5);
        }
        assert!(
            (f_upper_tail(3.3258, 5, 10) - 0.05).abs() < 1e-5
                && (f_upper_tail(1.0, 7, 7) - 0.5).abs() < 1e-12
        );
        assert!((runs_at_most(6, 10, 10) - 0.0185).abs() < 1e-4);
        assert!((runs_at_most(5, 2, 3) - 1.0).abs() < 1e-12);
    }
}
