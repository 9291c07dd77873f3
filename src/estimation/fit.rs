//! The best fit of an estimator to the recorded data.

use super::estimator::{Dynamics, ErrorSource, Estimator, no_dynamics_problem};
use super::likelihood::Likelihood;
use super::optimiser::{Optimiser, Search};
use super::outputs::CatchResiduals;
use super::parameter::{Freedom, prior_penalty};
use super::quantity::Quantity;
use super::search::{self, RestartPolicy};
use super::solution::{Solution, Status};
use crate::data::{AvailableData, Data};
use crate::math::ln;
use crate::noise::{FittedPoint, Residuals, Scale};
use crate::problem::{Checked, Problem};
use crate::units::Year;
use std::sync::Arc;

#[derive(Clone)]
pub struct Fit {
    pub estimator: Arc<dyn Estimator>,
    /// The estimated parameters, which are the same in every lane.
    pub solution: Solution,
    /// The negative log-likelihood, including the priors. It is NaN for a model without a likelihood.
    pub nll: f64,
    pub log_likelihood: f64,
    pub fitted_parameters: usize,
    pub estimates: Vec<(Quantity, f64)>,
    pub residuals: Vec<Residuals>,
    /// The one-step-ahead residuals of a state-space model, whose ordinary residuals are not independent.
    pub one_step_ahead: Vec<Residuals>,
    pub catch_residuals: Option<CatchResiduals>,
    pub error_source: ErrorSource,
    /// The result from every starting point.
    pub optima: Vec<Solution>,
    /// The results of each search method separately.
    pub searches: Vec<Search>,
}

impl Fit {
    /// Fits data that are the same in every lane. Returns `None` if the data are too few, or if the fit does
    /// not converge from any starting point.
    pub fn new(estimator: &Arc<dyn Estimator>, available: AvailableData) -> Option<Self> {
        Self::with(estimator, available, Optimiser::GaussNewton)
    }

    /// Fits as `new` does, but also runs the search that `optimiser` adds, and keeps the best optimum of all.
    pub fn with(
        estimator: &Arc<dyn Estimator>,
        available: AvailableData,
        optimiser: Optimiser,
    ) -> Option<Self> {
        let (mut searches, mut optima) = (Vec::new(), Vec::new());
        let solution = match estimator.likelihood_model() {
            Some(model) => {
                let mut likelihood = model.likelihood(available, Freedom::Searched);
                if !likelihood.can_fit().any() {
                    return None;
                }
                searches = optimiser.search(&mut *likelihood);
                optima.extend(searches.iter().flat_map(|search| search.optima.clone()));
                search::refined_best(&mut *likelihood, &optima)?
            }
            None => {
                Some(estimator.fit(available, None, RestartPolicy::Always)).filter(|fit| fit.found.any())?
            }
        };
        let (nll, fitted_values) = (solution.nll.first(), estimator.fitted_values());
        let fitted = estimator.parameters().iter().filter(|parameter| parameter.is_fitted());
        let quantities = estimator.quantities(available, &solution.at);
        Some(Self {
            log_likelihood: prior_penalty(estimator.parameters(), &solution.at).first()
                + estimator.joint_priors().map_or(0.0, |priors| priors.penalty(available, &solution.at))
                - nll,
            catch_residuals: estimator
                .continuous_time()
                .and_then(|model| model.catch_residuals(available, &solution.at)),
            estimates: quantities
                .labels
                .into_iter()
                .zip(quantities.values.iter().map(|value| value.first()))
                .collect(),
            residuals: fitted_values.map_or(Vec::new(), |model| model.residuals(available, &solution.at)),
            one_step_ahead: estimator
                .state_space()
                .map_or(Vec::new(), |model| model.one_step_ahead(available, &solution.at)),
            error_source: fitted_values.map_or(ErrorSource::Observation, |model| model.error_source()),
            fitted_parameters: fitted.filter(|parameter| parameter.is_active(available)).count(),
            estimator: estimator.clone(),
            solution,
            nll,
            optima,
            searches,
        })
    }

