//! Tests of each error structure against its theoretical moments.

use super::*;
use crate::math::{Batch, LANES, ln, mean};

const REPLICATES: usize = 40_000;

fn settings(text: &str) -> ErrorSettings {
    toml::from_str(text).unwrap()
}

/// Returns residuals from 2001 onwards, given each value and its weight.
fn residuals(values: &[(f64, f64)]) -> Residuals {
    let point =
        |(year, &(x, weight))| FittedPoint { year, age: None, observed: libm::exp(x), expected: 1.0, weight };
    Residuals { index: 0, scale: Scale::Multiplicative, points: (2001..).zip(values).map(point).collect() }
}

fn build(text: &str, weights: &[f64], residuals: Option<&Residuals>) -> Checked<Noise> {
    let weights: Vec<_> = weights.iter().copied().map(Some).collect();
    let first_year = residuals.map_or(2001, |residuals| residuals.last_year() + 1);
    settings(text).build(&Target {
        age: None,
        first_year,
        weights: &weights,
        residuals,
        pooled: residuals,
        default_centre: Centre::Median,
    })
}

/// Returns x by year and replicate.
fn sample(noise: &Noise, replicates: usize) -> Vec<Vec<f64>> {
    let mut years = vec![Vec::new(); noise.shifts.len()];
    for batch in Batch::cover(5, replicates) {
        for (values, deviation) in years.iter_mut().zip(noise.draw(batch.streams("test"))) {
            let x = if noise.scale == Scale::Additive {
                deviation.apply(Lanes::ZERO)
            } else {
                deviation.apply(Lanes::ONE).ln()
            };
            values.extend(&x.0[..batch.size]);
        }
    }
    years
}

fn years(text: &str, count: usize, residuals: Option<&Residuals>) -> Vec<Vec<f64>> {
    sample(&build(text, &vec![1.0; count], residuals).unwrap(), REPLICATES)
}

fn covariance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>() / a.len() as f64 - mean(a) * mean(b)
}

fn correlation(a: &[f64], b: &[f64]) -> f64 {
    covariance(a, b) / (covariance(a, a) * covariance(b, b)).sqrt()
}

#[track_caller]
fn near(value: f64, expected: f64, tolerance: f64) {
    assert!((value - expected).abs() <= tolerance, "{value} is not within {tolerance} of {expected}");
}

#[track_caller]
fn has_variance(values: &[f64], expected: f64) {
    near(covariance(values, values) / expected, 1.0, 0.03);
}

#[test]
fn lognormal_and_normal_errors_are_stationary_from_the_first_year() {
    for kind in ["lognormal", "normal"] {
        let x = years(&format!("kind = '{kind}'\nsigma = 0.3\nrho = 0.7"), 12, None);
        has_variance(&x[0], 0.09);
        has_variance(&x[11], 0.09);
        near(mean(&x[0]), 0.0, 0.006);
        near(correlation(&x[0], &x[1]), 0.7, 0.01);
        near(correlation(&x[5], &x[8]), 0.343, 0.02);
    }
}

#[test]
fn arma_errors_have_the_moments_of_their_coefficients() {
    let (phi, theta) = (0.6, 0.4);
    let x = years("kind = 'arima'\nar = [0.6]\nma = [0.4]\nsigma = 0.2", 6, None);
    let spread = 1.0 + 2.0 * phi * theta + theta * theta;
    let first = (1.0 + phi * theta) * (phi + theta) / spread;
    has_variance(&x[0], 0.04 * spread / (1.0 - phi * phi));
    near(correlation(&x[0], &x[1]), first, 0.01);
    near(correlation(&x[3], &x[5]), phi * first, 0.015);
    // The Yule–Walker equations for an AR(2) process.
    let x = years("kind = 'arima'\nar = [0.5, 0.3]\nsigma = 0.2", 3, None);
    near(correlation(&x[0], &x[1]), 0.5 / 0.7, 0.01);
    near(correlation(&x[0], &x[2]), 0.25 / 0.7 + 0.3, 0.015);
}

#[test]
fn differenced_errors_spread_and_drift() {
    let x = years("kind = 'arima'\nd = 1\ndrift = 0.02\nsigma = 0.1", 16, None);
    has_variance(&x[0], 0.01);
    has_variance(&x[15], 0.16);
    near(mean(&x[15]), 0.32, 0.008);
    near(correlation(&x[3], &x[15]), 0.5, 0.015);
    let x = years("kind = 'arima'\nd = 2\ndrift = 0.01\nsigma = 0.01", 4, None);
    has_variance(&x[3], 1e-4 * (1.0 + 4.0 + 9.0 + 16.0));
    near(mean(&x[3]), 0.1, 0.002);
}

#[test]
fn centring_on_the_mean_gives_a_multiplier_of_one() {
    for text in
        ["kind = 'lognormal'\nsigma = 0.5\nrho = 0.5", "kind = 'arima'\nd = 1\nma = [0.5]\nsigma = 0.1"]
    {
        let x = years(&format!("{text}\ncentre = 'mean'\nbias = 0.1"), 10, None);
        for year in [0, 9] {
            near(mean(&x[year].iter().map(|&x| libm::exp(x)).collect::<Vec<_>>()), 1.1, 0.012);
        }
    }
}

#[test]
fn resampled_errors_have_the_residuals_variance_and_no_memory() {
    let pool = residuals(&[(-0.3, 1.0), (-0.1, 1.0), (0.0, 1.0), (0.4, 1.0)]);
    let x = years("kind = 'residuals'", 4, Some(&pool));
    has_variance(&x[2], 0.065);
    near(correlation(&x[0], &x[1]), 0.0, 0.02);
    let permuted = years("kind = 'residuals'\nreplace = false", 8, Some(&pool));
    near(correlation(&permuted[0], &permuted[1]), -1.0 / 3.0, 0.02);
    for round in permuted.chunks(4) {
        near(round.iter().map(|year| year[7] * year[7]).sum(), 0.26, 1e-12);
    }
}

