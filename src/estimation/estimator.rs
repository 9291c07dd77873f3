//! The interface of an estimation model.
//!
//! Every model implements `Estimator`. Each other trait here is optional, and a model lists those that it has in
//! `implements!`. A feature that needs a trait which the model lacks is refused before the run, or is left out of
//! the results.
//!
//! Parameter values are passed as `at`, in the order of `Estimator::parameters` and on their transformed scales.

use super::assessment_table::AssessmentTable;
use super::catch_forecast::CatchForecast;
use super::likelihood::LikelihoodModel;
use super::outputs::{CatchResiduals, Comparison, Contradiction, FittedShare, Relation};
use super::parameter::{Freedom, Parameter};
use super::priors::Distribution;
use super::quantity::{Quantities, Quantity};
use super::resample::SimulatedErrors;
use super::search::{RestartPolicy, refit};
use super::solution::Solution;
use super::squares::Squares;
use crate::data::{AvailableData, Data, Observations, Reader};
use crate::error::Result;
use crate::math::hamiltonian::Target;
use crate::math::laplace::Laplace;
use crate::math::{Lanes, Mask};
use crate::noise::Residuals;
use crate::population::age::EstimatedHistory;
use crate::population::{FittedErrors, Population, Stock};
use crate::problem::{Checked, Problem};
use crate::units::Year;
use std::sync::Arc;

/// A fitted harvest rate above this takes nearly all of the stock, or more than all of it.
pub const HIGH_F: f64 = 0.9;
/// The instantaneous F that corresponds to a harvest rate of 0.9.
pub const HIGH_INSTANT_F: f64 = 2.3;

/// The keys of one kind of estimation model.
pub trait ModelSettings {
    /// Reads the tables that the settings name. `key` is the path of the settings in the scenario.
    fn load(&mut self, _key: &[&str], _reader: &mut Reader) -> Result<()> {
        Ok(())
    }

    /// Builds and validates the model, without fitting it. `until` is the year after the last year of data
    /// that the model may be fitted to.
    fn estimator(&self, data: &Data, until: Year) -> Checked<Box<dyn Estimator>>;
}

/// A stock assessment model.
pub trait Estimator: Send + Sync {
    fn parameters(&self) -> &[Parameter];

    /// Returns the positions in the data of the series that the model is fitted to.
    fn indices(&self) -> Vec<usize>;

    /// Returns a problem if the recorded data are too few for a fit.
    fn shortage(&self, data: &Data) -> Option<Problem>;

    /// Fits each lane's data by maximum likelihood. A model without a likelihood must replace this method, or
    /// every fit fails.
    fn fit(
        &self,
        available: AvailableData,
        warm_start: Option<&Solution>,
        restarts: RestartPolicy,
    ) -> Solution {
        match self.likelihood_model() {
            Some(model) => refit(&mut *model.likelihood(available, Freedom::Searched), warm_start, restarts),
            None => Solution::failed(self.parameters().len()),
        }
    }

    fn quantities(&self, available: AvailableData, at: &[Lanes]) -> Quantities;

    fn dynamics(&self) -> Option<&dyn Dynamics> {
        None
    }

    fn likelihood_model(&self) -> Option<&dyn LikelihoodModel> {
        None
    }

    fn fitted_values(&self) -> Option<&dyn FittedValues> {
        None
    }

    fn simulator(&self) -> Option<&dyn Simulator> {
        None
    }

    fn length_samples(&self) -> Option<&dyn LengthSamples> {
        None
    }

    fn diagnostics(&self) -> Option<&dyn Diagnostics> {
        None
    }

    fn state_space(&self) -> Option<&dyn StateSpace> {
        None
    }

    fn joint_priors(&self) -> Option<&dyn JointPriors> {
        None
    }

    fn continuous_time(&self) -> Option<&dyn ContinuousTime> {
        None
    }

    fn components(&self) -> Option<&dyn Components> {
        None
    }

    fn components_mut(&mut self) -> Option<&mut dyn Components> {
        None
    }
}

/// Declares the optional traits that a model implements. Within `impl Estimator`, the entry `dynamics: Dynamics`
/// defines the method `dynamics`, which returns the model as a `Dynamics`.
macro_rules! implements {
    ($($method:ident: $interface:ident,)*) => {$(
        fn $method(&self) -> Option<&dyn $interface> {
            Some(self)
        }
    )*};
}

pub(super) use implements;

/// The stock dynamics of a fitted model. Procedures, operating models, projections and hindcasts need them.
pub trait Dynamics: Sync {
    /// Returns the estimated stock at the start of the year after the data. Advancing it gives a forecast.
    fn assess(&self, available: AvailableData, at: &[Lanes]) -> Estimate;

