//! The work on the recorded data: the fits' tables, and their uncertainty.

use super::{Journal, Prepared};
use crate::error::{Error, Result};
use crate::estimation::{Fit, Quantity};
use crate::problem::Problem;
use crate::results::tables::{self, Warning};
use crate::scenario::Plan;
use crate::uncertainty::{Draws, Interval};
use crate::units::{counted, percent};

pub fn write_fits(plan: &Plan, prepared: &Prepared, journal: &mut Journal) -> Result<()> {
    let fits = || prepared.fits.iter();
    journal.folder.table(fits().map(|(name, fit)| tables::Fit {
        estimator: name.clone(),
        status: fit.status().name().into(),
        observations: fit.residuals.iter().map(|residuals| residuals.points.len()).sum(),
        parameters: fit.fitted_parameters(),
    }))?;
    journal.folder.table(fits().flat_map(|(name, fit)| estimate_rows(name, fit)))?;
    journal.folder.table(fits().flat_map(|(name, fit)| residual_rows(plan, name, fit)))
}

fn estimate_rows(name: &str, fit: &Fit) -> Vec<tables::Estimate> {
    let overall =
        [(Quantity::named("log_likelihood"), fit.log_likelihood), (Quantity::named("aic"), fit.aic())];
    let row = |(quantity, value): &(Quantity, f64)| tables::Estimate {
        estimator: name.into(),
        quantity: quantity.name.into(),
        series: quantity.series.clone().unwrap_or_default(),
        year: quantity.year,
        age: quantity.age,
        value: *value,
    };
    overall.iter().chain(&fit.estimates).filter(|(_, value)| value.is_finite()).map(row).collect()
}

fn residual_rows(plan: &Plan, name: &str, fit: &Fit) -> Vec<tables::Residual> {
    let mut rows = Vec::new();
    for (index, residuals) in fit.estimator.indices().into_iter().zip(&fit.residuals) {
        let sigma = residuals.sigma();
        rows.extend(residuals.points.iter().map(|point| tables::Residual {
            estimator: name.into(),
            series: plan.data.indices[index].name.clone(),
            year: point.year,
            age: None,
            observed: point.observed,
            expected: point.expected,
            weight: point.weight,
            residual: point.residual(residuals.scale),
            standardised: Some(point.pearson(residuals.scale) / sigma).filter(|z| z.is_finite()),
        }));
    }
    rows
}

/// Runs each analysis, and hands its draws to the operating models that take them.
pub fn run_analyses(plan: &Plan, prepared: &mut Prepared, journal: &mut Journal) -> Result<()> {
    let (mut intervals, mut refits) = (Vec::new(), Vec::new());
    for (name, settings) in &plan.settings.uncertainty {
        let (analysis, observer) = (&prepared.analyses[name], journal.observer);
        let subject = prepared.subject(plan, &settings.estimator).map_err(|problem| plan.locate(problem))?;
        observer.stage(name, analysis.work());
        let outcome = analysis.run(subject, &|work| observer.done(work));
        outcome
            .warnings
            .into_iter()
            .for_each(|message| journal.warn(Warning::new("uncertainty", name, message)));
        intervals.extend(outcome.intervals.into_iter().map(|interval| interval_row(name, interval)));
        let Some(draws) = outcome.draws else { continue };
        refits.push(tables::Refits {
            uncertainty: name.clone(),
            estimator: settings.estimator.clone(),
            converged: draws.usable.len(),
            at_bound: draws.at_bound,
            failed: draws.failed,
        });
        let estimator = subject.fit.estimator.clone();
        for model in prepared.models.iter_mut().filter(|model| {
            plan.model_origins.get(&model.name).is_some_and(|origin| origin.analysis.as_ref() == Some(name))
        }) {
            if draws.usable.is_empty() {
                let problem = Problem::new(
                    format!("no refit of `{name}` converged, so there is nothing to draw from"),
                    "give the estimator a prior, or simplify it",
                );
                return Err(Error::Failure(
                    plan.locate(problem.under(&["operating_models", &model.name, "from"])).to_string(),
                ));
            }
            draw_warnings(name, &draws, plan.horizon.replicates)
                .into_iter()
                .for_each(|message| journal.warn(Warning::new("operating_models", &model.name, message)));
            model.draw_from(estimator.clone(), draws.clone());
        }
    }
    journal.folder.table(intervals)?;
    journal.folder.table(refits)
}

fn interval_row(name: &str, interval: Interval) -> tables::Interval {
    let Interval { kind, quantity, level, estimate, lower, upper, mean, sd } = interval;
    let Quantity { name: quantity, series, year, age } = quantity;
    tables::Interval {
        uncertainty: name.into(),
        interval: kind.into(),
        quantity: quantity.into(),
        series: series.unwrap_or_default(),
        year,
        age,
        level,
        estimate,
        lower,
        upper,
        mean,
        sd,
    }
}

fn draw_warnings(analysis: &str, draws: &Draws, replicates: usize) -> Vec<String> {
    let (usable, left_out) = (draws.usable.len(), draws.total() - draws.usable.len());
    let share = left_out as f64 / draws.total() as f64;
    let verdict = if share > 0.05 {
        " The rest understate the uncertainty, and are a poor operating model: give the estimator a prior."
    } else {
        ""
    };
    let mut warnings = Vec::new();
    if left_out > 0 {
        warnings.push(format!(
            "{} of the {} draws of `{analysis}` ({}) failed or ended on a bound, and are left out.{verdict}",
            counted(left_out),
            counted(draws.total()),
            percent(share)
        ));
    }
    if usable < replicates {
        warnings.push(format!("{} replicates share {} draws, so the Monte Carlo errors are too small. Raise `uncertainty.{analysis}.replicates`.", counted(replicates), counted(usable)));
    }
    warnings
}
