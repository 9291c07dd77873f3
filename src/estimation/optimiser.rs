//! The search methods for a fit to the recorded data: the likelihood's own method from many starting points and from the
//! scenario's `start`, and the derivative-free methods of argmin.

use super::likelihood::{Likelihood, Start};
use super::search::{self, OPTIMUM_TOLERANCE, halton};
use super::solution::Solution;
use crate::math::optimise::{Minimum, anneal, simplex};
use crate::math::{Goal, Lanes};
use ndarray::Array1;
use schemars::JsonSchema;
use serde::Deserialize;
use std::cell::RefCell;

const SIMPLEX_STARTS: usize = 12;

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
    /// The optima that the default method reaches from this method's end points.
    pub optima: Vec<Solution>,
}

impl Search {
    fn of(name: &'static str, optima: Vec<Solution>) -> Self {
        Self {
            name,
            final_nlls: optima
                .iter()
                .map(|optimum| if optimum.found.any() { optimum.nll.first() } else { f64::INFINITY })
                .collect(),
            optima,
        }
    }

    /// Returns the number of starting points from which this method reached `nll`.
    pub fn reached(&self, nll: f64) -> usize {
        self.final_nlls.iter().filter(|&&reached| (reached - nll).abs() < OPTIMUM_TOLERANCE).count()
    }
}

type Method = fn(&dyn Fn(&Array1<f64>) -> f64, Array1<f64>) -> Option<Minimum>;

impl Optimiser {
    /// Runs each search method and returns the results, with the default search first.
    pub(super) fn search(self, likelihood: &mut dyn Likelihood) -> Vec<Search> {
        let mut searches = vec![Search::of(likelihood.method(), search::multi_start(likelihood))];
        let guess = |number| likelihood.evaluate(Start::Guess(&|dimension| halton(number, dimension).into()));
        let mut starts: Vec<Solution> =
            (0..if self == Self::MultiStart { SIMPLEX_STARTS } else { 1 }).map(guess).collect();
        let parameters = likelihood.searched().parameters;
        if parameters.iter().any(|parameter| parameter.start.is_some()) {
            for (at, parameter) in starts[0].at.iter_mut().zip(parameters) {
                *at = parameter.start.map_or(*at, Lanes::from);
            }
            let optimum = likelihood.minimise(Start::Warm(&starts[0]), Goal::ALL);
            searches.push(Search::of("start", vec![optimum.lane(0)]));
            starts[0] = likelihood.evaluate(Start::Warm(&starts[0]));
        }
        let (name, method): (_, Method) = match self {
            Self::GaussNewton => return searches,
            Self::MultiStart => ("multi-start", |cost, start| simplex(cost, start, 0.3)),
            Self::Annealing => ("annealing", |cost, start| anneal(cost, start)),
        };
        let (mut final_nlls, mut optima) = (Vec::new(), Vec::new());
        for start in &starts {
            let end = derivative_free(likelihood, method, start);
            final_nlls.push(end.as_ref().map_or(f64::INFINITY, |end| end.nll.first()));
            optima.extend(end.map(|end| likelihood.minimise(Start::At(&end.at), Goal::ALL).lane(0)));
        }
        searches.push(Search { name, final_nlls, optima });
        searches
    }
}

/// Returns the point at which a derivative-free method ends, or `None` if it finds no feasible point.
fn derivative_free(likelihood: &mut dyn Likelihood, method: Method, start: &Solution) -> Option<Solution> {
    let coordinates = RefCell::new(likelihood.coordinates(&start.at));
    let evaluate = |at: &Array1<f64>| {
        coordinates.borrow_mut().evaluate(&at.iter().map(|&value| value.into()).collect::<Vec<_>>())
    };
    let cost = |at: &Array1<f64>| {
        let point = evaluate(at);
        if point.inside.any() { point.nll.first() } else { f64::INFINITY }
    };
    let centre = coordinates.borrow().centre();
    method(&cost, centre).map(|end| Solution::new(evaluate(&end.at).at, end.value.into()))
}
