//! An operating model, checked against the data and ready to simulate.

use super::context::Context;
use super::errors::{AgeSample, CatchAtAgeError};
use super::lengths::{SimulatedLengths, SimulatedSamples};
use super::past_years::SharedHistory;
use super::process_error::{ProcessError, Recruits};
use super::series::SimulatedSeries;
use super::settings::{History, Horizon, OperatingModelSettings, Role, Source};
use super::variability::Variability;
use crate::data::{Data, Observations};
use crate::estimation::{Estimator, Fit};
use crate::management::Past;
use crate::math::{Batch, Lanes};
use crate::noise::{ErrorSettings, Noise, Residuals};
use crate::population::{
    Cap, Controlled, FittedErrors, Model, Population, ProductivityChange, Records, check_productivity_change,
    check_reference_points,
};
use crate::problem::{Checked, Problem, Under};
use crate::uncertainty::Draws;
use crate::units::Year;
use std::sync::Arc;

/// An operating model: the true population dynamics, with the process error, observation error and
/// implementation error that are simulated around them.
pub struct OperatingModel {
    pub name: String,
    /// The name of the scenario's table that declares the model, which for a grid is shared.
    table_name: String,
    pub role: Role,
    /// The model's weight in the pooled results, which is zero for a robustness test.
    pub weight: f64,
    /// The names of the fleets whose catches are reported.
    pub fleets: Vec<String>,
    /// The stock at the given or median parameters, or at the best fit's estimates.
    pub(super) base: Population,
    pub(super) is_fitted: bool,
    /// The history that an imported model brings with it.
    pub records: Option<Arc<Records>>,
    /// The data as an imported model gives them.
    imported_data: Option<Data>,
    variation: Variation,
    shared_history: SharedHistory,
    pub(super) process: ProcessError,
    /// The errors of the best fit, if the model comes from a state-space or cohort model.
    best_errors: Option<FittedErrors>,
    pub(super) variability: Variability,
    /// The implementation error, between the TAC and the true catch.
    pub(super) implementation: Option<Noise>,
    /// The observation error of the catch, between the true and the reported catch.
    pub(super) reporting: Option<Noise>,
    /// Whether that error is the one of each replicate's own parameters, in place of `reporting`.
    pub(super) has_fitted_catch_error: bool,
    /// The first year of `reporting`. A table of errors also covers a simulated history.
    pub(super) reporting_from: Year,
    /// The number of fish aged each year, if the catch at age is sampled.
    pub(super) sample_size: Option<u32>,
    pub(super) simulated_series: Vec<SimulatedSeries>,
    pub(super) simulated_lengths: Vec<SimulatedLengths>,
    pub(super) simulated_samples: Option<SimulatedSamples>,
    pub(super) productivity_change: Option<ProductivityChange>,
    pub(super) cap: Cap,
    pub(super) history: History,
}

/// The source of the parameters that vary between replicates.
enum Variation {
    None,
    Distributions(Model),
    Draws(Arc<dyn Estimator>, Draws),
}

