//! A SPiCT model as an `Estimator`.

use super::density::Future;
use super::model::{
    CATCH_SIGMA, F_SIGMA, K, Link, MSY, PROCESS_SIGMA, Prior, SHAPE, STATES_AT_A_POINT, Spict, State, Subject,
};
use super::outputs::{Evaluated, STARTING_K};
use crate::data::{AvailableData, Data, Observation, Observations};
use crate::estimation::catch_forecast::CatchForecast;
use crate::estimation::estimator::{
    ContinuousTime, Diagnostics, Dynamics, Estimate, Estimator, FittedValues, HIGH_INSTANT_F, JointPriors,
    NextYearUse, StateSpace, implements,
};
use crate::estimation::likelihood::{Likelihood, LikelihoodModel, Spread};
use crate::estimation::marginal::Marginal;
use crate::estimation::outputs::{CatchResiduals, Relation};
use crate::estimation::parameter::{Freedom, Parameter, Searched};
use crate::estimation::priors::Distribution;
use crate::estimation::quantity::{Quantities, Quantity};
use crate::estimation::quasi_newton::QuasiNewton;
use crate::estimation::solution::Solution;
use crate::math::laplace::Laplace;
use crate::math::{Lanes, Mask, ln};
use crate::noise::Residuals;
use crate::population::{BiomassErrors, CorrelatedErrors, FittedErrors, Population, Stock};
use crate::problem::Problem;
use crate::units::{Year, percent};
use std::f64::consts::LN_2;
use std::sync::Arc;

/// The fewest catches, and the fewest index values, from which the variances can be estimated.
const FEWEST_VALUES: f64 = 5.0;
const STARTING_SIGMA: f64 = 0.2;
const HIGHEST_F_MSY: f64 = 2.0;
/// The approximations of the stochastic reference points are doubtful if they differ this much from the deterministic ones.
const LARGEST_CORRECTION: f64 = 0.15;

impl Spict {
    fn can_fit(&self, available: AvailableData) -> Mask {
        let catches: Lanes = available.catch().iter().map(|catch| catch.above(0.0).count()).sum();
        let values: Lanes = self.links.iter().map(|link| available.whole_index(link.index).count()).sum();
        catches.min(values).at_least(FEWEST_VALUES)
    }

    /// Returns starting values, which at the centre of the spread are near SPiCT's own.
    fn guess(&self, available: AvailableData, spread: Spread) -> Vec<Lanes> {
        let around = |centre: Lanes, dimension: usize, range: f64| centre + range * (spread(dimension) - 0.5);
        let ln_sigma = |dimension: usize| around(ln(STARTING_SIGMA).into(), dimension, 2.0);
        let mean_catch = available.catch().iter().copied().sum::<Lanes>() / available.catch().len() as f64;
        let mut at = vec![ln_sigma(5); self.parameters.len()];
        at[K] = around(available.ln_largest_catch() + ln(STARTING_K), 0, 3.0);
        at[MSY] = around(mean_catch.fast_ln(), 1, 1.0);
        at[SHAPE] = around(LN_2.into(), 2, 1.2);
        (at[PROCESS_SIGMA], at[F_SIGMA]) = (ln_sigma(3), ln_sigma(4));
        for link in &self.links {
            let largest = available
                .whole_index(link.index)
                .iter()
                .map(Observation::or_zero)
                .fold(Lanes::ZERO, Lanes::max);
            at[link.q] = largest.above(0.0).select(largest.fast_ln(), 0.0) - at[K];
        }
        at
    }

    fn productivity_warning(&self, at: &[Lanes]) -> Option<String> {
        let f_msy = self.stock(at).curve.reference_points().f_msy.first();
        (f_msy > HIGHEST_F_MSY).then(|| format!(
            "F_MSY is {f_msy:.1}, which is higher than for almost any real stock, so the fit is implausible. The data probably do not determine the productivity: give `r` a prior."
        ))
    }

    fn reference_point_warning(&self, at: &[Lanes]) -> Option<String> {
        let stock = self.stock(at);
        let (deterministic, used) = (stock.curve.reference_points(), stock.reference_points());
        let corrections = [
            used.msy / deterministic.msy,
            used.b_msy / deterministic.b_msy,
            used.f_msy / deterministic.f_msy,
        ];
        let largest = corrections.map(|ratio| (ratio.first() - 1.0).abs()).into_iter().fold(0.0, f64::max);
        let finding = match used.are_defined().holds(0) {
            false => "the stochastic reference points do not exist".to_owned(),
            true if largest > LARGEST_CORRECTION => format!(
                "the stochastic reference points differ from the deterministic ones by up to {}",
                percent(largest)
            ),
            true => return None,
        };
        Some(format!(
            "{finding}. Their approximation needs a small process error and an F_MSY well below 2. Give `process_sigma` or `n` a prior, or set `reference_points = \"deterministic\"`."
        ))
    }
}

impl Estimator for Spict {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn indices(&self) -> Vec<usize> {
        self.links.iter().map(|link| link.index).collect()
    }

