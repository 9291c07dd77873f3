//! The random variation of an operating model that comes from a state-space or cohort model.

use super::context::Context;
use super::series::SimulatedSeries;
use super::settings::OperatingModelSettings;
use crate::math::{Batch, Lanes, Streams, quantile, standard_deviation};
use crate::noise::Deviation;
use crate::population::{FittedErrors, Population, ResampledYears, YearVariation};
use crate::problem::{Checked, Problem};
use crate::units::Year;
use std::ops::RangeInclusive;

/// The number of last years that a state-space model's biology and selectivity are resampled from by default.
const RESAMPLED_YEARS: Year = 5;

/// What varies from year to year, besides recruitment.
pub struct Variability {
    has_survival_error: bool,
    resampled_years: Option<RangeInclusive<Year>>,
}

impl OperatingModelSettings {
    /// `errors` are those of the best fit, if the model comes from an assessment by age.
    pub(super) fn variability(
        &self,
        Context { horizon, .. }: Context,
        base: &Population,
        errors: Option<&FittedErrors>,
    ) -> Checked<Variability> {
        let has_survival_error =
            self.errors.fitted && errors.is_some_and(|errors| !errors.survival.is_empty());
        let (first, last) = (base.first_year, horizon.years.start - 1);
        let resampled_years = match self.resampled_years.as_deref() {
            None => has_survival_error.then(|| (last + 1 - RESAMPLED_YEARS).max(first)..=last),
            Some(_) if errors.is_none() => {
                return Err(Problem::no_effect(
                    "resampled_years",
                    "this operating model does not come from a fit of SAM or of a cohort model",
                ));
            }
            Some([]) => None,
            Some(&[from, to]) if first <= from.0 && from.0 <= to.0 && to.0 <= last => Some(from.0..=to.0),
            Some(_) => {
                let fix = format!("give [first, last] from {first} to {last}, or [] for none");
                return Err(
                    Problem::new("these are not years of the fitted catch", fix).at("resampled_years")
                );
            }
        };
        Ok(Variability { has_survival_error, resampled_years })
    }
}

impl Variability {
    /// Returns the variation of each projected year, or nothing if there is none. Survival errors have a median of 1.
    pub fn draw(
        &self,
        errors: &FittedErrors,
        Context { horizon, .. }: Context,
        batch: Batch,
    ) -> Vec<YearVariation> {
        if !self.has_survival_error && self.resampled_years.is_none() {
            return Vec::new();
        }
        let (mut survival, mut resampling) = (batch.streams("survival"), batch.streams("resampled years"));
        let mut pick = |years: &RangeInclusive<Year>| {
            Lanes::from_fn(|lane| {
                f64::from(*years.start()) + resampling.pick(lane, years.clone().count()) as f64
            })
        };
        let in_year = |year: Year| {
            let sigmas =
                errors.survival.iter().filter(|_| self.has_survival_error && year >= errors.survival_from);
            YearVariation {
                survival: sigmas.map(|&sigma| (sigma * survival.normal()).fast_exp()).collect(),
                resampled: self.resampled_years.clone().map(|choices| ResampledYears {
                    biology: pick(&choices),
                    selectivity: pick(&choices),
                    choices,
                }),
            }
        };
        horizon.years.clone().map(in_year).collect()
    }
}

/// Returns the observation errors of one series in each year from `first_year`, with a median of 1. The series of one
/// source share their random numbers, which correlates their errors.
pub fn observation_errors(
    errors: &FittedErrors,
    &SimulatedSeries { index, first_year, ref weights, .. }: &SimulatedSeries,
    Context { data, horizon, .. }: Context,
    batch: Batch,
) -> Vec<Deviation> {
    let years = data.first_year..horizon.years.end;
    let (mut totals, mut additional_sigma) = (vec![Lanes::ZERO; years.len()], None);
    for source in &errors.observation {
        let Some(row) = source.series.iter().position(|&series| series == index) else { continue };
        additional_sigma = source.adds_known_variance.then_some(source.root[row][row]);
        for (&series, &loading) in source.series.iter().zip(&source.root[row]) {
            let mut streams = batch.streams(&data.purpose("observation", series));
            totals.iter_mut().for_each(|total| *total += loading * streams.normal());
        }
    }
    let weighted = |(&total, weight): (&Lanes, &Option<f64>)| {
        let weight = weight.unwrap_or(1.0);
        let error = additional_sigma
            .map_or(total / weight.sqrt(), |sigma| total * (1.0 + 1.0 / (weight * sigma.squared())).sqrt());
        Deviation::multiplying(error.fast_exp())
    };
    totals[(first_year - years.start) as usize..].iter().zip(weights).map(weighted).collect()
}

/// Returns independent multipliers whose logarithms are normal.
pub fn lognormal_errors(mean: Lanes, sigma: Lanes, years: usize, mut streams: Streams) -> Vec<Deviation> {
    (0..years).map(|_| Deviation::multiplying((mean + sigma * streams.normal()).fast_exp())).collect()
}

/// Returns recruitment multipliers from a kernel density estimate of each lane's own residuals. Each is a resampled
/// residual plus normal noise, whose standard deviation is Silverman's (1986) bandwidth.
pub fn smoothed_recruitment(errors: &FittedErrors, years: usize, batch: Batch) -> Vec<Deviation> {
    let (residuals, mut streams) = (&errors.recruitment, batch.streams("process"));
    let bandwidth = Lanes::from_fn(|lane| {
        let mut values: Vec<f64> = residuals.iter().map(|residual| residual[lane]).collect();
        values.sort_by(f64::total_cmp);
        let spread = standard_deviation(&values)
            .unwrap_or(0.0)
            .min((quantile(&values, 0.75) - quantile(&values, 0.25)) / 1.34);
        0.9 * spread * crate::math::pow(values.len() as f64, -0.2)
    });
    let draw = |_| {
        let resampled = Lanes::from_fn(|lane| residuals[streams.pick(lane, residuals.len())][lane]);
        Deviation::multiplying((resampled + bandwidth * streams.normal()).fast_exp())
    };
    (0..years).map(draw).collect()
}