impl OperatingModelSettings {
    /// Checks the settings against the data, and builds the operating model. `fit` is the fit that the
    /// `from` key refers to, if there is one.
    pub fn build(&self, name: &str, context: Context, fit: Option<&Fit>) -> Checked<OperatingModel> {
        let records = self.records();
        let imported_data = records.as_ref().map(|records| records.substituted_into(context.data));
        let context @ Context { data, recorded, horizon, .. } =
            Context { data: imported_data.as_ref().unwrap_or(context.data), ..context };
        if let Some(last) = records
            .as_ref()
            .map(|records| records.next_year() - 1)
            .filter(|last| last + 1 != horizon.years.start)
        {
            return Err(Problem::new(
                format!(
                    "this model's history ends in {last}, but the closed loop starts in {}",
                    horizon.years.start
                ),
                "use operating models and data that all end in the same year, with no `conditioning_year`",
            ));
        }
        let (mut base, variation, recruitment) = match (&self.source, fit) {
            (_, Some(fit)) => {
                let dynamics = fit.dynamics().under(&["from"])?;
                check_reference_points(&*dynamics.assess(recorded.all(), &fit.solution.at).stock)
                    .under(&["from"])?;
                (
                    dynamics.population(recorded.all(), &fit.solution.at),
                    Variation::None,
                    dynamics.process_residuals(recorded.all(), &fit.solution.at),
                )
            }
            (Source::Given(model), None) if !model.settings().varies_by_replicate() => {
                (model.median_population(context)?, Variation::None, None)
            }
            (Source::Given(model), None) => {
                let base = model.median_population(context)?;
                model.check_draws(context)?;
                (base, Variation::Distributions(model.clone()), None)
            }
            (Source::Fitted { from }, None) => {
                return Err(Problem::new(
                    format!("`{from}` has no fit"),
                    "name an estimator that is fitted to data",
                )
                .at("from"));
            }
        };
        check_ages(&base, data, fit.is_some())?;
        if let Some(change) = &self.productivity_change {
            if self.given().is_some_and(|model| model.has_supplied_reference_points()) {
                let message = "the supplied reference points cannot follow a change in productivity";
                return Err(Problem::new(message, "remove `reference_points`, so that they are computed")
                    .at("productivity_change"));
            }
            horizon.check_year(change.year.0).under(&["productivity_change", "year"])?;
            check_productivity_change(&*base.stock, change).under(&["productivity_change"])?;
        }
        check_controls(&base, context)?;
        let best_errors =
            fit.and_then(|fit| fit.estimator.dynamics()?.fitted_errors(recorded.all(), &fit.solution.at));
        let errors_by_age = best_errors.as_ref().filter(|errors| errors.are_by_age());
        self.check_smoothing(errors_by_age.is_some()).under(&["errors"])?;
        if self.history == History::Simulated && (data.indices.is_empty() || data.catch.is_empty()) {
            return Err(Problem::no_effect("history", "there is no past series to simulate"));
        }
        let misreports_history = self.history == History::Simulated
            && self.errors.catch.as_ref().is_some_and(ErrorSettings::is_a_table);
        let reporting_from = if misreports_history { data.first_year } else { horizon.years.start };
        Ok(OperatingModel {
            name: name.to_owned(),
            fleets: self.fleets(),
            table_name: self.table_name(name).to_owned(),
            role: self.role,
            weight: match (self.role, self.weight) {
                (Role::Reference, weight) => weight.map_or(1.0, |weight| weight.0),
                (Role::Robustness, None) => 0.0,
                (Role::Robustness, Some(_)) => {
                    return Err(Problem::no_effect("weight", "a robustness test is not pooled"));
                }
            },
            process: match &best_errors {
                _ if self.errors.smoothed_recruitment => ProcessError::smoothed_recruitment(horizon),
                Some(errors)
                    if !errors.are_by_age() && self.errors.fitted && self.errors.process.is_none() =>
                {
                    ProcessError::fitted_biomass(horizon)
                }
                _ => self.process_error(horizon, &base, recruitment.as_ref())?,
            },
            implementation: horizon.error("implementation", &self.errors.implementation, None)?,
            reporting: Horizon { years: reporting_from..horizon.years.end, ..*horizon }.error(
                "catch",
                &self.errors.catch,
                None,
            )?,
            reporting_from,
            sample_size: if let Some(CatchAtAgeError::Sampled(AgeSample::Multinomial { sample_size })) =
                self.errors.catch_at_age
            {
                Some(sample_size)
            } else {
                None
            },
            simulated_lengths: self.simulated_lengths(context, &base)?,
            simulated_samples: self.simulated_samples(context, &base)?,
            simulated_series: self.simulated_series(context, &mut base, fit, best_errors.as_ref())?,
            variability: self.variability(context, &base, errors_by_age)?,
            has_fitted_catch_error: self.errors.fitted
                && self.errors.catch.is_none()
                && best_errors.as_ref().is_some_and(|errors| {
                    errors.biomass.as_ref().is_some_and(|errors| errors.catch_sigma.is_some())
                }),
            best_errors,
            productivity_change: self.productivity_change.clone(),
            cap: self.cap.build(base.stock.ages().is_some())?,
            history: self.history,
            is_fitted: fit.is_some(),
            base,
            variation,
            shared_history: SharedHistory::default(),
            records,
            imported_data,
        })
    }