    fn shortage(&self, data: &Data) -> Option<Problem> {
        if let Some(link) =
            self.links.iter().find(|link| data.indices[link.index].all_records().next().is_none())
        {
            return Some(Problem::new(
                format!("the index `{}` has no values", link.name),
                "add values, or name the other indices in `indices`",
            ));
        }
        (!self.can_fit(Observations::recorded(data).all()).any()).then(|| {
            Problem::new(
                format!("SPiCT needs {FEWEST_VALUES} catches above zero and as many index values"),
                "add years of data",
            )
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
        joint_priors: JointPriors,
        continuous_time: ContinuousTime,
    }
}

impl LikelihoodModel for Spict {
    fn likelihood<'a>(&'a self, available: AvailableData<'a>, freedom: Freedom) -> Box<dyn Likelihood + 'a> {
        let guess = Box::new(move |spread: Spread| self.guess(available, spread));
        let marginal =
            Marginal::new(self.laplace(available), STATES_AT_A_POINT, self.can_fit(available), guess);
        let searched = Searched::new(&self.parameters, freedom, available, available.ln_largest_catch());
        QuasiNewton::boxed(marginal, searched)
    }
}

impl FittedValues for Spict {
    fn residuals(&self, available: AvailableData, at: &[Lanes]) -> Vec<Residuals> {
        let Evaluated { laplace, indices, .. } = self.evaluated(available, at);
        indices.at_mode(&laplace)
    }
}

impl StateSpace for Spict {
    fn laplace(&self, available: AvailableData) -> Laplace {
        self.laplace_from(available, self.rough_states(available))
    }

    fn one_step_ahead(&self, available: AvailableData, at: &[Lanes]) -> Vec<Residuals> {
        let Evaluated { laplace, indices, .. } = self.evaluated(available, at);
        indices.one_step_ahead(&laplace.one_step_ahead(0, 1.0))
    }

    fn without_each_source(&self) -> Vec<(String, Arc<dyn Estimator>)> {
        let without = |position: usize| {
            let mut model = self.clone();
            (model.links.remove(position).name, Arc::new(model) as Arc<dyn Estimator>)
        };
        (0..self.links.len()).filter(|_| self.links.len() > 1).map(without).collect()
    }
}

impl JointPriors for Spict {
    fn penalty(&self, available: AvailableData, at: &[Lanes]) -> f64 {
        let Evaluated { laplace, priors, .. } = self.evaluated(available, at);
        laplace.tape().value(priors).first()
    }

    fn priors(&self) -> Vec<(Quantity, Distribution)> {
        let quantity = |subject: Subject| match subject {
            Subject::Parameter(slot) => Some(self.parameters[slot].quantity.clone()),
            Subject::GrowthRate => Some("r".into()),
            Subject::State(State::Depletion, _) => Some("initial_depletion".into()),
            Subject::Ratio { .. } | Subject::State(..) => None,
        };
        self.priors
            .iter()
            .filter_map(|&Prior { subject, distribution }| Some((quantity(subject)?, distribution)))
            .collect()
    }
}

impl ContinuousTime for Spict {
    fn catch_residuals(&self, available: AvailableData, at: &[Lanes]) -> Option<CatchResiduals> {
        let Evaluated { laplace, catches, .. } = self.evaluated(available, at);
        Some(CatchResiduals {
            at_mode: catches.at_mode(&laplace).pop()?,
            one_step_ahead: catches.one_step_ahead(&laplace.one_step_ahead(0, 1.0)).pop()?,
        })
    }

    fn with_exact_hessian(&self, available: AvailableData, solution: Solution) -> Solution {
        self.add_hessian(available, solution)
    }

    fn forecast(
        &self,
        available: AvailableData,
        solution: &Solution,
        year: Year,
        catches: &[Lanes],
    ) -> CatchForecast {
        self.catch_forecast(available, solution, Future { management_year: year, catches })
    }
}

impl Diagnostics for Spict {
    fn relations(&self, available: AvailableData, at: &[Lanes]) -> Vec<Relation> {
        self.history(available, at).relations()
    }

    fn caveats(&self, _: AvailableData, at: &[Lanes]) -> Vec<String> {
        self.notes
            .iter()
            .cloned()
            .chain(self.reference_point_warning(at))
            .chain(self.productivity_warning(at))
            .collect()
    }
}

impl Dynamics for Spict {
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
        let of_link = |link: &Link| {
            CorrelatedErrors::of_one(link.index, at[link.sigma].fast_exp() * link.unit_weight.sqrt())
        };
        let process_sigma = at[PROCESS_SIGMA].fast_exp();
        Some(FittedErrors {
            observation: self.links.iter().map(of_link).collect(),
            biomass: Some(BiomassErrors {
                process_mean: -0.5 * process_sigma.squared(),
                process_sigma,
                catch_sigma: Some(at[CATCH_SIGMA].fast_exp()),
            }),
            ..FittedErrors::default()
        })
    }

    fn estimand(&self, truth: &dyn Stock) -> Lanes {
        truth.exploitable()
    }

    fn high_f(&self) -> f64 {
        HIGH_INSTANT_F
    }

    fn next_year_use(&self, index: usize) -> NextYearUse {
        if self.links.iter().any(|link| link.index == index) {
            NextYearUse::Fitted
        } else {
            NextYearUse::Ignored
        }
    }
}
