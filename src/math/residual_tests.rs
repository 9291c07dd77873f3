//! The p-values of tests that residuals are independent draws from a normal distribution with mean zero.

use super::distributions::{chi_squared_upper_tail, f_upper_tail, normal_cdf};
use super::hamiltonian::NormalScores;
use super::{exp, ln, mean, standard_deviation};

/// The fewest residuals that the tests accept.
pub const FEWEST_RESIDUALS: usize = 6;
const LAGS: usize = 4;

/// Student's two-sided t-test of a mean of zero.
pub fn bias(residuals: &[f64]) -> f64 {
    let t = mean(residuals) / standard_deviation(residuals).unwrap_or(f64::NAN);
    f_upper_tail(t * t * residuals.len() as f64, 1, residuals.len() - 1)
}

/// The test of Box and Pierce (1970) on four lags, with the three degrees of freedom that SPiCT uses.
pub fn autocorrelation(residuals: &[f64]) -> f64 {
    let centre = mean(residuals);
    let products = |lag: usize| {
        residuals.iter().zip(&residuals[lag..]).map(|(a, b)| (a - centre) * (b - centre)).sum::<f64>()
    };
    let squares: f64 =
        (1..=LAGS).map(|lag| products(lag) / products(0)).map(|correlation| correlation * correlation).sum();
    chi_squared_upper_tail(residuals.len() as f64 * squares, LAGS - 1)
}

/// The Shapiro–Wilk test, by Royston's (1992) approximations to its weights and its distribution.
pub fn normality(residuals: &[f64]) -> f64 {
    let polynomial = |x: f64, coefficients: &[f64]| {
        coefficients.iter().rev().fold(0.0, |sum, coefficient| sum * x + coefficient)
    };
    let (count, n) = (residuals.len(), residuals.len() as f64);
    let scores = NormalScores::new(count).0;
    let (squares, [highest, second]) =
        (scores.iter().map(|score| score * score).sum::<f64>(), [scores[count - 1], scores[count - 2]]);
    let outer = [
        highest / squares.sqrt()
            + polynomial(1.0 / n.sqrt(), &[0.0, 0.221_157, -0.147_981, -2.071_190, 4.434_685, -2.706_056]),
        second / squares.sqrt()
            + polynomial(1.0 / n.sqrt(), &[0.0, 0.042_981, -0.293_762, -1.752_461, 5.682_633, -3.582_633]),
    ];
    let scale = ((squares - 2.0 * (highest * highest + second * second))
        / (1.0 - 2.0 * (outer[0] * outer[0] + outer[1] * outer[1])))
        .sqrt();
    let mut sorted = residuals.to_vec();
    sorted.sort_by(f64::total_cmp);
    let weighted_range =
        |i: usize| outer.get(i).copied().unwrap_or(-scores[i] / scale) * (sorted[count - 1 - i] - sorted[i]);
    let correlation = (0..count / 2).map(weighted_range).sum::<f64>()
        / (standard_deviation(residuals).unwrap_or(f64::NAN) * (n - 1.0).sqrt());

    let ln_gap = ln(1.0 - correlation * correlation);
    let [statistic, centre, ln_sigma] = match count {
        ..=11 => [
            -ln(0.459 * n - 2.273 - ln_gap),
            polynomial(n, &[0.544, -0.399_78, 0.025_054, -6.714e-4]),
            polynomial(n, &[1.3822, -0.778_57, 0.062_767, -0.002_032_2]),
        ],
        _ => [
            ln_gap,
            polynomial(ln(n), &[-1.5861, -0.310_82, -0.083_751, 0.003_891_5]),
            polynomial(ln(n), &[-0.4803, -0.082_676, 0.003_030_2]),
        ],
    };
    normal_cdf((centre - statistic) / exp(ln_sigma))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The expected values come from `t.test`, `Box.test` and `shapiro.test` in R 4.2.
    #[test]
    fn the_p_values_are_those_of_r() {
        let residuals: Vec<f64> = (1..=25).map(|i| exp(libm::sin(f64::from(i * i))) - 1.0).collect();
        for (count, expected) in
            [(8, [0.641401, 0.867317, 0.0723841]), (25, [0.380754, 0.170746, 0.000213931])]
        {
            for (test, expected) in [bias, autocorrelation, normality].into_iter().zip(expected) {
                assert!((test(&residuals[..count]) / expected - 1.0).abs() < 1e-4, "{count}: {expected}");
            }
        }
    }
}
