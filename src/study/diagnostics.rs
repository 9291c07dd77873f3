//! Writes the diagnostics of each fit: residual tests, the retrospective analysis, hindcast
//! cross-validation and leave-one-out fits.

use super::acceptance;
use super::journal::Journal;
use super::prepare::Prepared;
use crate::error::Result;
use crate::estimation::diagnostics::{Hindcast, Retrospective, Runs, STOCK_SUMMARY, mase, outliers};
use crate::estimation::{Fit, STATUS};
use crate::results::tables::{self, Warning};
use crate::scenario::Plan;
use crate::units::{Year, rounded};
use rayon::prelude::*;

const DEFAULT_PEELS: i32 = 5;

pub fn write(plan: &Plan, prepared: &Prepared, journal: &mut Journal) -> Result<()> {
    let mut diagnostics = Diagnostics::default();
    for (name, fit) in &prepared.fits {
        diagnostics.test_residuals(plan, name, fit);
        let retrospective = Retrospective::new(fit, &plan.recorded, peels(plan, name, fit));
        let criteria = acceptance::criteria(
            name,
            prepared.subject(plan, name).map_err(|problem| plan.locate(problem))?,
            &retrospective,
        );
        diagnostics
            .add_retrospective(plan, name, fit, &retrospective)
            .into_iter()
            .chain(acceptance::warning(&criteria))
            .chain(diagnostics.leave_out_each_source(plan, name, fit))
            .for_each(|message| journal.warn(Warning::new("estimators", name, message)));
        journal.tables.table(criteria)?;
    }
    journal.tables.table(diagnostics.statistics)?;
    journal.tables.table(diagnostics.peels)?;
    journal.tables.table(diagnostics.left_out)?;
    journal.tables.table(diagnostics.hindcasts)
}

/// Returns the number of peels of an estimator's retrospective analysis.
pub fn peels(plan: &Plan, name: &str, fit: &Fit) -> Year {
    let values = fit.residuals.iter().map(|residuals| residuals.points.len()).max().unwrap_or(0);
    let default = if fit.estimator.dynamics().is_some() { DEFAULT_PEELS.min(values as Year / 4) } else { 0 };
    plan.settings.estimators[name].peels.unwrap_or(default)
}

/// Returns whether the fit is judged by `STOCK_SUMMARY`, as SAM is.
fn is_summarised_by_age(fit: &Fit) -> bool {
    fit.estimator.state_space().is_some() && fit.value(STOCK_SUMMARY[0]).is_some()
}

#[derive(Default)]
struct Diagnostics {
    statistics: Vec<tables::Diagnostic>,
    peels: Vec<tables::Peel>,
    left_out: Vec<tables::LeftOut>,
    hindcasts: Vec<tables::Hindcast>,
}

impl Diagnostics {
    fn add(&mut self, estimator: &str, statistic: &str, of: &str, value: Option<f64>) {
        self.statistics.extend(value.map(|value| tables::Diagnostic {
            estimator: estimator.into(),
            statistic: statistic.into(),
            of: of.into(),
            value,
        }));
    }

    fn test_residuals(&mut self, plan: &Plan, name: &str, fit: &Fit) {
        for (series, residuals) in &fit.independent_residuals(&plan.data) {
            let (runs, absolute_residuals) = (Runs::of(residuals), || {
                residuals.points.iter().map(|point| point.pearson(residuals.scale).abs())
            });
            let statistics = [
                ("sum_of_squares", absolute_residuals().map(|size| size * size).sum()),
                ("sum_of_absolutes", absolute_residuals().sum()),
                ("outliers", outliers(residuals).len() as f64),
                ("runs", runs.runs as f64),
                ("runs_p_value", runs.p_value),
            ];
            statistics
                .into_iter()
                .for_each(|(statistic, value)| self.add(name, statistic, series, Some(value)));
        }
    }

