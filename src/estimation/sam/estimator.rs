//! A SAM model as an `Estimator`.

use super::model::Sam;
use super::start::Rough;
use crate::data::{AvailableData, Data, Observations};
use crate::estimation::assessment_table::AssessmentTable;
use crate::estimation::estimator::{
    Diagnostics, Dynamics, Estimate, Estimator, FittedValues, HIGH_INSTANT_F, NextYearUse, StateSpace,
    implements,
};
use crate::estimation::likelihood::{Likelihood, LikelihoodModel, Spread};
use crate::estimation::marginal::Marginal;
use crate::estimation::outputs::{Contradiction, Relation};
use crate::estimation::parameter::{Freedom, Parameter, Searched};
use crate::estimation::productivity::FEWEST_PAIRS;
use crate::estimation::quantity::Quantities;
use crate::estimation::quasi_newton::QuasiNewton;
use crate::estimation::solution::Solution;
use crate::math::laplace::Laplace;
use crate::math::{Lanes, Mask};
use crate::noise::Residuals;
use crate::population::{FittedErrors, Population, Stock};
use crate::problem::Problem;
use std::sync::Arc;

/// The fewest years of catch from which the variances of the random walks can be estimated.
const FEWEST_YEARS: usize = 8;
/// For one-step-ahead residuals, the states of the first year have a normal prior with this standard deviation.
const FIRST_STATE_SIGMA: f64 = 10.0;

impl Sam {
    fn fewest_years(&self) -> usize {
        FEWEST_YEARS.max(FEWEST_PAIRS + self.recruitment_age())
    }

    /// Returns the lanes with enough years, some catch and some survey, and more observations than parameters.
    fn can_fit(&self, available: AvailableData) -> Mask {
        let count = |fleets: &[super::model::Fleet]| {
            fleets
                .iter()
                .flat_map(|fleet| &fleet.series)
                .map(|series| available.whole_index(series.index).count())
                .sum::<Lanes>()
        };
        let (catches, surveys) = (count(&self.fleets[..1]), count(&self.fleets[1..]));
        let has_years = Lanes::splat((available.next_year() - self.first_year).into())
            .at_least(self.fewest_years() as f64);
        has_years
            & catches.above(0.0)
            & surveys.above(0.0)
            & (catches + surveys).above(self.parameters.len() as f64)
    }
}

impl Estimator for Sam {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn indices(&self) -> Vec<usize> {
        self.all_series().map(|series| series.index).collect()
    }

    fn shortage(&self, data: &Data) -> Option<Problem> {
        (!self.can_fit(Observations::recorded(data).all()).any()).then(|| {
            let message = format!(
                "SAM needs {} years of catch at age, a survey, and more observations than parameters",
                self.fewest_years()
            );
            Problem::new(message, "add years of data, or let more ages share their parameters")
        })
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
    }
}

impl LikelihoodModel for Sam {
    fn likelihood<'a>(&'a self, available: AvailableData<'a>, freedom: Freedom) -> Box<dyn Likelihood + 'a> {
        let rough = Rough::new(self, available);
        let searched = Searched::new(&self.parameters, freedom, available, -rough.ln_ssb(self));
        let laplace = self.laplace_from(available, &rough);
        let guess = Box::new(move |spread: Spread| rough.parameters(self, available, spread));
        let marginal = Marginal::new(laplace, self.states_in_a_year(), self.can_fit(available), guess);
        QuasiNewton::boxed(marginal, searched)
    }
}

impl FittedValues for Sam {
    fn residuals(&self, available: AvailableData, at: &[Lanes]) -> Vec<Residuals> {
        let (laplace, predictions) = self.predictions(available, at);
        predictions.at_mode(&laplace)
    }
}

impl StateSpace for Sam {
    fn laplace(&self, available: AvailableData) -> Laplace {
        self.laplace_from(available, &Rough::new(self, available))
    }

    fn one_step_ahead(&self, available: AvailableData, at: &[Lanes]) -> Vec<Residuals> {
        let (laplace, predictions) = self.predictions(available, at);
        predictions.one_step_ahead(&laplace.one_step_ahead(self.states_in_a_year(), FIRST_STATE_SIGMA))
    }

    fn without_each_source(&self) -> Vec<(String, Arc<dyn Estimator>)> {
        let without = |position: usize| {
            let mut model = self.clone();
            (model.fleets.remove(position).name, Arc::new(model) as Arc<dyn Estimator>)
        };
        (1..self.fleets.len()).filter(|_| self.fleets.len() > 2).map(without).collect()
    }
}

impl Diagnostics for Sam {
    fn relations(&self, available: AvailableData, at: &[Lanes]) -> Vec<Relation> {
        self.assessed(available, at).relations()
    }

    fn caveats(&self, available: AvailableData, at: &[Lanes]) -> Vec<String> {
        [self.notes.clone(), self.assessed(available, at).caveats()].concat()
    }

    fn contradiction(&self, available: AvailableData, at: &[Lanes]) -> Option<Contradiction> {
        self.indicators
            .assumptions
            .fixes_the_shape()
            .then(|| self.assessed(available, at).productivity.contradiction())?
    }
}

impl Dynamics for Sam {
    fn assess(&self, available: AvailableData, at: &[Lanes]) -> Estimate {
        self.assessed(available, at).estimate()
    }

    fn assess_refit(&self, available: AvailableData, solution: &Solution) -> Estimate {
        self.assess(available, &[&solution.at[..], &solution.states].concat())
    }

    fn population(&self, available: AvailableData, at: &[Lanes]) -> Population {
        self.operating_population(available, at)
    }

    fn process_residuals(&self, available: AvailableData, at: &[Lanes]) -> Option<Residuals> {
        Some(self.assessed(available, at).productivity.residuals())
    }

    fn fitted_errors(&self, available: AvailableData, at: &[Lanes]) -> Option<FittedErrors> {
        Some(self.errors(available, at))
    }

    fn assessment_table(&self, available: AvailableData, at: &[Lanes]) -> Option<AssessmentTable> {
        Some(self.assessed(available, at).table())
    }

    fn estimand(&self, truth: &dyn Stock) -> Lanes {
        truth.biomass()
    }

    fn high_f(&self) -> f64 {
        HIGH_INSTANT_F
    }

    fn next_year_use(&self, index: usize) -> NextYearUse {
        match self.fleets[1..].iter().flat_map(|fleet| &fleet.series).any(|series| series.index == index) {
            true => NextYearUse::Fitted,
            false => NextYearUse::Ignored,
        }
    }
}