    /// Returns the estimated stock for a refit in the closed loop. It takes the whole solution, because the
    /// parameters alone may not determine the stock precisely.
    fn assess_refit(&self, available: AvailableData, solution: &Solution) -> Estimate {
        self.assess(available, &solution.at)
    }

    /// Returns the stock and its history, for use as an operating model.
    fn population(&self, available: AvailableData, at: &[Lanes]) -> Population;

    /// Returns the biomass of a true stock that this model's `biomass` estimates.
    fn estimand(&self, truth: &dyn Stock) -> Lanes;

    /// Returns the value of the model's f above which the catch takes nearly all of the stock.
    fn high_f(&self) -> f64;

    /// Returns the recruitment residuals of the first lane, if the model fits a stock–recruit curve.
    fn process_residuals(&self, _available: AvailableData, _at: &[Lanes]) -> Option<Residuals> {
        None
    }

    /// Returns the errors that an operating model can take from each lane's own parameters, if the model has ages or
    /// random states.
    fn fitted_errors(&self, _available: AvailableData, _at: &[Lanes]) -> Option<FittedErrors> {
        None
    }

    /// Returns the first lane's numbers, F and biology by year and age, if the model has them.
    fn assessment_table(&self, _available: AvailableData, _at: &[Lanes]) -> Option<AssessmentTable> {
        None
    }

    /// Returns whether the model can be fitted when each series ends its number of `delays` before the catch.
    fn accepts_delays(&self, _data: &Data, _delays: &[Year]) -> bool {
        true
    }

