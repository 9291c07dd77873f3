//! The best fit of an estimator to the recorded data.

use super::optimiser::{Optimiser, Search};
use super::parameter::prior_penalty;
use super::search::{self, Optimum};
use super::{Dynamics, Estimator, Freedom, Quantity, Solution, Status, no_dynamics_problem};
use crate::data::{AvailableData, Data};
use crate::math::ln;
use crate::noise::{FittedPoint, Residuals, Scale};
use crate::problem::Checked;
use crate::units::Year;
use std::sync::Arc;

#[derive(Clone)]
pub struct Fit {
    pub estimator: Arc<dyn Estimator>,
    /// The estimated parameters, which are the same in every lane.
    pub solution: Solution,
    /// The negative log-likelihood, including the priors.
    pub nll: f64,
    pub log_likelihood: f64,
    pub fitted_parameters: usize,
    pub estimates: Vec<(Quantity, f64)>,
    pub residuals: Vec<Residuals>,
    /// The result from every starting point.
    pub optima: Vec<Optimum>,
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
        if !estimator.likelihood(available, Freedom::Searched).can_fit().any() {
            return None;
        }
        let searches = optimiser.search(&**estimator, available);
        let optima: Vec<Optimum> = searches.iter().flat_map(|search| search.optima.clone()).collect();
        let Optimum { solution, nll } =
            search::refine(&**estimator, available, search::best_optimum(&optima)?);
        let quantities = estimator.quantities(available, &solution.at);
        Some(Self {
            log_likelihood: prior_penalty(estimator.parameters(), &solution.at).first() - nll,
            estimates: quantities
                .labels
                .into_iter()
                .zip(quantities.values.iter().map(|value| value.first()))
                .collect(),
            residuals: estimator.residuals(available, &solution.at),
            fitted_parameters: estimator.likelihood(available, Freedom::All).free().len(),
            estimator: estimator.clone(),
            solution,
            nll,
            optima,
            searches,
        })
    }

    pub fn status(&self) -> Status {
        Status::of(self.solution.found, self.solution.at_bound, 0)
    }

    /// Returns the residuals of one series, if it was fitted with observation error.
    pub fn residuals_of(&self, index: usize) -> Option<&Residuals> {
        self.residuals
            .iter()
            .find(|residuals| residuals.index == index)
            .filter(|_| self.estimator.capabilities().observation_error)
    }

    /// Returns each data source's name, with the pooled residuals of all its series.
    pub fn sources<'a>(&self, data: &'a Data) -> Vec<(&'a str, Residuals)> {
        let name = |residuals: &Residuals| data.indices[residuals.index].name.as_str();
        self.residuals
            .chunk_by(|a, b| name(a) == name(b))
            .map(|series| (name(&series[0]), Residuals::pool(series)))
            .collect()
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

    /// Returns Akaike's (1974) information criterion, AIC = 2 (parameters − ln L). Unlike `log_likelihood`,
    /// ln L here includes the constant terms, so that any fits to the same observations can be compared.
    pub fn aic(&self) -> f64 {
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
