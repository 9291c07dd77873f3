//! The process error of a projected stock.

use super::Horizon;
use crate::math::Batch;
use crate::noise::{Deviation, ErrorSettings, Noise, Residuals};
use crate::population::Population;
use crate::problem::Checked;
use crate::units::rounded;

/// The process error of a year acts on the biomass, or on the recruits, at the start of the next year.
pub struct ProcessError {
    noise: Option<Noise>,
    /// Whether the series starts in the last recorded year. It does for a stock from an age-based
    /// assessment, which has no estimate of the recruits of the first projected year.
    starts_a_year_early: bool,
}

impl ProcessError {
    /// `recruitment` holds the residuals of a fitted stock–recruit curve, if there is one.
    pub fn new(
        settings: &Option<ErrorSettings>,
        horizon: &Horizon,
        recruitment: Option<&Residuals>,
    ) -> Checked<Self> {
        let starts_a_year_early = recruitment.is_some();
        let years = horizon.years.start - i32::from(starts_a_year_early)..horizon.years.end;
        let noise = Horizon { years, ..*horizon }.error("process", settings, recruitment)?;
        Ok(Self { noise, starts_a_year_early })
    }

    /// A fitted stock–recruit curve gives the mean recruitment, so a multiplier whose mean is above 1 inflates the stock.
    pub fn warning(&self) -> Option<String> {
        let mean = self.noise.as_ref().filter(|_| self.starts_a_year_early)?.mean_multiplier();
        (mean > 1.01).then(|| {
            format!(
                "with `centre = \"median\"`, simulated recruitment averages {} times the fitted curve, which is already \
                 the mean. The stock will settle above its reference points. Remove `centre` from `errors.process`.",
                rounded(mean, 3)
            )
        })
    }

    /// Returns the error of each projected year, or an empty list if there is no process error. It also
    /// gives `population` the error of its first projected recruits, where it has one.
    pub fn draw(&self, batch: Batch, population: &mut Population) -> Vec<Deviation> {
        let Some(noise) = &self.noise else { return Vec::new() };
        let mut errors = noise.draw(batch.streams("process"));
        if let Some(last_year) = population.history.last_mut().filter(|_| self.starts_a_year_early) {
            last_year.process = errors.remove(0);
        }
        errors
    }
}
