//! Summaries of samples, none of which may be empty.

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The sample standard deviation, which a single value does not have.
pub fn standard_deviation(values: &[f64]) -> Option<f64> {
    let offsets: Vec<f64> = values.iter().map(|value| value - values[0]).collect();
    let centre = mean(&offsets);
    let squares: f64 = offsets.iter().map(|value| (value - centre) * (value - centre)).sum();
    (values.len() > 1).then(|| (squares / (values.len() - 1) as f64).sqrt())
}

/// A quantile of sorted values, as R and NumPy interpolate it by default.
pub fn quantile(sorted: &[f64], probability: f64) -> f64 {
    let position = probability.clamp(0.0, 1.0) * (sorted.len() - 1) as f64;
    let (below, above) = (sorted[position.floor() as usize], sorted[position.ceil() as usize]);
    below + (above - below) * position.fract()
}

/// A quantile of a mixture of sorted samples, each with a weight for the sample as a whole.
/// One sample gives its ordinary quantile.
pub fn weighted_quantile(samples: &[(f64, &[f64])], probability: f64) -> f64 {
    let total: f64 = samples.iter().map(|(weight, _)| weight).sum();
    let share_up_to = |limit: f64| -> f64 {
        let share =
            |sorted: &[f64]| sorted.partition_point(|&value| value <= limit) as f64 / sorted.len() as f64;
        samples.iter().map(|(weight, sorted)| weight * share(sorted)).sum::<f64>() / total
    };
    match samples {
        [(_, sorted)] => quantile(sorted, probability),
        // The smallest value with that share at or below it.
        _ => samples
            .iter()
            .filter_map(|(_, sorted)| {
                sorted.get(sorted.partition_point(|&value| share_up_to(value) < probability.min(1.0) - 1e-12))
            })
            .fold(f64::INFINITY, |least, &value| least.min(value)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_interpolate_and_mixtures_follow_their_weights() {
        assert_eq!(quantile(&[1.0, 2.0, 4.0, 8.0], 0.5), 3.0);
        let (low, high) = ([1.0, 2.0, 3.0, 4.0], [10.0, 20.0, 30.0, 40.0]);
        assert_eq!(weighted_quantile(&[(3.0, &low), (1.0, &high)], 0.5), 3.0);
        assert_eq!(weighted_quantile(&[(1.0, &low), (3.0, &high)], 0.5), 20.0);
        assert_eq!(weighted_quantile(&[(1.0, &low), (3.0, &high)], 1.0), 40.0);
    }
}
