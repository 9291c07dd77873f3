//! The process error of a projected stock.

use super::settings::Horizon;
use super::variability::{lognormal_errors, smoothed_recruitment};
use crate::math::Batch;
use crate::noise::{Deviation, ErrorSettings, Noise, Residuals};
use crate::population::{FittedErrors, Population};
use crate::problem::Checked;
use crate::units::rounded;

pub const OMITTED_PROCESS_ERROR: &str = "the fit estimates process error, but none is simulated, so the risks will look smaller than they are. Set `errors = \"fitted\"`.";

/// The process error of a year acts on the biomass, or on the recruits, at the start of the next year.
pub struct ProcessError {
    source: Source,
    /// The number of errors in the series.
    years: usize,
    /// If true, the error series starts in the last recorded year. This applies to a stock from an age-based
    /// assessment, which has no estimate of recruitment in the first projected year.
    starts_a_year_early: bool,
    is_a_table: bool,
}

enum Source {
    None,
    Given(Noise),
    /// The error in biomass at each replicate's own parameters.
    FittedBiomass,
    /// Each replicate's own recruitment residuals, resampled with kernel smoothing.
    SmoothedRecruitment,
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
        Ok(Self {
            source: noise.map_or(Source::None, Source::Given),
            years: (horizon.years.end - first_year) as usize,
            starts_a_year_early,
            is_a_table,
        })
    }

    pub fn fitted_biomass(horizon: &Horizon) -> Self {
        Self {
            source: Source::FittedBiomass,
            years: horizon.years.len(),
            starts_a_year_early: false,
            is_a_table: false,
        }
    }

    pub fn smoothed_recruitment(horizon: &Horizon) -> Self {
        Self {
            source: Source::SmoothedRecruitment,
            years: horizon.years.len() + 1,
            starts_a_year_early: true,
            is_a_table: false,
        }
    }

    /// Returns whether `draw` needs the errors of each replicate's own parameters.
    pub fn needs_fitted_errors(&self) -> bool {
        matches!(self.source, Source::FittedBiomass | Source::SmoothedRecruitment)
    }

    pub fn is_absent(&self) -> bool {
        matches!(self.source, Source::None)
    }

    /// Returns a warning if the recruitment multiplier has a mean above 1.01. A fitted stock–recruit curve
    /// already gives mean recruitment, so such a multiplier inflates the stock.
    pub fn warning(&self) -> Option<String> {
        let Source::Given(noise) = &self.source else { return None };
        let mean = noise.mean_multiplier();
        (self.starts_a_year_early && !self.is_a_table && mean > 1.01).then(|| {
            format!(
                "with `centre = \"median\"`, simulated recruitment averages {} times the fitted curve, which is already \
                 the mean. The stock will settle above its reference points. Remove `centre` from `errors.process`.",
                rounded(mean, 3)
            )
        })
    }

    /// Returns the process error of each projected year, or an empty list if there is none. If the series
    /// starts a year early, its first value is applied to the last recorded year of `population`.
    pub fn draw(
        &self,
        batch: Batch,
        population: &mut Population,
        fitted: Option<&FittedErrors>,
    ) -> Vec<Deviation> {
        let mut errors = match (&self.source, fitted) {
            (Source::Given(noise), _) => noise.draw(batch.streams("process")),
            (Source::SmoothedRecruitment, Some(fitted)) => smoothed_recruitment(fitted, self.years, batch),
            (Source::FittedBiomass, Some(FittedErrors { biomass: Some(errors), .. })) => lognormal_errors(
                errors.process_mean,
                errors.process_sigma,
                self.years,
                batch.streams("process"),
            ),
            _ => return Vec::new(),
        };
        if let Some(last_year) = population.history.last_mut().filter(|_| self.starts_a_year_early) {
            last_year.process = errors.remove(0);
        }
        errors
    }
}
