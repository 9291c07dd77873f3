//! Error structures for process error, observation error and implementation error. The closed loop,
//! projections and the bootstrap all draw their deviations from them.

mod arima;
mod autoregressive;
mod deviation;
mod gaussian;
pub mod multinomial;
mod process;
mod resampled;
mod residuals;
mod table;
#[cfg(test)]
mod tests;
mod uncertain;

pub use deviation::Deviation;
pub use process::{Centre, Target};
pub use residuals::Scale;
pub use residuals::{FittedPoint, Residuals};
pub use uncertain::{Distribution, DrawnParameter, Uncertain};

use crate::data::{ColumnSettings, Reader};
use crate::error::Result;
use crate::math::{Lanes, Streams, exp, vectorised};
use crate::noise::process::Process;
use crate::problem::{Checked, Problem};
use crate::units::Change;
use schemars::JsonSchema;
use serde::Deserialize;

/// An error structure. It gives a series x; a value is multiplied by exp(x), or x is added to it.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct ErrorSettings {
    #[serde(flatten)]
    pub kind: Kind,
    /// Whether the multiplier's "mean" or "median" is 1. By default the median for an index, and the mean otherwise.
    pub centre: Option<Centre>,
    /// A constant relative bias, in addition to the random error: 0.1 makes every value 10% larger.
    pub bias: Option<Change>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Kind {
    /// Multiplies the value by exp(x), where x is normal with an optional lag-1 autocorrelation.
    Lognormal(autoregressive::Settings),
    /// Adds x to the value, where x is normal with an optional lag-1 autocorrelation.
    Normal(autoregressive::Settings),
    /// An ARIMA process, given or fitted to the residuals.
    Arima(arima::Settings),
    /// Resamples the fit's residuals.
    Residuals(resampled::Settings),
    /// Resamples the fit's Pearson residuals, and rescales each to the weight of the point that receives it.
    Pearson(resampled::Settings),
    /// Multipliers by `year` and `replicate` from a table, which are applied as they stand.
    Table(ColumnSettings),
}

/// An error structure, ready to draw for one target.
pub struct Noise {
    process: Box<dyn Process>,
    scale: Scale,
    /// The bias correction that is added to x in each year. It is zero unless the multiplier is centred on
    /// its mean.
    shifts: Vec<f64>,
    bias: f64,
    deterministic: bool,
}

impl ErrorSettings {
    pub fn pearson() -> Self {
        Self { kind: Kind::Pearson(resampled::Settings::default()), centre: None, bias: None }
    }

    /// Returns the AR(1) error of a fitted series, with the autocorrelation of its residuals. Without `sigma`, that too
    /// comes from the residuals.
    pub fn fitted(sigma: Option<f64>, residuals: Option<&Residuals>) -> Self {
        let settings = autoregressive::Settings::fitted(sigma, residuals.is_some());
        let is_additive = residuals.is_some_and(|residuals| residuals.scale == Scale::Additive);
        Self {
            kind: if is_additive { Kind::Normal(settings) } else { Kind::Lognormal(settings) },
            centre: None,
            bias: None,
        }
    }

    pub fn is_a_table(&self) -> bool {
        matches!(self.kind, Kind::Table(_))
    }

    /// Reads the table of multipliers, if there is one.
    pub fn load(&mut self, key: &[&str], reader: &mut Reader) -> Result<()> {
        if let Kind::Table(column) = &mut self.kind { column.load(key, reader).map(drop) } else { Ok(()) }
    }

    pub fn build(&self, target: &Target) -> Checked<Noise> {
        let scale = match self.kind {
            Kind::Lognormal(_) | Kind::Table(_) => Scale::Multiplicative,
            Kind::Normal(_) => Scale::Additive,
            _ => target.pooled.map_or(Scale::Multiplicative, |residuals| residuals.scale),
        };
        if scale == Scale::Additive && self.centre.is_some() {
            return Err(Problem::no_effect("centre", "this error is additive, so its mean and median agree"));
        }
        if self.is_a_table() && self.centre.is_some() {
            return Err(Problem::no_effect("centre", "the multipliers of a table are applied as they stand"));
        }
        if self.bias.is_some_and(|bias| bias.0 > 2.0) {
            return Err(
                Problem::new("`bias` is a share, and this one is over 200%", "write 10% as 0.1").at("bias")
            );
        }
        let process: Box<dyn Process> = match &self.kind {
            Kind::Lognormal(settings) | Kind::Normal(settings) => Box::new(settings.build(target, scale)?),
            Kind::Arima(settings) => Box::new(settings.build(target, scale)?),
            Kind::Residuals(settings) => Box::new(settings.build(target, false)?),
            Kind::Pearson(settings) => Box::new(settings.build(target, true)?),
            Kind::Table(column) => Box::new(table::build(column, target)?),
        };
        let variances = process.variances();
        if scale == Scale::Multiplicative && !variances.iter().all(|&variance| variance <= 100.0) {
            let message = "this error's standard deviation exceeds 10 on the log scale, a factor of 22,000";
            let fix = "give `sigma` on the log scale, where 0.2 is about 20%; or check for a tiny weight, or differencing over many years";
            return Err(Problem::new(message, fix).at("kind"));
        }
        let centred = scale == Scale::Multiplicative
            && !self.is_a_table()
            && self.centre.unwrap_or(target.default_centre) == Centre::Mean;
        let shifts = if centred {
            process.ln_mean_multipliers().iter().map(|ln_mean| -ln_mean).collect()
        } else {
            vec![0.0; variances.len()]
        };
        Ok(Noise {
            process,
            scale,
            shifts,
            bias: self.bias.map_or(0.0, |bias| bias.0),
            deterministic: variances.iter().all(|&variance| variance == 0.0),
        })
    }
}

impl Noise {
    /// Draws a deviation for each year of the target.
    pub fn draw(&self, mut streams: Streams) -> Vec<Deviation> {
        let series = self.process.draw(&mut streams);
        let mut deviations =
            vec![Deviation { factor: (1.0 + self.bias).into(), offset: Lanes::ZERO }; series.len()];
        vectorised(
            #[inline(always)]
            || {
                for ((deviation, &x), &shift) in deviations.iter_mut().zip(&series).zip(&self.shifts) {
                    match self.scale {
                        Scale::Multiplicative => deviation.factor *= (x + shift).exp(),
                        Scale::Additive => deviation.offset = x,
                    }
                }
            },
        );
        deviations
    }

    /// Returns the mean of the first random multiplier, apart from any bias or drift.
    pub fn mean_multiplier(&self) -> f64 {
        let first_random = self.process.variances().iter().position(|&variance| variance > 0.0);
        match (self.scale, first_random) {
            (Scale::Multiplicative, Some(year)) => {
                exp(self.process.ln_mean_multipliers()[year] + self.shifts[year])
            }
            _ => 1.0,
        }
    }

    /// Returns true if the error has zero variance, so that every replicate gets the same deviations.
    pub fn is_deterministic(&self) -> bool {
        self.deterministic
    }
}
