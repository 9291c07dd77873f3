//! Confidence intervals, and their calculation from bootstrap estimates.

use crate::estimation::{Quantity, Status};
use crate::math::distributions::{normal_cdf, normal_quantile};
use crate::math::{mean, quantile, standard_deviation};

#[derive(Clone, Debug)]
pub struct Interval {
    /// `normal`, `profile`, `percentile`, `bias-corrected` or `credible`.
    pub kind: &'static str,
    pub quantity: Quantity,
    pub level: f64,
    pub estimate: f64,
    /// The lower and upper confidence limits.
    pub ends: [End; 2],
    pub mean: Option<f64>,
    pub sd: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum End {
    At(f64),
    /// The data do not limit the interval on this side. A bootstrap still gives a value, but a parameter
    /// bound determines it.
    Open(Option<f64>),
}

impl Interval {
    pub(super) fn new(
        kind: &'static str,
        (quantity, estimate): &(Quantity, f64),
        level: f64,
        ends: [End; 2],
    ) -> Self {
        Self { kind, quantity: quantity.clone(), level, estimate: *estimate, ends, mean: None, sd: None }
    }

    pub fn values(&self) -> [Option<f64>; 2] {
        self.ends.map(|end| match end {
            End::At(value) => Some(value),
            End::Open(value) => value,
        })
    }

    pub fn open(&self) -> Option<&'static str> {
        match self.ends {
            [End::At(_), End::At(_)] => None,
            [End::Open(_), End::At(_)] => Some("lower"),
            [End::At(_), End::Open(_)] => Some("upper"),
            [End::Open(_), End::Open(_)] => Some("both"),
        }
    }
}

/// Returns the percentile and bias-corrected bootstrap intervals (Haddon 2011, equations 11.36 and 11.37),
/// or neither if the quantity is undefined in any refit.
///
/// The limits are the sample's quantiles at these probabilities:
///
/// ```text
/// percentile:      Φ(±z)
/// bias-corrected:  Φ(2 z0 ± z)
/// ```
///
/// z = Φ⁻¹((1 + level) / 2), and z0 is Φ⁻¹ of the share of refits below the estimate.
pub fn from_sample(estimate: &(Quantity, f64), mut sample: Vec<(f64, Status)>, level: f64) -> Vec<Interval> {
    if sample.is_empty() || !sample.iter().map(|&(value, _)| value).chain([estimate.1]).all(f64::is_finite) {
        return Vec::new();
    }
    sample.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then((a.1 as u8).cmp(&(b.1 as u8))));
    let values: Vec<f64> = sample.iter().map(|&(value, _)| value).collect();
    let (count, last) = (values.len() as f64, values.len() - 1);
    let below = 0.5
        * (values.partition_point(|&value| value < estimate.1)
            + values.partition_point(|&value| value <= estimate.1)) as f64;
    let bias = normal_quantile(below.clamp(0.5, count - 0.5) / count);
    let end = |z: f64, upper: bool| {
        let (share, value) = (normal_cdf(z), quantile(&values, normal_cdf(z)));
        let tail = if upper {
            &sample[(share * last as f64) as usize..]
        } else {
            &sample[..=(share * last as f64).ceil() as usize]
        };
        let bounded = 2 * tail.iter().filter(|(_, status)| *status == Status::AtBound).count() > tail.len();
        if bounded && values[0] < values[last] { End::Open(Some(value)) } else { End::At(value) }
    };
    let z = normal_quantile(0.5 + 0.5 * level);
    let interval = |(kind, shift): (_, f64)| Interval {
        mean: Some(values[0] + mean(&values.iter().map(|value| value - values[0]).collect::<Vec<_>>())),
        sd: standard_deviation(&values),
        ..Interval::new(kind, estimate, level, [end(shift - z, false), end(shift + z, true)])
    };
    [("percentile", 0.0), ("bias-corrected", 2.0 * bias)].map(interval).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Haddon's example: with 45.9% of the refits below the estimate, z is −0.10295.
    #[test]
    fn bias_correction_moves_the_percentiles() {
        let sample = (0..1000).map(|rank| (f64::from(rank), Status::Converged)).collect();
        let intervals = from_sample(&("r".into(), 458.5), sample, 0.95);
        for (interval, shares) in intervals.iter().zip([[0.025, 0.975], [0.015_16, 0.960_29]]) {
            for (end, share) in interval.values().into_iter().zip(shares) {
                assert!((end.unwrap() / 999.0 - share).abs() < 2e-5, "{end:?}");
            }
        }
    }
}
