//! Writes the tables that describe the fits to the recorded data.

use super::diagnostics;
use super::journal::Journal;
use super::prepare::Prepared;
use crate::error::Result;
use crate::estimation::diagnostics::LikelihoodRatio;
use crate::estimation::{Comparison, Conflict, ErrorSource, Fit, FittedShare, Quantity, Relation};
use crate::results::tables;
use crate::scenario::Plan;

pub fn write(plan: &Plan, prepared: &Prepared, journal: &mut Journal) -> Result<()> {
    let (fits, tables) = (|| prepared.fits.iter(), &mut journal.tables);
    tables.table(fits().map(|(name, fit)| tables::Fit {
        estimator: name.clone(),
        status: fit.status().name().into(),
        observations: fit.residuals.iter().map(|residuals| residuals.points.len()).sum(),
        parameters: fit.fitted_parameters,
        error_in: if fit.error_source == ErrorSource::Observation { "index" } else { "growth" }.into(),
    }))?;
    tables.table(fits().flat_map(|(name, fit)| estimate_rows(name, fit)))?;
    tables.table(fits().flat_map(|(name, fit)| residual_rows(plan, name, fit)))?;
    tables.table(fits().flat_map(|(name, fit)| search_rows(name, fit)))?;
    tables.table(fits().flat_map(|(name, fit)| curve_rows(plan, name, fit)))?;
    tables.table(fits().flat_map(|(name, fit)| anova_rows(plan, name, fit)))?;
    tables.table(fits().flat_map(|simpler| fits().filter_map(move |fuller| ratio_row(simpler, fuller))))?;
    tables.table(fits().flat_map(|(name, fit)| share_rows(plan, name, fit)))?;
    tables.table(plan.reweightings.iter().flat_map(|(name, reweighting)| {
        reweighting.conflicts.iter().map(|conflict| conflict_row(name, conflict))
    }))?;
    diagnostics::write(plan, prepared, journal)
}

fn estimate_rows(name: &str, fit: &Fit) -> Vec<tables::Estimate> {
    let overall = fit.overall();
    let row = |(quantity, value): &(Quantity, f64)| tables::Estimate {
        estimator: name.into(),
        quantity: quantity.name.into(),
        series: quantity.series.clone().unwrap_or_default(),
        year: quantity.year,
        age: quantity.age,
        value: *value,
    };
    overall
        .iter()
        .filter(|_| !fit.residuals.is_empty())
        .chain(&fit.estimates)
        .filter(|(_, value)| value.is_finite())
        .map(row)
        .collect()
}

fn residual_rows(plan: &Plan, name: &str, fit: &Fit) -> Vec<tables::Residual> {
    let mut rows = Vec::new();
    for ((series, residuals), (_, tested)) in
        fit.sources(&plan.data).iter().zip(fit.independent_residuals(&plan.data))
    {
        let sigma = if fit.one_step_ahead.is_empty() { residuals.sigma() } else { 1.0 };
        rows.extend(residuals.points.iter().zip(&tested.points).map(|(point, tested)| tables::Residual {
            estimator: name.into(),
            series: (*series).into(),
            year: point.year,
            age: point.age,
            observed: point.observed,
            expected: point.expected,
            weight: point.weight,
            residual: point.residual(residuals.scale),
            standardised: Some(tested.pearson(residuals.scale) / sigma).filter(|z| z.is_finite()),
        }));
    }
    rows
}

fn search_rows(name: &str, fit: &Fit) -> impl Iterator<Item = tables::Search> {
    fit.searches.iter().map(|search| tables::Search {
        estimator: name.into(),
        search: search.name.into(),
        starts: search.final_nlls.len(),
        reached_top: search.reached(fit.nll),
        below_top: search
            .final_nlls
            .iter()
            .map(|nll| (nll - fit.nll).max(0.0))
            .filter(|gap| gap.is_finite())
            .reduce(f64::min),
    })
}

fn curve_rows(plan: &Plan, name: &str, fit: &Fit) -> Vec<tables::CurvePoint> {
    let mut rows = Vec::new();
    for Relation { x: against, y: quantity, series, curve, recorded } in fit
        .estimator
        .diagnostics()
        .map_or(Vec::new(), |model| model.relations(plan.recorded.all(), &fit.solution.at))
    {
        let points = curve
            .into_iter()
            .map(|point| ("fitted", point))
            .chain(recorded.into_iter().map(|point| ("recorded", point)))
            .filter(|(_, point)| point.iter().all(|value| value.is_finite()));
        rows.extend(points.map(|(kind, [x, y])| tables::CurvePoint {
            estimator: name.into(),
            quantity: quantity.into(),
            against: against.into(),
            series: series.clone(),
            kind: kind.into(),
            x,
            y,
        }));
    }
    rows
}

fn anova_rows(plan: &Plan, name: &str, fit: &Fit) -> Vec<tables::LinkModel> {
    let row = |Comparison { link, terms, fit, test }| tables::LinkModel {
        estimator: name.into(),
        link,
        terms,
        sum_of_squares: fit.map(|fit| fit.squares),
        residual_degrees_of_freedom: fit.map(|fit| fit.degrees),
        degrees_of_freedom: test.as_ref().map(|test| test.degrees),
        f_statistic: test.as_ref().map(|test| test.statistic),
        p_value: test.map(|test| test.p_value),
    };
    let comparisons =
        fit.estimator.diagnostics().map(|model| model.comparisons(plan.recorded.all(), &fit.solution.at));
    comparisons.into_iter().flatten().map(row).collect()
}

fn share_rows(plan: &Plan, name: &str, fit: &Fit) -> Vec<tables::Share> {
    let row =
        |FittedShare { fleet, view, year, step, age, length, mature, observed, expected }| tables::Share {
            estimator: name.into(),
            fleet,
            composition: view.into(),
            year,
            step,
            age,
            length,
            mature,
            observed,
            expected,
        };
    let shares =
        fit.estimator.length_samples().map(|model| model.compositions(plan.recorded.all(), &fit.solution.at));
    shares.into_iter().flatten().map(row).collect()
}

fn conflict_row(name: &str, conflict: &Conflict) -> tables::Conflict {
    let Conflict { emphasised, component, is_own, squares, ratio, count, sigma } = conflict.clone();
    tables::Conflict {
        estimator: name.into(),
        emphasised: emphasised.join(" + "),
        component,
        is_own,
        sum_of_squares: squares,
        ratio,
        count,
        sigma,
    }
}

fn ratio_row(
    (simpler, simpler_fit): (&String, &Fit),
    (fuller, fuller_fit): (&String, &Fit),
) -> Option<tables::LikelihoodRatio> {
    let LikelihoodRatio { statistic, degrees, p_value } = LikelihoodRatio::of(simpler_fit, fuller_fit)?;
    Some(tables::LikelihoodRatio {
        simpler: simpler.clone(),
        fuller: fuller.clone(),
        statistic,
        degrees_of_freedom: degrees,
        p_value,
    })
}
