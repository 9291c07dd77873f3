//! Intervals, and how a sample of estimates gives them.

use crate::estimation::Quantity;
use crate::math::{mean, quantile, standard_deviation};

#[derive(Clone, Debug)]
pub struct Interval {
    /// `normal`, `profile`, `percentile` or `bias-corrected`.
    pub kind: &'static str,
    pub quantity: Quantity,
    pub level: f64,
    pub estimate: f64,
    /// `None` where the interval does not close.
    pub lower: Option<f64>,
    pub upper: Option<f64>,
    pub mean: Option<f64>,
    pub sd: Option<f64>,
}

pub fn from_sample(
    (quantity, estimate): &(Quantity, f64),
    mut sample: Vec<f64>,
    level: f64,
) -> Vec<Interval> {
    sample.sort_by(f64::total_cmp);
    vec![Interval {
        kind: "percentile",
        quantity: quantity.clone(),
        level,
        estimate: *estimate,
        lower: Some(quantile(&sample, 0.5 - 0.5 * level)),
        upper: Some(quantile(&sample, 0.5 + 0.5 * level)),
        mean: Some(mean(&sample)),
        sd: standard_deviation(&sample),
    }]
}
