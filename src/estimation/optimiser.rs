//! The search methods for a fit to the recorded data: Gauss–Newton from many starting points and from the
//! scenario's `start`, and the derivative-free methods of argmin.

use super::search::{self, Optimum, halton};
use super::{Coordinates, Estimator, Freedom, Solution};
use crate::data::AvailableData;
use crate::math::optimise::{Minimum, anneal, simplex};
use crate::math::{Lanes, Mask};
use ndarray::Array1;
use schemars::JsonSchema;
use serde::Deserialize;
use std::cell::RefCell;

const SIMPLEX_STARTS: usize = 12;
/// A search has reached the optimum if its negative log-likelihood ends within this distance of the best.
const OPTIMUM_TOLERANCE: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Optimiser {
    /// The default search alone: Gauss-Newton from many starting points.
    GaussNewton,
    /// The default search, and the Nelder-Mead simplex from 12 starting points.
    MultiStart,
    /// The default search, and simulated annealing.
    Annealing,
}

/// One search method, and its result from each starting point.
#[derive(Clone)]
pub struct Search {
    pub name: &'static str,
    /// The negative log-likelihood, including the priors, that this method alone reached from each starting
    /// point.
    pub final_nlls: Vec<f64>,
    /// The optima that Gauss–Newton reaches from this method's end points.
    pub optima: Vec<Optimum>,
}

impl Search {
    fn of(name: &'static str, optima: Vec<Optimum>) -> Self {
        Self {
            name,
            final_nlls: optima
                .iter()
                .map(|optimum| if optimum.reached() { optimum.nll } else { f64::INFINITY })
                .collect(),
            optima,
        }
    }

    /// Returns the number of starting points from which this method reached `nll`.
    pub fn reached(&self, nll: f64) -> usize {
        self.final_nlls.iter().filter(|&&reached| reached < nll + OPTIMUM_TOLERANCE).count()
    }
}

type Method = fn(&dyn Fn(&Array1<f64>) -> f64, Array1<f64>) -> Option<Minimum>;

impl Optimiser {
    /// Runs each search method and returns the results, with the default Gauss–Newton search first.
    pub(super) fn search(self, estimator: &dyn Estimator, available: AvailableData) -> Vec<Search> {
        let mut likelihood = estimator.likelihood(available, Freedom::Searched);
        let mut searches = vec![Search::of(
            "gauss-newton",
            search::multi_start(&mut *likelihood, &estimator.capabilities()),
        )];
        let mut guess = |number: usize| {
            Solution::from(likelihood.guess(&|dimension| halton(number, dimension).into(), Mask::ALL))
        };
        let mut starts: Vec<Solution> =
            (0..if self == Self::MultiStart { SIMPLEX_STARTS } else { 1 }).map(&mut guess).collect();
        if estimator.parameters().iter().any(|parameter| parameter.start.is_some()) {
            for (at, parameter) in starts[0].at.iter_mut().zip(estimator.parameters()) {
                *at = parameter.start.map_or(*at, Lanes::from);
            }
            let point = likelihood.resume(&starts[0], Mask::ALL);
            starts[0] = point.clone().into();
            searches.push(Search::of("start", search::optima_from(&mut *likelihood, point)[..1].to_vec()));
        }
        let (name, method): (_, Method) = match self {
            Self::GaussNewton => return searches,
            Self::MultiStart => ("multi-start", |cost, start| simplex(cost, start, 0.3)),
            Self::Annealing => ("annealing", |cost, start| anneal(cost, start)),
        };
        let (mut final_nlls, mut optima) = (Vec::new(), Vec::new());
        for start in &starts {
            let coordinates =
                RefCell::new(Coordinates::new(estimator.likelihood(available, Freedom::Searched), start));
            let evaluate = |at: &Array1<f64>| {
                coordinates.borrow_mut().evaluate(&at.iter().map(|&value| value.into()).collect::<Vec<_>>())
            };
            let cost = |at: &Array1<f64>| {
                Some(evaluate(at))
                    .filter(|(_, inside)| inside.any())
                    .map_or(f64::INFINITY, |(point, _)| point.value.first())
            };
            let centre = coordinates.borrow().centre();
            let end = method(&cost, centre);
            final_nlls.push(end.as_ref().map_or(f64::INFINITY, |end| end.value));
            optima.extend(
                end.map(|end| search::optima_from(&mut *likelihood, evaluate(&end.at).0).swap_remove(0)),
            );
        }
        searches.push(Search { name, final_nlls, optima });
        searches
    }
}