    fn check_smoothing(&self, has_residuals: bool) -> Checked<()> {
        match self.errors.smoothed_recruitment {
            true if self.errors.process.is_some() => {
                Err(Problem::no_effect("process", "`smoothed_recruitment` takes its place"))
            }
            true if !has_residuals => Err(Problem::no_effect(
                "smoothed_recruitment",
                "this operating model does not come from a fit of SAM or of a cohort model",
            )),
            _ => Ok(()),
        }
    }

    /// Builds the process error. `residuals` are those of a fitted stock–recruit curve.
    fn process_error(
        &self,
        horizon: &Horizon,
        base: &Population,
        residuals: Option<&Residuals>,
    ) -> Checked<ProcessError> {
        let records = self.records();
        let imported = records.as_ref().and_then(|records| records.recruitment.as_ref());
        if self.errors.fitted && imported.is_none() && self.given().is_some() {
            let message =
                "this operating model comes from neither a fit nor a report, so it has no fitted errors";
            return Err(Problem::new(
                message,
                "give each error, as in `errors.process = { kind = \"lognormal\", sigma = 0.4 }`",
            )
            .at("errors"));
        }
        let first_are_unknown = residuals.is_some() || records.is_some();
        let residuals = residuals.or(imported.and_then(|imported| imported.residuals.as_ref()));
        let fitted = (self.errors.fitted && first_are_unknown)
            .then(|| ErrorSettings::fitted(imported.map(|imported| imported.sigma), residuals));
        let recruits = base.stock.ages().map(|_| Recruits {
            residuals,
            first_are_unknown,
            has_history: !base.history.is_empty(),
        });
        ProcessError::new(&self.errors.process.clone().or(fitted), horizon, recruits)
    }
}

/// Checks that the stock has the ages of the catch at age. A stock with given parameters has a plus group, so
/// the catch must have one too.
fn check_ages(base: &Population, data: &Data, is_fitted: bool) -> Checked<()> {
    let Some((stock_ages, catch_ages)) = base.stock.ages().zip(data.ages.clone()) else { return Ok(()) };
    if stock_ages == catch_ages && (data.plus_group || is_fitted) {
        return Ok(());
    }
    let message = format!(
        "the stock has the ages {} to {}+, and the catch at age must have the same ages, with a plus group; it has {} to {}",
        stock_ages.start(),
        stock_ages.end(),
        catch_ages.start(),
        catch_ages.end()
    );
    Err(Problem::new(message, "give the stock and the catch at age the same ages").at("ages"))
}

/// Checks that the stock can apply every control that a procedure may set.
fn check_controls(base: &Population, Context { past, procedures, .. }: Context) -> Checked<()> {
    // Any years that are recorded after the conditioning year are not in the stock's history.
    let last_catch = past
        .last_catch()
        .filter(|_| past.known_until > past.start)
        .or(base.history.last().map(|year| year.catch.first()));
    for procedure in procedures {
        for control in procedure.controls() {
            let checked = match (control.quantity, last_catch) {
                (Controlled::Effort, None) => Err(Problem::new(
                    "effort is measured against the last recorded year, and there is none",
                    "give recorded catches in `data.file`",
                )),
                (Controlled::Effort, Some(0.0)) => Err(Problem::new(
                    "effort is measured against the last recorded year, in which nothing was caught",
                    "limit the catch with a TAC instead, or end the data earlier with `data.years`",
                )),
                _ => base.stock.check_control(&control),
            };
            checked.map_err(|cause| {
                let message = format!(
                    "the procedure `{}` sets {control}, which this model cannot apply: {}",
                    procedure.name, cause.message
                );
                Problem::new(message, cause.fix)
            })?;
        }
    }
    Ok(())
}