    /// Returns what the model does with a series' value in the year after the last catch.
    fn next_year_use(&self, _index: usize) -> NextYearUse {
        NextYearUse::Ignored
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum NextYearUse {
    Ignored,
    Fitted,
    /// The value is the only observation of some part of the stock.
    Needed,
}

/// An estimated stock at the start of a year, and f/f_msy in the year before.
#[derive(Clone)]
pub struct Estimate {
    pub year: Year,
    pub stock: Box<dyn Stock>,
    pub last_f_ratio: Lanes,
    /// The lanes in which some year's fitted f is above `Dynamics::high_f`.
    pub has_high_f: Mask,
    /// The estimated numbers and F, if the model has them by age.
    pub history: Option<Arc<EstimatedHistory>>,
}

impl Estimate {
    /// Returns the estimate of `stock` at the start of `year`, without a history. `f` holds the fitted f of each
    /// earlier year, and `high_f` is the model's `Dynamics::high_f`.
    pub fn new(year: Year, stock: Box<dyn Stock>, f: &[Lanes], high_f: f64) -> Self {
        Self {
            year,
            last_f_ratio: f.last().map_or(Lanes::NAN, |&f| f / stock.reference_points().f_msy),
            has_high_f: f.iter().copied().fold(Lanes::ZERO, Lanes::max).above(high_f),
            history: None,
            stock,
        }
    }
}

/// Returns the `Estimator::shortage` of a production model whose data have no catch above zero.
pub fn lack_of_catches(data: &Data) -> Option<Problem> {
    (!data.catch.iter().any(|&catch| catch > 0.0)).then(|| {
        let message = "there are no catches, so the size of the stock cannot be estimated";
        Problem::new(message, "give `data.file` with catches")
    })
}

/// Returns the error for a model without `Dynamics` that is used where a stock is needed.
pub fn no_dynamics_problem() -> Problem {
    Problem::new(
        "this estimator ignores time, or follows one cohort, so it has no stock to project or manage",
        "use a production model, or a cohort model of all ages",
    )
}

/// The residuals of a fit. Residual diagnostics and errors that are estimated from a fit need them.
pub trait FittedValues {
    /// Returns the residuals of the first lane, for each series that has any. The series of one data source
    /// are adjacent.
    fn residuals(&self, available: AvailableData, at: &[Lanes]) -> Vec<Residuals>;

    fn error_source(&self) -> ErrorSource {
        ErrorSource::Observation
    }
}

/// The kind of error that a model's residuals measure.
#[derive(Clone, Copy, PartialEq)]
pub enum ErrorSource {
    /// The residuals are errors in the indices.
    Observation,
    /// The indices are taken as exact at the start of each year, and the residuals are errors in the dynamics.
    Process,
}

/// The simulation of new data from a fit, which the bootstrap needs.
pub trait Simulator: FittedValues {
    /// Returns the data with each fitted value replaced by its expected value with a new error.
    fn simulate(&self, available: AvailableData, at: &[Lanes], errors: &SimulatedErrors) -> Observations {
        errors.refill(available, self.residuals(available, at))
    }
}

/// A model with random states, which its likelihood integrates out.
///
/// Such a model also accepts an `at` in which the states follow the parameters. Without them it uses their mode.
pub trait StateSpace: Estimator {
    /// Returns the joint density of these data, with starting values for its states.
    fn laplace(&self, available: AvailableData) -> Laplace;

    /// Returns the normal approximation to the distribution of the states, given the parameters.
    fn conditional(&self, available: AvailableData, at: &[Lanes]) -> Laplace {
        let mut laplace = self.laplace(available);
        laplace.find_mode(at);
        laplace
    }

    /// Returns the states that follow the parameters in `at`, or else their mode, which is NaN if there is none.
    fn states(&self, available: AvailableData, at: &[Lanes]) -> Vec<Lanes> {
        match &at[self.parameters().len()..] {
            [] => self.laplace(available).mode(at),
            states => states.to_vec(),
        }
    }

    /// Returns the one-step-ahead residuals of the first lane, which are standard normal if the model is right. Each
    /// is given as the log ratio of `observed` to `expected`.
    fn one_step_ahead(&self, available: AvailableData, at: &[Lanes]) -> Vec<Residuals>;

    /// Returns the exact posterior of the parameters and the states together, if it can be sampled efficiently. Its
    /// draws have the states after the parameters.
    fn joint_posterior(&self, _available: AvailableData, _at: &[Lanes]) -> Option<Box<dyn Target>> {
        None
    }

    /// Returns the name of each source that can be left out, with the model that lacks it.
    fn without_each_source(&self) -> Vec<(String, Arc<dyn Estimator>)>;
}

/// A model whose priors are a part of its joint density, and not of its `Parameter`s.
pub trait JointPriors {
    /// Returns the priors' part of the objective, in the first lane.
    fn penalty(&self, available: AvailableData, at: &[Lanes]) -> f64;

    /// Returns each quantity that has a prior in the joint density, with that prior.
    fn priors(&self) -> Vec<(Quantity, Distribution)>;
}

/// A production model in which F and the catch are random, as in SPiCT. ICES's advice rule and its criteria for accepting
/// a fit need it.
pub trait ContinuousTime {
    /// Returns the residuals of the first lane's catch, if there are any.
    fn catch_residuals(&self, available: AvailableData, at: &[Lanes]) -> Option<CatchResiduals>;

    /// Replaces a fit's approximate Hessian by the exact one, which `forecast` needs and which also speeds up the next fit.
    /// The fit fails in a lane where the Hessian is not positive definite.
    fn with_exact_hessian(&self, available: AvailableData, solution: Solution) -> Solution;

    /// Returns the forecast for `year`. `catches` are those of the years between the data and `year`. Without them, F
    /// continues its random walk through those years.
    fn forecast(
        &self,
        available: AvailableData,
        solution: &Solution,
        year: Year,
        catches: &[Lanes],
    ) -> CatchForecast;
}

/// A model that is fitted to length samples as well as to series.
pub trait LengthSamples {
    /// Returns the observed and fitted length compositions of the first lane.
    fn compositions(&self, available: AvailableData, at: &[Lanes]) -> Vec<FittedShare>;
}

/// The figures, warnings and tests that are specific to one kind of model.
pub trait Diagnostics {
    /// Returns the fitted curves of the first lane, such as the yield curve.
    fn relations(&self, available: AvailableData, at: &[Lanes]) -> Vec<Relation>;

    /// Returns the warnings about the fit in the first lane.
    fn caveats(&self, _available: AvailableData, _at: &[Lanes]) -> Vec<String> {
        Vec::new()
    }

    /// Returns the lanes whose fit contradicts an assumption of the model, or `None` if the model has no
    /// assumption that a fit can contradict.
    fn contradiction(&self, _available: AvailableData, _at: &[Lanes]) -> Option<Contradiction> {
        None
    }

    /// Returns the tests of simpler link models against the fit in the first lane.
    fn comparisons(&self, _available: AvailableData, _at: &[Lanes]) -> Vec<Comparison> {
        Vec::new()
    }
}

/// Returns the lanes whose fit contradicts no assumption of the model.
pub fn is_consistent(estimator: &dyn Estimator, available: AvailableData, at: &[Lanes]) -> Mask {
    let contradiction = estimator.diagnostics().and_then(|model| model.contradiction(available, at));
    contradiction.map_or(Mask::ALL, |contradiction| !contradiction.lanes)
}

/// A likelihood whose components are sums of squares, each with a sigma. Iterative reweighting needs it.
pub trait Components: LikelihoodModel {
    /// Returns the sum of squares of each component, in the order of the sigma parameters.
    fn squares(&self, available: AvailableData, at: &[Lanes]) -> Vec<Squares>;

    fn parameters_mut(&mut self) -> &mut [Parameter];

    /// If true, iterative reweighting uses a loose tolerance, and keeps its optimum as a starting point for
    /// later fits.
    fn is_expensive(&self) -> bool {
        false
    }
}