    /// Refits a state-space model without each survey in turn, unless `peels` is zero. Returns any warnings.
    fn leave_out_each_source(&mut self, plan: &Plan, name: &str, fit: &Fit) -> Vec<String> {
        let model = fit.estimator.state_space().filter(|_| plan.settings.estimators[name].peels != Some(0));
        let models = model.map_or(Vec::new(), |model| model.without_each_source());
        let fits: Vec<Option<Fit>> =
            models.par_iter().map(|(_, model)| Fit::new(model, plan.recorded.all())).collect();
        let mut warnings = Vec::new();
        for ((source, _), refit) in models.iter().zip(fits) {
            warnings.extend(refit.is_none().then(|| {
                format!("the fit without `{source}` failed, so the assessment depends heavily on it.")
            }));
            let estimates = if is_summarised_by_age(fit) { &STOCK_SUMMARY } else { &STATUS }
                .iter()
                .flat_map(|quantity| refit.iter().flat_map(|refit| refit.all(quantity)));
            self.left_out.extend(estimates.filter_map(|(quantity, value)| {
                Some(tables::LeftOut {
                    estimator: name.into(),
                    left_out: source.clone(),
                    quantity: quantity.name.into(),
                    year: quantity.year?,
                    value: Some(*value).filter(|value| value.is_finite())?,
                })
            }));
        }
        warnings
    }

    /// Adds the retrospective peels, Mohn's rho (Mohn 1999), and the hindcasts with their mean absolute
    /// scaled error (MASE; Hyndman and Koehler 2006). Returns any warnings.
    fn add_retrospective(
        &mut self,
        plan: &Plan,
        name: &str,
        fit: &Fit,
        retrospective: &Retrospective,
    ) -> Vec<String> {
        let summary = if is_summarised_by_age(fit) { &STOCK_SUMMARY[..] } else { &[] };
        for peel in &retrospective.peels {
            let estimates = STATUS
                .iter()
                .chain(summary)
                .flat_map(|quantity| peel.fit.iter().flat_map(|fit| fit.all(quantity)));
            self.peels.extend(estimates.filter_map(|(quantity, value)| {
                Some(tables::Peel {
                    estimator: name.into(),
                    last_data_year: peel.last_year,
                    quantity: quantity.name.into(),
                    year: quantity.year?,
                    value: Some(*value).filter(|value| value.is_finite())?,
                })
            }));
        }
        for quantity in ["biomass", "b_ratio", "f", "f_ratio"].iter().chain(summary) {
            self.add(name, "mohns_rho", quantity, retrospective.mohns_rho(quantity));
        }
        let series = |hindcast: &Hindcast| &plan.data.indices[hindcast.index];
        for source in retrospective.hindcasts(&plan.data).chunk_by(|a, b| series(a).name == series(b).name) {
            self.add(name, "mase", &series(&source[0]).name, mase(source));
            self.hindcasts.extend(source.iter().map(|hindcast| tables::Hindcast {
                estimator: name.into(),
                series: series(hindcast).name.clone(),
                year: hindcast.year,
                age: series(hindcast).age(),
                observed: hindcast.observed,
                predicted: hindcast.predicted,
                naive: hindcast.naive,
            }));
        }
        let failed_peels = retrospective
            .peels
            .iter()
            .filter(|peel| peel.fit.as_ref().is_none_or(|fit| fit.solution.at_bound.any()))
            .count();
        let pattern = retrospective.mohns_rho("biomass").filter(|rho| rho.abs() > 0.2);
        let warnings = [
            pattern.map(|rho| format!("the fit has a retrospective pattern: Mohn's rho of biomass is {}, so its latest estimates have tended to be too {}.", rounded(rho, 2), if rho > 0.0 { "high" } else { "low" })),
            (failed_peels > 0 && !fit.solution.at_bound.any()).then(|| format!("{failed_peels} of {} retrospective peels failed or ended on a bound, so the fit depends heavily on the last few years of data.", retrospective.peels.len())),
        ];
        warnings.into_iter().flatten().collect()
    }
}