impl OperatingModel {
    /// Makes each replicate take its parameters from `draws`, which must hold at least one draw.
    pub fn draw_from(&mut self, estimator: Arc<dyn Estimator>, draws: Draws) {
        self.variation = Variation::Draws(estimator, draws);
    }

    /// Returns the store for the model's history, if that is the same in every replicate.
    pub(super) fn shared_history(&self) -> Option<&SharedHistory> {
        matches!(self.variation, Variation::None).then_some(&self.shared_history)
    }

    /// Returns the context with this model's own data, if it is imported.
    pub(super) fn context<'a>(&'a self, shared: Context<'a>) -> Context<'a> {
        Context { data: self.imported_data.as_ref().unwrap_or(shared.data), ..shared }
    }

    /// Returns the recorded past as an imported model gives it, with the catches of one batch's `population`.
    pub(super) fn imported_past(&self, shared: &Past, population: &Population) -> Option<Past> {
        let data = self.imported_data.as_ref()?;
        let mut recorded = Observations::recorded(data);
        if data.has_imported_catch {
            let catch_in = |year: Year| {
                population
                    .history
                    .get(usize::try_from(year - population.first_year).ok()?)
                    .map(|year| year.catch)
            };
            recorded.catch = data.years().map(|year| catch_in(year).unwrap_or(Lanes::ZERO)).collect();
        }
        Some(Past { recorded, agreed: shared.agreed.clone(), ..*shared })
    }

    pub(super) fn population(&self, context: Context, batch: Batch) -> Checked<Population> {
        let drawn = match &self.variation {
            Variation::None => None,
            Variation::Distributions(model) => {
                Some(model.drawn_population(context, batch).under(&["operating_models", &self.table_name])?)
            }
            Variation::Draws(estimator, draws) => estimator
                .dynamics()
                .map(|dynamics| dynamics.population(context.recorded.all(), &draws.for_batch(batch))),
        };
        let mut population = drawn.unwrap_or_else(|| self.base.clone());
        for (drawn, given) in population.catchability.iter_mut().zip(&self.base.catchability) {
            *drawn = drawn.take().or_else(|| given.clone());
        }
        Ok(population)
    }

    /// Returns the errors of each replicate's own parameters, if the model has and uses them.
    pub(super) fn fitted_errors(&self, context: Context, batch: Batch) -> Option<FittedErrors> {
        let best = self.best_errors.as_ref()?;
        match &self.variation {
            Variation::Draws(estimator, draws)
                if self.process.needs_fitted_errors() || !best.are_by_age() || !best.survival.is_empty() =>
            {
                estimator.dynamics()?.fitted_errors(context.recorded.all(), &draws.for_batch(batch))
            }
            _ => Some(best.clone()),
        }
    }

    /// Returns the number of series that are observed in a projected year, including a misreported catch.
    pub fn projected_series(&self) -> usize {
        let observed = self
            .simulated_series
            .iter()
            .filter(|simulated| simulated.weights.last().is_some_and(Option::is_some));
        observed.count()
            + self.simulated_lengths.iter().map(|simulated| simulated.lengths.series().count()).sum::<usize>()
            + usize::from(self.misreports_catch())
    }

    /// Returns whether the fit estimated a process error that the model does not simulate.
    pub(super) fn omits_fitted_process_error(&self) -> bool {
        self.process.is_absent() && self.best_errors.as_ref().is_some_and(FittedErrors::has_process_error)
    }

    pub fn misreports_catch(&self) -> bool {
        self.reporting.is_some() || self.has_fitted_catch_error
    }
}
