//! Diagnostics of a fit: residual tests, retrospective analysis, hindcasting and likelihood ratio tests.

use super::estimator::ErrorSource;
use super::fit::Fit;
use super::parameter::Parameter;
use crate::data::{Data, Index, Observations};
use crate::math::distributions::{chi_squared_upper_tail, runs_at_most};
use crate::math::{ln, mean};
use crate::noise::{FittedPoint, Residuals, Scale};
use crate::population::{Catchability, Conditions};
use crate::units::Year;
use rayon::prelude::*;

/// The quantities by which ICES judges an assessment by age.
pub const STOCK_SUMMARY: [&str; 3] = ["spawning_biomass", "f_bar", "recruits"];

/// A residual more than this many standard deviations from zero is an outlier.
const OUTLIER: f64 = 3.0;

/// Returns the outliers, with their standardised residuals.
pub fn outliers(residuals: &Residuals) -> Vec<(&FittedPoint, f64)> {
    let sigma = residuals.sigma();
    let standardised = residuals.points.iter().map(|point| (point, point.pearson(residuals.scale) / sigma));
    standardised.filter(|(_, z)| z.abs() > OUTLIER).collect()
}

/// The one-sided runs test (Wald and Wolfowitz 1940) for too few runs in the signs of the residuals, summed
/// by year.
pub struct Runs {
    pub runs: usize,
    pub p_value: f64,
}

impl Runs {
    pub fn of(residuals: &Residuals) -> Self {
        let years = residuals.points.chunk_by(|a, b| a.year == b.year);
        let yearly_sums = years.map(|year| {
            year.iter()
                .map(|point| {
                    point.residual(residuals.scale)
                        / if residuals.scale == Scale::Additive { point.observed } else { 1.0 }
                })
                .sum::<f64>()
        });
        let signs: Vec<bool> = yearly_sums.filter(|sum| sum.abs() > 1e-9).map(|sum| sum > 0.0).collect();
        let (runs, above) =
            (signs.chunk_by(|a, b| a == b).count(), signs.iter().filter(|&&above| above).count());
        Self { runs, p_value: runs_at_most(runs, above, signs.len() - above) }
    }
}

/// One peel of a retrospective analysis: a fit to the data up to and including an earlier year.
pub struct Peel {
    pub last_year: Year,
    /// The fit, or `None` if it failed.
    pub fit: Option<Fit>,
}

/// An observed index value, and its prediction from the peel that ends in the previous year.
pub struct Hindcast {
    pub index: usize,
    pub year: Year,
    pub observed: f64,
    pub predicted: f64,
    /// The naive prediction: the last value in the peel's data.
    pub naive: f64,
}

pub struct Retrospective<'a> {
    full: &'a Fit,
    recorded: &'a Observations,
    pub peels: Vec<Peel>,
}

impl<'a> Retrospective<'a> {
    pub fn new(full: &'a Fit, recorded: &'a Observations, peels: Year) -> Self {
        let peel = |years: Year| {
            let last_year = recorded.all().next_year() - 1 - years;
            Peel { last_year, fit: Fit::new(&full.estimator, recorded.peeled(last_year)) }
        };
        Self { full, recorded, peels: (1..=peels).into_par_iter().map(peel).collect() }
    }

    /// Returns Mohn's rho (Mohn 1999): the mean over peels of (peel − full)/full in each peel's last year of
    /// catch. As in SAM, the quantities of `STOCK_SUMMARY` use the last year that the peel estimates.
    pub fn mohns_rho(&self, quantity: &str) -> Option<f64> {
        let error = |peel: &Peel| {
            let fit = peel.fit.as_ref()?;
            let year = if STOCK_SUMMARY.contains(&quantity) {
                fit.all(quantity).last()?.0.year?
            } else {
                peel.last_year
            };
            Some(fit.in_year(quantity, year)? / self.full.in_year(quantity, year)? - 1.0)
        };
        let errors: Vec<f64> =
            self.peels.iter().filter_map(error).filter(|error| error.is_finite()).collect();
        (!errors.is_empty()).then(|| mean(&errors))
    }