#[test]
fn pearson_errors_follow_the_weight_of_the_point_that_gets_them() {
    let pool = residuals(&[(-0.4, 0.25), (0.1, 4.0), (-0.2, 1.0), (0.2, 1.0)]);
    let x = sample(&build("kind = 'pearson'", &[1.0, 4.0, 0.25], Some(&pool)).unwrap(), REPLICATES);
    for (year, size) in x.iter().zip([0.2, 0.1, 0.4]) {
        assert!(year.iter().all(|x| (x.abs() - size).abs() < 1e-12));
        has_variance(year, size * size);
    }
    near(correlation(&x[0], &x[1]), 0.0, 0.02);
}

#[test]
fn a_correlated_error_carries_on_from_the_last_residual() {
    let pool = residuals(&[(-0.1, 1.0), (0.1, 1.0), (-0.3, 1.0), (0.3, 1.0)]);
    let x = years("kind = 'lognormal'\nrho = 0.8", 3, Some(&pool));
    near(mean(&x[0]), 0.24, 0.003);
    near(mean(&x[2]), 0.3 * 0.512, 0.004);
    has_variance(&x[0], 0.05 * (1.0 - 0.64));
}

#[test]
fn a_correlated_error_carries_on_from_a_survey_in_the_first_projected_year() {
    let pool = residuals(&[(-0.1, 1.0), (0.1, 1.0), (-0.3, 1.0), (0.3, 1.0)]);
    let target = Target {
        age: None,
        first_year: pool.last_year(),
        weights: &[Some(1.0); 3],
        residuals: Some(&pool),
        pooled: Some(&pool),
        default_centre: Centre::Median,
    };
    for (text, means) in [
        ("kind = 'lognormal'\nrho = 0.8", [0.3, 0.24, 0.192]),
        ("kind = 'arima'\nd = 1\nsigma = 0.1", [0.3; 3]),
    ] {
        let x = sample(&settings(text).build(&target).unwrap(), REPLICATES);
        assert_eq!(x.len(), 3);
        x.iter().zip(means).for_each(|(values, expected)| near(mean(values), expected, 0.004));
    }
}

#[test]
fn a_fitted_random_walk_takes_the_mean_and_spread_of_the_differences() {
    let pool = residuals(&[0.3, 0.1, 0.1, -0.1, -0.1].map(|x| (x, 1.0)));
    let x = years("kind = 'arima'\norder = [0, 1, 0]", 5, Some(&pool));
    near(mean(&x[4]), -0.1 - 5.0 * 0.1, 0.005);
    has_variance(&x[4], 5.0 * 0.01);
}

#[test]
fn fitting_recovers_a_simulated_process_across_gaps() {
    let noise = build(
        "kind = 'arima'\nar = [0.7]\nd = 1\nma = [-0.3]\ndrift = 0.005\nsigma = 0.01",
        &[1.0; 1500],
        None,
    )
    .unwrap();
    let series: Vec<Option<f64>> =
        sample(&noise, LANES).iter().enumerate().map(|(year, x)| (year % 11 != 5).then_some(x[0])).collect();
    let model = arima::fit(&series, [1, 1, 1], None).unwrap();
    near(model.ar[0], 0.7, 0.1);
    near(model.ma[0], -0.3, 0.12);
    near(model.drift, 0.005, 0.002);
    near(model.filter(&series).sigma, 0.01, 0.0006);
}

#[test]
fn the_filter_gives_the_exact_likelihood_of_one_lag() {
    let (x, rho) = ([0.3, -0.1, 0.2, 0.5], 0.6);
    let squares = (1.0 - rho * rho) * x[0] * x[0]
        + x.windows(2).map(|x| (x[1] - rho * x[0]) * (x[1] - rho * x[0])).sum::<f64>();
    let filtered = gaussian::Arima { ar: vec![rho], ..Default::default() }.filter(&x.map(Some));
    near(filtered.nll, 2.0 * ln(squares / 4.0) - 0.5 * ln(1.0 - rho * rho), 1e-10);
}

#[test]
fn what_needs_residuals_is_refused_without_them() {
    for text in [
        "kind = 'lognormal'",
        "kind = 'normal'\nsigma = 1\nrho = 'estimate'",
        "kind = 'arima'\norder = [1, 0, 0]",
        "kind = 'residuals'",
        "kind = 'pearson'",
    ] {
        assert!(build(text, &[1.0], None).err().unwrap().message.contains("needs residuals"), "{text}");
    }
    assert!(
        build("kind = 'arima'\nar = [0.7, 0.4]\nsigma = 0.1", &[1.0], None)
            .err()
            .unwrap()
            .message
            .contains("not stationary")
    );
}

#[test]
fn neither_a_drift_nor_a_new_weight_makes_a_carried_error_jump() {
    let pool = residuals(&[(0.1, 4.0), (-0.1, 4.0), (0.0, 4.0), (-0.2, 4.0)]);
    near(mean(&years("kind = 'arima'\ndrift = 0.02\nsigma = 0.1", 1, Some(&pool))[0]), 0.02, 0.002);
    let x = sample(&build("kind = 'arima'\nd = 1", &[0.25], Some(&pool)).unwrap(), REPLICATES);
    near(mean(&x[0]), -0.2, 0.012);
    has_variance(&x[0], 0.03 * 16.0);
}
