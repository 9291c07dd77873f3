//! Multinomial observation error in an age composition.

use crate::math::{LANES, Lanes, pow};

/// The largest sample size. Much above it, the binomial probability of a zero count underflows.
pub const LARGEST_SAMPLE: u32 = 1000;

/// Returns numbers at age with the same total as `numbers`, and the proportions of a multinomial sample of
/// `size` fish.
///
/// The sample is drawn as a sequence of conditional binomials. It uses one uniform number for each age,
/// whatever the composition, so that all procedures share common random numbers.
pub fn sample(numbers: &[Lanes], size: u32, uniforms: &[Lanes]) -> Vec<Lanes> {
    let mut sampled = vec![Lanes::ZERO; numbers.len()];
    for lane in 0..LANES {
        let total: f64 = numbers.iter().map(|number| number[lane]).sum();
        let mut left = size;
        for (age, uniform) in uniforms.iter().enumerate() {
            let rest: f64 = numbers[age..].iter().map(|number| number[lane]).sum();
            let count = if rest > 0.0 { binomial(left, numbers[age][lane] / rest, uniform[lane]) } else { 0 };
            sampled[age].0[lane] = total * f64::from(count) / f64::from(size);
            left -= count;
        }
    }
    sampled
}

/// Returns the quantile of the binomial distribution at probability `uniform`.
fn binomial(trials: u32, probability: f64, uniform: f64) -> u32 {
    if probability > 0.5 {
        return trials - binomial(trials, 1.0 - probability, 1.0 - uniform);
    }
    let (mut count, mut mass, mut rest) = (0, pow(1.0 - probability, trials.into()), uniform);
    while rest > mass && count < trials {
        rest -= mass;
        mass *= probability / (1.0 - probability) * f64::from(trials - count) / f64::from(count + 1);
        count += 1;
    }
    count
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{Batch, mean, standard_deviation};

    #[test]
    fn shares_have_the_multinomial_mean_and_variance() {
        let shares = [0.1, 0.7, 0.0, 0.2];
        let draw = |batch: Batch| {
            let mut streams = batch.streams("test");
            sample(&shares.map(Lanes::splat), 50, &shares.map(|_| streams.uniform()))
        };
        let samples: Vec<Vec<Lanes>> = Batch::cover(1, 32_000).into_iter().map(draw).collect();
        for (age, share) in shares.into_iter().enumerate() {
            let values: Vec<f64> = samples.iter().flat_map(|sample| sample[age].0).collect();
            assert!((mean(&values) - share).abs() < 0.001);
            assert!(
                (standard_deviation(&values).unwrap() - (share * (1.0 - share) / 50.0).sqrt()).abs() < 0.001
            );
        }
    }
}
