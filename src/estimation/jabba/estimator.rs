//! A JABBA model as an `Estimator`.

use super::density::{Density, Variables};
use super::model::{INITIAL, Jabba, K, PROCESS_SIGMA, R, Refit};
use super::outputs::{Evaluated, STARTING_LN_DEPLETION};
use super::sampling::JointPosterior;
use crate::data::{AvailableData, Data, Observations};
use crate::estimation::estimator::{
    Diagnostics, Dynamics, Estimate, Estimator, FittedValues, HIGH_F, JointPriors, NextYearUse, StateSpace,
    implements, lack_of_catches,
};
use crate::estimation::likelihood::{Likelihood, LikelihoodModel, Spread};
use crate::estimation::marginal::Marginal;
use crate::estimation::outputs::Relation;
use crate::estimation::parameter::{Freedom, Parameter, Role, Searched};
use crate::estimation::priors::Distribution;
use crate::estimation::quantity::{Quantities, Quantity};
use crate::estimation::quasi_newton::QuasiNewton;
use crate::estimation::search::{RestartPolicy, refit};
use crate::estimation::solution::Solution;
use crate::math::hamiltonian::Target;
use crate::math::laplace::{Laplace, Recorder};
use crate::math::{Lanes, Mask, ln};
use crate::noise::Residuals;
use crate::population::{FittedErrors, Population, Stock};
use crate::problem::Problem;
use std::sync::Arc;

/// The fewest index values for a fit.
const FEWEST_VALUES: f64 = 3.0;
const STARTING_SIGMA: f64 = 0.1;
/// A search starts from a K of at least this multiple of the largest catch, so that the stock can yield every catch.
const LOWEST_STARTING_K: f64 = 3.0;

impl Jabba {
    /// Returns the lanes with enough index values, and with some value for each q whose uniform prior cannot limit it.
    fn can_fit(&self, available: AvailableData) -> Mask {
        let count = |q: Option<usize>| {
            let links = self.links.iter().filter(|link| q.is_none_or(|q| link.q == q));
            links.map(|link| self.values(link, available).count()).sum::<Lanes>()
        };
        let uniform = self.links.iter().filter(|link| self.priors[link.q].is_none());
        uniform
            .fold(count(None).at_least(FEWEST_VALUES), |lanes, link| lanes & count(Some(link.q)).above(0.0))
    }

    /// Returns starting values around the centres of the priors.
    fn guess(&self, available: AvailableData, spread: Spread) -> Vec<Lanes> {
        let centre = |(parameter, prior): (&Parameter, &Option<Distribution>)| match prior {
            None | Some(Distribution::GammaPrecision { .. }) => ln(STARTING_SIGMA).into(),
            Some(prior) => parameter.transform.to_search(prior.centre()).into(),
        };
        let mut at: Vec<Lanes> = self.parameters.iter().zip(&self.priors).map(centre).collect();
        for (dimension, (slot, range)) in
            [(K, 2.0), (R, 1.5), (INITIAL, 0.4), (PROCESS_SIGMA, 1.0)].into_iter().enumerate()
        {
            at[slot] += range * (spread(dimension) - 0.5);
        }
        at[K] = at[K].max(available.ln_largest_catch() + ln(LOWEST_STARTING_K));
        for link in &self.links {
            let (mean, ln_biomass) = (self.values(link, available).mean(), at[K] + STARTING_LN_DEPLETION);
            mean.above(0.0).assign(&mut at[link.q], mean.fast_ln() - ln_biomass);
        }
        at
    }

    /// Returns the model without one index. A parameter that no other index uses is then fixed.
    fn without(&self, position: usize) -> Self {
        let mut model = self.clone();
        let removed = model.links.remove(position);
        for slot in [removed.q].into_iter().chain(removed.extra_sigma) {
            if model.links.iter().all(|link| link.q != slot && link.extra_sigma != Some(slot)) {
                model.parameters[slot].role = Role::Fixed(0.0);
            }
        }
        model
    }
}

impl Estimator for Jabba {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn indices(&self) -> Vec<usize> {
        self.links.iter().map(|link| link.index).collect()
    }

    fn shortage(&self, data: &Data) -> Option<Problem> {
        if let Some(problem) = lack_of_catches(data) {
            return Some(problem);
        }
        (!self.can_fit(Observations::recorded(data).all()).any()).then(|| {
            Problem::new(
                format!("JABBA needs {FEWEST_VALUES} index values in the years of the catch, and at least one of each index"),
                "add values, or name the other indices in `indices`",
            )
        })
    }

