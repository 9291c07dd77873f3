//! The process error of a projected stock.

use super::settings::Horizon;
use crate::math::Batch;
use crate::noise::{Deviation, ErrorSettings, Noise, Residuals};
use crate::population::Population;
use crate::problem::Checked;
use crate::units::rounded;

/// The process error of a year acts on the biomass, or on the recruits, at the start of the next year.
pub struct ProcessError {
    noise: Option<Noise>,
    /// If true, the error series starts in the last recorded year. This applies to a stock from an age-based
    /// assessment, which has no estimate of recruitment in the first projected year.
    starts_a_year_early: bool,
}

impl ProcessError {
    /// Builds the process error. `recruitment` holds the residuals of a fitted stock–recruit curve, if there
    /// is one.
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

    /// Returns a warning if the recruitment multiplier has a mean above 1.01. A fitted stock–recruit curve
    /// already gives mean recruitment, so such a multiplier inflates the stock.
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

    /// Returns the process error of each projected year, or an empty list if there is none. If the series
    /// starts a year early, its first value is applied to the last recorded year of `population`.
    pub fn draw(&self, batch: Batch, population: &mut Population) -> Vec<Deviation> {
        let Some(noise) = &self.noise else { return Vec::new() };
        let mut errors = noise.draw(batch.streams("process"));
        if let Some(last_year) = population.history.last_mut().filter(|_| self.starts_a_year_early) {
            last_year.process = errors.remove(0);
        }
        errors
    }
}
