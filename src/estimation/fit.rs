//! The best fit of an estimator to the recorded data.

use super::parameter::prior_penalty;
use super::search::{self, Top};
use super::{Estimator, Freedom, Quantity, Solution, Status};
use crate::data::Seen;
use crate::math::Mask;
use crate::noise::Residuals;
use std::sync::Arc;

#[derive(Clone)]
pub struct Fit {
    pub estimator: Arc<dyn Estimator>,
    /// The same in every lane.
    pub solution: Solution,
    /// The negative log-likelihood, with the priors.
    pub depth: f64,
    pub log_likelihood: f64,
    pub estimates: Vec<(Quantity, f64)>,
    /// For each of the estimator's indices.
    pub residuals: Vec<Residuals>,
    /// Where the automatic starts ended.
    pub(super) tops: Vec<Top>,
    /// Where the scenario's own start ended, if it gives one.
    pub(super) own_start: Option<Top>,
}

impl Fit {
    /// Fits data that are the same in every lane. `None` if no start reaches a top.
    pub fn new(estimator: &Arc<dyn Estimator>, seen: Seen) -> Option<Self> {
        let mut likelihood = estimator.likelihood(seen, Freedom::Searched);
        if !likelihood.can_fit().any() {
            return None;
        }
        let mut tops = search::survey(&mut *likelihood);
        let parameters = estimator.parameters();
        let own_start = parameters.iter().any(|parameter| parameter.start.is_some()).then(|| {
            let centre = likelihood.guess(&|_| 0.5.into(), Mask::ALL);
            let at = centre
                .at
                .iter()
                .zip(parameters)
                .map(|(&at, parameter)| parameter.start.map_or(at, Into::into))
                .collect();
            let start = Solution { at, guide: centre.guide, found: Mask::ALL, at_bound: Mask::NONE };
            let point = likelihood.resume(&start, Mask::ALL);
            search::tops_from(&mut *likelihood, point).swap_remove(0)
        });
        tops.extend(own_start.clone());
        let Top { solution, depth } = search::highest(&tops)?.clone();
        let log_likelihood = prior_penalty(parameters, &solution.at).first() - depth;
        let quantities = estimator.quantities(seen, &solution.at);
        Some(Self {
            estimates: quantities
                .labels
                .into_iter()
                .zip(quantities.values.iter().map(|value| value.first()))
                .collect(),
            residuals: estimator.residuals(seen, &solution.at),
            estimator: estimator.clone(),
            solution,
            depth,
            log_likelihood,
            tops,
            own_start,
        })
    }

    pub fn status(&self) -> Status {
        Status::of(self.solution.found, self.solution.at_bound, 0)
    }

    /// The residuals of an index, if it was fitted.
    pub fn residuals_of(&self, index: usize) -> Option<&Residuals> {
        self.estimator.indices().iter().position(|&fitted| fitted == index).map(|i| &self.residuals[i])
    }

    /// The estimates of that name, in order.
    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a (Quantity, f64)> {
        self.estimates.iter().filter(move |(quantity, _)| quantity.name == name)
    }

    pub fn value(&self, name: &str) -> Option<f64> {
        self.all(name).next().map(|&(_, value)| value)
    }

    pub fn fitted_parameters(&self) -> usize {
        self.estimator.parameters().iter().filter(|parameter| parameter.is_fitted()).count()
    }

    pub fn aic(&self) -> f64 {
        2.0 * (self.fitted_parameters() as f64 - self.log_likelihood)
    }
}
