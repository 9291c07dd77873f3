//! The interface of an error structure, and the series that it is applied to.

use super::residuals::Residuals;
use crate::data::Age;
use crate::math::{Lanes, Streams};
use crate::problem::{Checked, Problem};
use crate::units::Year;
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub enum Centre {
    Mean,
    Median,
}

/// The series that an error structure applies to.
pub struct Target<'a> {
    pub first_year: Year,
    /// The age of the series, if it has one.
    pub age: Option<Age>,
    /// The weight of each year from `first_year`, or `None` for a year without a value.
    pub weights: &'a [Option<f64>],
    /// The residuals of the series, if it was fitted.
    pub residuals: Option<&'a Residuals>,
    /// The pooled residuals of the series' data source, which may have a series for each age. They give the
    /// estimate of `sigma`, and the pool for resampling.
    pub pooled: Option<&'a Residuals>,
    pub default_centre: Centre,
}

/// Returns the residuals, or an error that says that `key` needs them, with `instead` as its fix.
pub(super) fn needed<'a>(
    residuals: Option<&'a Residuals>,
    key: &str,
    instead: &str,
) -> Checked<&'a Residuals> {
    residuals.ok_or_else(|| {
        Problem::new(format!("{key} needs residuals, and only a series that was fitted has them"), instead)
    })
}

/// A stochastic process that generates the series x.
pub(super) trait Process: Send + Sync {
    /// Draws x for each year of the target. Adding later years never changes the draws of earlier ones.
    fn draw(&self, streams: &mut Streams) -> Vec<Lanes>;

    fn variances(&self) -> Vec<f64>;

    /// Returns `ln E[exp(x)]` for each year, apart from any drift. For a normal x it is half the variance,
    /// the lognormal bias correction.
    fn ln_mean_multipliers(&self) -> Vec<f64> {
        self.variances().iter().map(|variance| 0.5 * variance).collect()
    }
}
