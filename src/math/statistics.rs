//! Summary statistics. Every sample must have at least one value.

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// Returns the sample standard deviation, or `None` for a single value.
pub fn standard_deviation(values: &[f64]) -> Option<f64> {
    let offsets: Vec<f64> = values.iter().map(|value| value - values[0]).collect();
    let centre = mean(&offsets);
    let squares: f64 = offsets.iter().map(|value| (value - centre) * (value - centre)).sum();
    (values.len() > 1).then(|| (squares / (values.len() - 1) as f64).sqrt())
}

/// Returns a quantile of sorted values by linear interpolation, the default in R (type 7) and NumPy.
pub fn quantile(sorted: &[f64], probability: f64) -> f64 {
    let position = probability.clamp(0.0, 1.0) * (sorted.len() - 1) as f64;
    let (below, above) = (sorted[position.floor() as usize], sorted[position.ceil() as usize]);
    below + (above - below) * position.fract()
}

/// Returns a quantile of a mixture of sorted samples, each with a weight for the sample as a whole. The
/// result is the smallest value with that share of the mixture at or below it. For a single sample it is the
/// ordinary quantile.
pub fn weighted_quantile(samples: &[(f64, &[f64])], probability: f64) -> f64 {
    if let [(_, sorted)] = samples {
        return quantile(sorted, probability);
    }
    let total: f64 = samples.iter().map(|(weight, _)| weight).sum();
    let reaches = |limit: f64| {
        let share =
            |sorted: &[f64]| sorted.partition_point(|&value| value <= limit) as f64 / sorted.len() as f64;
        samples.iter().map(|(weight, sorted)| weight * share(sorted)).sum::<f64>() / total
            >= probability.min(1.0) - 1e-12
    };
    // Each round tests the median of the samples' middle candidates, and discards every candidate on the
    // wrong side of it. The time is then nearly proportional to the number of samples.
    let mut candidates: Vec<&[f64]> = samples.iter().map(|&(_, sorted)| sorted).collect();
    let mut smallest = f64::INFINITY;
    while !candidates.is_empty() {
        let mut middles: Vec<f64> = candidates.iter().map(|left| left[left.len() / 2]).collect();
        let pivot = *middles.select_nth_unstable_by(candidates.len() / 2, f64::total_cmp).1;
        let is_enough = pivot.is_nan() || reaches(pivot);
        for left in &mut candidates {
            *left = match is_enough {
                true => &left[..left.partition_point(|value| value.total_cmp(&pivot).is_lt())],
                false => &left[left.partition_point(|value| value.total_cmp(&pivot).is_le())..],
            };
        }
        candidates.retain(|left| !left.is_empty());
        smallest = if is_enough { smallest.min(pivot) } else { smallest };
    }
    smallest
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

    #[test]
    fn a_mixture_of_equal_weights_has_the_order_statistics_of_the_merged_sample() {
        let sample = |i: i32| (0..10).map(|j| f64::from(i % 7 * 3 + j * (1 + i % 3))).collect();
        let samples: Vec<Vec<f64>> = (0..40).map(sample).collect();
        let mixture: Vec<(f64, &[f64])> = samples.iter().map(|sorted| (2.0, &sorted[..])).collect();
        let mut merged = samples.concat();
        merged.sort_by(f64::total_cmp);
        for (rank, &value) in merged.iter().enumerate() {
            assert_eq!(weighted_quantile(&mixture, (rank + 1) as f64 / 400.0), value);
        }
    }
}
