//! The lowest and highest values that pass a check or meet an objective.

use crate::problem::{Checked, Problem};
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Bounds {
    /// The lowest value that passes.
    pub at_least: Option<f64>,
    /// The highest value that passes.
    pub at_most: Option<f64>,
}

impl Bounds {
    /// Returns the distance from a value to the nearest limit, with an allowance for rounding. The distance
    /// is negative if the value is outside the limits or missing.
    pub fn slack(self, value: Option<f64>) -> f64 {
        let Some(value) = value else { return f64::MIN };
        let margins = [self.at_least.map(|low| value - low), self.at_most.map(|high| high - value)];
        margins.into_iter().flatten().fold(f64::MAX, f64::min) + 1e-14 * value.abs()
    }

    /// Validates the limits. If `is_a_share` is true, they must lie between 0 and 1.
    pub fn checked(self, is_a_share: bool) -> Checked<Self> {
        match (self.at_least, self.at_most) {
            (None, None) => Err(Problem::new("no limit is given", "give `at_least`, `at_most` or both")),
            (Some(low), Some(high)) if low > high => {
                Err(Problem::new("`at_least` is above `at_most`", "swap them").at("at_least"))
            }
            (low, high)
                if is_a_share && [low, high].iter().flatten().any(|limit| !(0.0..=1.0).contains(limit)) =>
            {
                Err(Problem::new(
                    "the metric is a share, so its limits must be between 0 and 1",
                    "write 60% as 0.6",
                ))
            }
            _ => Ok(self),
        }
    }
}