    fn fit(
        &self,
        available: AvailableData,
        warm_start: Option<&Solution>,
        restarts: RestartPolicy,
    ) -> Solution {
        let approximation = refit(&mut *self.likelihood(available, Freedom::Searched), warm_start, restarts);
        match self.refit {
            Refit::Approximation => approximation,
            Refit::Mcmc => self.sampled_medians(available, approximation),
        }
    }

    fn quantities(&self, available: AvailableData, at: &[Lanes]) -> Quantities {
        self.all_quantities(available, at)
    }

    implements! {
        dynamics: Dynamics,
        likelihood_model: LikelihoodModel,
        fitted_values: FittedValues,
        diagnostics: Diagnostics,
        state_space: StateSpace,
        joint_priors: JointPriors,
    }
}

impl LikelihoodModel for Jabba {
    fn likelihood<'a>(&'a self, available: AvailableData<'a>, freedom: Freedom) -> Box<dyn Likelihood + 'a> {
        let guess = Box::new(move |spread: Spread| self.guess(available, spread));
        let marginal =
            Marginal::new(self.laplace(available), self.states_in_a_year(), self.can_fit(available), guess);
        QuasiNewton::boxed(marginal, Searched::new(&self.parameters, freedom, available, Lanes::ZERO))
    }
}

impl FittedValues for Jabba {
    fn residuals(&self, available: AvailableData, at: &[Lanes]) -> Vec<Residuals> {
        let Evaluated { laplace, indices, .. } = self.evaluated(available, at);
        indices.at_mode(&laplace)
    }
}

impl StateSpace for Jabba {
    fn laplace(&self, available: AvailableData) -> Laplace {
        let recorder = Recorder::new(self.state_count(available), self.parameters.len());
        Density::new(self, &recorder, Variables::States).record(available);
        Laplace::new(recorder.finish(), self.rough_states(available))
    }

    fn one_step_ahead(&self, available: AvailableData, at: &[Lanes]) -> Vec<Residuals> {
        let Evaluated { laplace, indices, .. } = self.evaluated(available, at);
        indices.one_step_ahead(&laplace.one_step_ahead(0, 1.0))
    }

    fn joint_posterior(&self, available: AvailableData, at: &[Lanes]) -> Option<Box<dyn Target>> {
        Some(Box::new(JointPosterior::new(self, available, at)))
    }

    fn without_each_source(&self) -> Vec<(String, Arc<dyn Estimator>)> {
        let without = |position: usize| {
            (self.links[position].name.clone(), Arc::new(self.without(position)) as Arc<dyn Estimator>)
        };
        (0..self.links.len()).filter(|_| self.links.len() > 1).map(without).collect()
    }
}

impl JointPriors for Jabba {
    fn penalty(&self, available: AvailableData, at: &[Lanes]) -> f64 {
        let Evaluated { laplace, priors, .. } = self.evaluated(available, at);
        laplace.tape().value(priors).first()
    }

    fn priors(&self) -> Vec<(Quantity, Distribution)> {
        self.parameters
            .iter()
            .zip(&self.priors)
            .filter_map(|(parameter, &prior)| Some((parameter.quantity.clone(), prior?)))
            .collect()
    }
}

impl Diagnostics for Jabba {
    fn relations(&self, available: AvailableData, at: &[Lanes]) -> Vec<Relation> {
        self.history(available, at).relations()
    }

    fn caveats(&self, _: AvailableData, _: &[Lanes]) -> Vec<String> {
        self.notes.clone()
    }
}

impl Dynamics for Jabba {
    fn assess(&self, available: AvailableData, at: &[Lanes]) -> Estimate {
        self.history(available, at).estimate(self.high_f())
    }

    fn assess_refit(&self, available: AvailableData, solution: &Solution) -> Estimate {
        self.assess(available, &[&solution.at[..], &solution.states].concat())
    }

    fn population(&self, available: AvailableData, at: &[Lanes]) -> Population {
        let q = self.links.iter().map(|link| (link.index, at[link.q].fast_exp()));
        self.history(available, at).population(available.index_count(), q)
    }

    fn fitted_errors(&self, _: AvailableData, at: &[Lanes]) -> Option<FittedErrors> {
        Some(self.errors(at))
    }

    fn estimand(&self, truth: &dyn Stock) -> Lanes {
        truth.exploitable()
    }

    fn high_f(&self) -> f64 {
        HIGH_F
    }

    fn next_year_use(&self, index: usize) -> NextYearUse {
        if self.links.iter().any(|link| link.index == index && link.time == 0.0) {
            NextYearUse::Fitted
        } else {
            NextYearUse::Ignored
        }
    }
}