    /// Returns the measures of the whole fit. `objective` is the value that the original program minimises.
    pub fn overall(&self) -> Vec<(Quantity, f64)> {
        let objective = self.estimator.state_space().map(|_| ("objective", self.nll));
        let measures =
            [("log_likelihood", self.log_likelihood), ("aic", self.aic())].into_iter().chain(objective);
        measures.map(|(name, value)| (name.into(), value)).collect()
    }

    pub fn status(&self) -> Status {
        Status::of(self.solution.found, self.solution.at_bound, 0)
    }

    /// Returns the residuals of one series, if it was fitted with observation error.
    pub fn residuals_of(&self, index: usize) -> Option<&Residuals> {
        self.residuals
            .iter()
            .find(|residuals| residuals.index == index)
            .filter(|_| self.error_source == ErrorSource::Observation)
    }

    /// Returns each data source's name, with the pooled residuals of all its series.
    pub fn sources<'a>(&self, data: &'a Data) -> Vec<(&'a str, Residuals)> {
        by_source(&self.residuals, self.catch_residuals.as_ref().map(|catch| &catch.at_mode), data)
    }

    /// Returns the residuals for tests of randomness, by source. They are the one-step-ahead residuals if there are any.
    pub fn independent_residuals<'a>(&self, data: &'a Data) -> Vec<(&'a str, Residuals)> {
        let series = if self.one_step_ahead.is_empty() { &self.residuals } else { &self.one_step_ahead };
        by_source(series, self.catch_residuals.as_ref().map(|catch| &catch.one_step_ahead), data)
    }

    /// Returns all the estimates with the given name, in order.
    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a (Quantity, f64)> {
        self.estimates.iter().filter(move |(quantity, _)| quantity.name == name)
    }

    pub fn value(&self, name: &str) -> Option<f64> {
        self.all(name).next().map(|&(_, value)| value)
    }

    pub fn in_year(&self, name: &str, year: Year) -> Option<f64> {
        self.all(name).find(|(quantity, _)| quantity.year == Some(year)).map(|&(_, value)| value)
    }

    pub fn dynamics(&self) -> Checked<&dyn Dynamics> {
        self.estimator.dynamics().ok_or_else(no_dynamics_problem)
    }

    /// Returns the likelihood of the given data, or a problem if the model is not fitted by maximum likelihood.
    pub fn likelihood<'a>(
        &'a self,
        available: AvailableData<'a>,
        freedom: Freedom,
    ) -> Checked<Box<dyn Likelihood + 'a>> {
        let missing =
            || Problem::new("this estimator has no likelihood", "use a bootstrap, or another estimator");
        Ok(self.estimator.likelihood_model().ok_or_else(missing)?.likelihood(available, freedom))
    }

    /// Returns Akaike's (1974) information criterion, AIC = 2 (parameters − ln L). Unlike `log_likelihood`,
    /// ln L here includes the constant terms, so that any fits to the same observations can be compared.
    ///
    /// A fit to length samples has no AIC, because a sum of squares of proportions is not a true likelihood. Nor
    /// has a model whose priors are a part of its joint density.
    pub fn aic(&self) -> f64 {
        if self.estimator.length_samples().is_some() || self.estimator.joint_priors().is_some() {
            return f64::NAN;
        }
        // The first states have no density, so this AIC compares only fits of one state-space model.
        if self.estimator.state_space().is_some() {
            return 2.0 * (self.fitted_parameters as f64 - self.log_likelihood);
        }
        let constant = |residuals: &Residuals| {
            let ln_jacobian = |point: &FittedPoint| {
                0.5 * ln(point.weight)
                    - if residuals.scale == Scale::Multiplicative { ln(point.observed) } else { 0.0 }
            };
            residuals.points.iter().map(ln_jacobian).sum::<f64>()
        };
        2.0 * (self.fitted_parameters as f64
            - self.log_likelihood
            - self.residuals.iter().map(constant).sum::<f64>())
    }
}

fn by_source<'a>(
    residuals: &[Residuals],
    catch: Option<&Residuals>,
    data: &'a Data,
) -> Vec<(&'a str, Residuals)> {
    let name = |residuals: &Residuals| data.indices[residuals.index].name.as_str();
    residuals
        .chunk_by(|a, b| name(a) == name(b))
        .map(|series| (name(&series[0]), Residuals::pool(series)))
        .chain(catch.map(|catch| ("catch", catch.clone())))
        .collect()
}