    /// Returns the one-year-ahead hindcasts, sorted by series and year. Each uses the recorded catch of its
    /// year.
    pub fn hindcasts(&self, data: &Data) -> Vec<Hindcast> {
        let of_peel = |peel: &Peel| {
            let (fit, available, year) =
                (peel.fit.as_ref()?, self.recorded.peeled(peel.last_year), peel.last_year + 1);
            let dynamics = fit.estimator.dynamics()?;
            let harvest = dynamics
                .assess(available, &fit.solution.at)
                .stock
                .advance(&self.recorded.all().catch_in(year).into(), &Conditions::EXPECTED);
            let catchability = dynamics.population(available, &fit.solution.at).catchability;
            let hindcast = |(index, (series, q)): (usize, (&Index, Option<Catchability>))| {
                // The peel needs three values of an index to estimate its q.
                let (place, q) = (
                    series
                        .records
                        .iter()
                        .position(|record| record.year == year)
                        .filter(|&place| place >= 3)?,
                    q?,
                );
                let level = if fit.error_source == ErrorSource::Observation {
                    harvest.expected(series)
                } else {
                    harvest.start_biomass
                };
                let predicted = q.expect(series, q.in_year(year), level).first();
                // A value that the peel was fitted to cannot test its skill.
                let is_fitted = fit
                    .residuals_of(index)
                    .and_then(|residuals| residuals.points.last())
                    .is_some_and(|point| point.year == year);
                let known = !is_fitted && q.periods.iter().all(|period| period.from != year);
                (known && predicted > 0.0).then(|| Hindcast {
                    index,
                    year,
                    observed: series.records[place].value,
                    predicted,
                    naive: series.records[place - 1].value,
                })
            };
            Some(data.indices.iter().zip(catchability).enumerate().filter_map(hindcast).collect::<Vec<_>>())
        };
        let mut hindcasts: Vec<Hindcast> = self.peels.iter().filter_map(of_peel).flatten().collect();
        hindcasts.sort_by_key(|hindcast| (hindcast.index, hindcast.year));
        hindcasts
    }
}

/// Returns the mean absolute scaled error (MASE; Hyndman and Koehler 2006): the mean absolute log error of
/// the hindcasts, divided by that of the naive prediction.
pub fn mase(hindcasts: &[Hindcast]) -> Option<f64> {
    let total = |forecast: fn(&Hindcast) -> f64| {
        hindcasts.iter().map(|hindcast| ln(hindcast.observed / forecast(hindcast)).abs()).sum::<f64>()
    };
    Some(total(|hindcast| hindcast.predicted) / total(|hindcast| hindcast.naive))
        .filter(|mase| mase.is_finite())
}

pub struct LikelihoodRatio {
    pub statistic: f64,
    pub degrees: usize,
    pub p_value: f64,
}

impl LikelihoodRatio {
    /// Returns the likelihood ratio test, with the statistic 2 (ln L of `fuller` − ln L of `simpler`).
    /// Returns `None` unless `simpler` is `fuller` with some parameters fixed and neither has priors.
    pub fn of(simpler: &Fit, fuller: &Fit) -> Option<Self> {
        let (simpler_parameters, fuller_parameters) =
            (simpler.estimator.parameters(), fuller.estimator.parameters());
        let value = |fit: &Fit, parameter: &Parameter| {
            fit.estimates
                .iter()
                .find(|(quantity, _)| *quantity == parameter.quantity)
                .map(|&(_, value)| value)
        };
        let is_fitted_in = |parameters: &[Parameter], parameter: &Parameter| {
            parameters.iter().any(|other| other.quantity == parameter.quantity && other.is_fitted())
        };
        let has_same_value = |parameter: &Parameter| {
            value(simpler, parameter)
                .zip(value(fuller, parameter))
                .is_some_and(|(a, b)| (a - b).abs() <= 1e-9 * b.abs())
        };
        let family = |fit: &Fit| fit.estimator.likelihood_model()?.family();
        let nested = family(simpler)? == family(fuller)?
            && simpler.estimator.indices() == fuller.estimator.indices()
            && simpler_parameters.iter().chain(fuller_parameters).all(|parameter| parameter.prior.is_none())
            && simpler_parameters.iter().all(|parameter| {
                if parameter.is_fitted() {
                    is_fitted_in(fuller_parameters, parameter)
                } else {
                    is_fitted_in(fuller_parameters, parameter)
                        || !parameter.is_fixed()
                        || has_same_value(parameter)
                }
            })
            && fuller_parameters.iter().all(|parameter| !parameter.is_fixed() || has_same_value(parameter));
        let degrees = fuller
            .fitted_parameters
            .checked_sub(simpler.fitted_parameters)
            .filter(|&degrees| nested && degrees > 0)?;
        // Bounds can exclude the simpler model's estimates from the fuller model. The models are then not
        // nested, and the statistic can be negative.
        let statistic = Some(2.0 * (fuller.log_likelihood - simpler.log_likelihood))
            .filter(|&statistic| statistic > -0.1)?
            .max(0.0);
        Some(Self { statistic, degrees, p_value: chi_squared_upper_tail(statistic, degrees) })
    }
}
