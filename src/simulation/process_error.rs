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
    is_a_table: bool,
}

/// What is known about the recruitment of an age-structured stock.
#[derive(Clone, Copy)]
pub struct Recruits<'a> {
    /// The residuals of a fitted stock–recruit curve.
    pub residuals: Option<&'a Residuals>,
    /// Whether the stock comes from an assessment, which has no estimate of the first projected year's recruits.
    pub first_are_unknown: bool,
    pub has_history: bool,
}

impl<'a> Recruits<'a> {
    pub fn fitted(residuals: &'a Residuals) -> Self {
        Self { residuals: Some(residuals), first_are_unknown: true, has_history: true }
    }
}

impl ProcessError {
    /// Builds the process error. `recruits` is `None` for a stock without ages.
    pub fn new(
        settings: &Option<ErrorSettings>,
        horizon: &Horizon,
        recruits: Option<Recruits>,
    ) -> Checked<Self> {
        let is_a_table = settings.as_ref().is_some_and(ErrorSettings::is_a_table);
        let starts_a_year_early = recruits
            .is_some_and(|recruits| recruits.first_are_unknown || (is_a_table && recruits.has_history));
        // A table of recruitment multipliers is dated by the year in which the recruits enter.
        let first_year = horizon.years.start - i32::from(starts_a_year_early)
            + i32::from(is_a_table && recruits.is_some());
        let residuals = recruits.and_then(|recruits| recruits.residuals);
        let noise = Horizon { years: first_year..horizon.years.end, ..*horizon }
            .error("process", settings, residuals)?;
        Ok(Self { noise, starts_a_year_early, is_a_table })
    }

    pub fn is_absent(&self) -> bool {
        self.noise.is_none()
    }

    /// Returns a warning if the recruitment multiplier has a mean above 1.01. A fitted stock–recruit curve
    /// already gives mean recruitment, so such a multiplier inflates the stock.
    pub fn warning(&self) -> Option<String> {
        let mean =
            self.noise.as_ref().filter(|_| self.starts_a_year_early && !self.is_a_table)?.mean_multiplier();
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
