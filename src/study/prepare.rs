//! The first stage of a run: fits each estimator to the recorded data, and builds and validates everything
//! that depends on those fits.

use crate::checks::{Check, ValueKind};
use crate::eqsim::Eqsim;
use crate::error::{Error, Result};
use crate::estimation::{Declared, Estimator, Fit, Optimiser, Quantity};
use crate::noise::Noise;
use crate::problem::{Checked, Problem, Under};
use crate::projection::Projection;
use crate::results::tables::Warning;
use crate::scenario::{Plan, Setup};
use crate::simulation::{History, OperatingModel, Sampling};
use crate::uncertainty::{Analysis, FitContext, select};
use indexmap::IndexMap;
use std::sync::Arc;

pub struct Prepared {
    pub fits: IndexMap<String, Fit>,
    pub reference_points: IndexMap<String, Eqsim>,
    pub analyses: IndexMap<String, Analysis>,
    pub projections: IndexMap<String, Projection>,
    pub models: Vec<OperatingModel>,
    pub sampling: Option<Sampling>,
    pub shortcuts: IndexMap<String, Noise>,
    pub warnings: Vec<Warning>,
}

impl Prepared {
    pub fn new(plan: &Plan, setup: &Setup) -> Result<Self> {
        let mut prepared = Self {
            fits: IndexMap::new(),
            reference_points: IndexMap::new(),
            analyses: IndexMap::new(),
            projections: IndexMap::new(),
            models: Vec::new(),
            sampling: None,
            shortcuts: IndexMap::new(),
            warnings: plan.warnings.clone(),
        };
        for (name, declared) in &plan.estimators {
            match declared {
                Declared::Model(estimator) => prepared.fit(plan, name, estimator, setup)?,
                Declared::Shortcut(errors) => {
                    let noise = plan.horizon.noise(errors, None).under(&["estimators", name, "errors"]);
                    prepared.shortcuts.insert(name.clone(), noise.map_err(|problem| plan.locate(problem))?);
                }
            }
        }
        prepared.build_on_fits(plan).map_err(|problem| plan.locate(problem))?;
        Ok(prepared)
    }

    /// Fits one estimator to the recorded data. If a procedure uses the estimator, the lack of a fit is not
    /// an error, because a fit may be found once the closed loop adds data.
    fn fit(&mut self, plan: &Plan, name: &str, estimator: &Arc<dyn Estimator>, setup: &Setup) -> Result<()> {
        let (available, optimiser) =
            (plan.recorded.all(), plan.settings.estimators[name].optimiser.unwrap_or(Optimiser::GaussNewton));
        let mut warn = |message: String| self.warnings.push(Warning::new("estimators", name, message));
        let shortage = estimator.shortage(&plan.data);
        let search = || {
            let fit = shortage.is_none().then(|| Fit::with(estimator, available, optimiser)).flatten();
            let contradiction = fit
                .as_ref()
                .and_then(|fit| estimator.diagnostics()?.contradiction(available, &fit.solution.at));
            if let Some(found) = contradiction.filter(|found| found.lanes.any()) {
                return Err(plan.locate(found.problem.under(&["estimators", name])));
            }
            Ok(fit
                .map(|fit| (fit.warnings(&plan.data, available), fit))
                .map(|(warnings, fit)| (fit, warnings)))
        };
        if let Some((fit, warnings)) =
            setup.fits.get_or_insert_with::<Error>(&plan.fingerprint_of_fit(name), search)?
        {
            warnings.into_iter().for_each(warn);
            self.fits.insert(name.to_owned(), fit);
            return Ok(());
        }
        let cause = shortage.clone().unwrap_or_else(|| no_convergence(&**estimator));
        if plan.settings.is_in_loop(name) {
            let has_simulated_history =
                plan.settings.operating_models.values().all(|model| model.history == History::Simulated);
            if !(has_simulated_history
                && shortage.is_some()
                && estimator.indices().iter().any(|&index| plan.data.indices[index].records.is_empty()))
            {
                warn(format!(
                    "there is no fit to the recorded data: {}. Until a fit is found, procedures that use this estimator apply their `on_failure`.",
                    cause.message
                ));
            }
            return Ok(());
        }
        let message = format!("`{name}` cannot be fitted: {}", cause.message);
        Err(plan.locate(
            Problem { message, is_a_failure: shortage.is_none(), ..cause }.under(&["estimators", name]),
        ))
    }

    fn build_on_fits(&mut self, plan: &Plan) -> Checked<()> {
        for (name, settings) in &plan.settings.reference_points {
            let subject = settings
                .estimator
                .as_ref()
                .map(|estimator| self.subject(plan, estimator))
                .transpose()
                .under(&["reference_points", name, "estimator"])?;
            let table = subject.and_then(|FitContext { fit, recorded, .. }| {
                fit.estimator.dynamics()?.assessment_table(recorded.all(), &fit.solution.at)
            });
            self.reference_points
                .insert(name.clone(), settings.build(table).under(&["reference_points", name])?);
        }
        for (name, settings) in &plan.settings.uncertainty {
            let subject =
                self.subject(plan, &settings.estimator).under(&["uncertainty", name, "estimator"])?;
            let analysis = settings.build(subject, plan.draws_from(name)).under(&["uncertainty", name])?;
            self.analyses.insert(name.clone(), analysis);
        }
        for (name, settings) in &plan.settings.projections {
            let origin = &plan.projection_origins[name];
            let subject = self.subject(plan, &origin.estimator).under(&["projections", name, "from"])?;
            let projection =
                settings.build(subject, origin.analysis.is_none()).under(&["projections", name])?;
            self.warnings
                .extend(projection.warning.clone().map(|message| Warning::new("projections", name, message)));
            self.projections.insert(name.clone(), projection);
        }
        if plan.past.recorded.catch.len() > plan.data.catch.len() {
            let message = "the projection starts after `data.conditioning_year`, and ignores the later recorded catches unless they are given as its options.";
            self.warnings.extend(
                self.projections.keys().map(|name| Warning::new("projections", name, message.into())),
            );
        }
        self.warnings.extend(plan.procedures.iter().filter_map(|procedure| {
            Some(Warning::new(
                "procedures",
                &procedure.name,
                procedure.warning(&plan.data).or(procedure.unit_warning(&plan.data))?,
            ))
        }));
        for (name, settings) in &plan.settings.operating_models {
            let origin = plan.model_origins.get(name);
            let subject = origin.map(|origin| self.subject(plan, &origin.estimator)).transpose().under(&[
                "operating_models",
                name,
                "from",
            ])?;
            let model = settings
                .build(name, plan.context(), subject.map(|subject| subject.fit))
                .map_err(|problem| match settings.grid {
                    Some(_) => Problem {
                        message: format!("in the operating model `{name}`, {}", problem.message),
                        ..problem
                    },
                    None => problem,
                })
                .under(&["operating_models", settings.table_name(name)])?;
            self.warnings.extend(
                model
                    .warnings(plan.context())
                    .into_iter()
                    .map(|message| Warning::new("operating_models", name, message)),
            );
            self.models.push(model);
        }
        self.sampling = plan
            .settings
            .sampling
            .as_ref()
            .map(|settings| settings.build(&self.models))
            .transpose()
            .under(&["sampling"])?;
        plan.checks
            .iter()
            .try_for_each(|check| self.check_quantities(plan, check).under(&["checks", &check.name]))
    }

    /// Checks that each subject of a check has the quantity, the year and the option that the check names.
    fn check_quantities(&self, plan: &Plan, check: &Check) -> Checked<()> {
        for name in &check.subjects {
            let find_among = |labels: &[&Quantity]| {
                let of_subject = |problem: Problem| Problem {
                    message: format!("{} of `{name}`", problem.message),
                    ..problem
                };
                select(labels, check.quantity.as_slice()).map(drop).map_err(of_subject).under(&["estimate"])
            };
            match check.of {
                ValueKind::Metrics => {}
                ValueKind::Estimates => {
                    let fit = self.subject(plan, name).under(&["estimator"])?.fit;
                    find_among(
                        &fit.estimates
                            .iter()
                            .chain(&fit.overall())
                            .map(|(quantity, _)| quantity)
                            .collect::<Vec<_>>(),
                    )?;
                }
                ValueKind::Intervals => find_among(
                    &self.analyses[name].labels(&self.fits[&plan.settings.uncertainty[name].estimator]),
                )?,
                ValueKind::Risks => self.projections[name].check_contains(check.year, check.parts.first())?,
            }
        }
        Ok(())
    }

    /// Returns an estimator's fit together with its data, or a problem that explains why there is no fit.
    pub fn subject<'a>(&'a self, plan: &'a Plan, estimator: &str) -> Checked<FitContext<'a>> {
        let cause = match &plan.estimators[estimator] {
            Declared::Model(model) => model.shortage(&plan.data).unwrap_or_else(|| no_convergence(&**model)),
            Declared::Shortcut(_) => {
                Problem::new("a shortcut estimator is never fitted", "name another estimator")
            }
        };
        let missing = || {
            Problem::new(
                format!("`{estimator}` has no fit to the recorded data: {}", cause.message),
                cause.fix,
            )
        };
        Ok(FitContext {
            fit: self.fits.get(estimator).ok_or_else(missing)?,
            reweighting: plan.reweightings.get(estimator),
            data: &plan.data,
            recorded: &plan.recorded,
            seed: plan.seed,
        })
    }
}

fn no_convergence(estimator: &dyn Estimator) -> Problem {
    let constraints = if estimator.joint_priors().is_some() { "the priors" } else { "`fixed` and `bounds`" };
    Problem::new(
        "the fit did not converge to an optimum with positive biomass from any starting point",
        format!("check that {constraints} allow a stock that can sustain the catches, or simplify the model"),
    )
}
