//! The joint density of SPiCT's states, observations and priors (Pedersen and Berg 2017, section 2).
//!
//! With steps of h years, r = m n^(n/(n − 1)) / K, and N(mean, standard deviation):
//!
//! ```text
//! ln B(t + h) ~ N(ln B(t) + h [r/(n − 1) (1 − (B(t)/K)^(n − 1)) − F(t) − σ_B²/2], σ_B √h)
//! ln F(t + h) ~ N(ln F(t), σ_F √h)
//! ln C(year)  ~ N(ln(h Σ F(t) B(t)), σ_C)
//! ln I(t)     ~ N(ln q + ln B(t), σ_I)
//! ```

use super::model::{
    CATCH_SIGMA, F_SIGMA, K, MSY, PROCESS_SIGMA, SHAPE, STATES_AT_A_POINT, Spict, State, Subject,
};
use crate::data::{AvailableData, Observation};
use crate::estimation::catch_forecast::ForecastNodes;
use crate::estimation::observed::Observed;
use crate::math::laplace::{Expr, NodeId, Recorder};
use crate::math::{Lanes, ln};
use crate::population::euler::StochasticFactors;
use crate::units::Year;
use std::f64::consts::TAU;

/// SPiCT's objective includes this constant, which is the prior of an effort error that it does not use.
const UNUSED_EFFORT_PRIOR: f64 = 3.223_926;

/// The years that a forecast adds to the data.
#[derive(Clone, Copy)]
pub struct Future<'a> {
    pub management_year: Year,
    /// The catches that are assumed for the years after the data.
    pub catches: &'a [Lanes],
}

/// The terms of a recorded density that are read again.
pub struct Terms<'a> {
    pub indices: Vec<Observed<'a>>,
    pub catches: Vec<Observed<'a>>,
    pub priors: Expr<'a>,
}

pub struct Density<'a> {
    model: &'a Spict,
    recorder: &'a Recorder,
    /// The length of a step, in years.
    h: f64,
    ln_r: Expr<'a>,
    ln_b_msy: Expr<'a>,
    ln_f_msy: Expr<'a>,
    biomass_step: BiomassStep<'a>,
    /// 1 / (σ_F √h).
    f_precision: Expr<'a>,
    /// The logarithm of the multiplier that management applies to F.
    ln_f_multiplier: Expr<'a>,
}

/// The coefficients of the standardised residual of a step in ln B, which is
/// `precision` (ln B(t + h) − ln B(t) + h F(t)) + `density_dependence` (B(t)/K)^p − `growth`.
struct BiomassStep<'a> {
    /// n − 1, and that times ln K.
    p: Expr<'a>,
    p_ln_k: Expr<'a>,
    /// 1 / (σ_B √h).
    precision: Expr<'a>,
    density_dependence: Expr<'a>,
    growth: Expr<'a>,
}

impl<'a> Density<'a> {
    pub fn new(model: &'a Spict, recorder: &'a Recorder) -> Self {
        let h = 1.0 / f64::from(model.grid.steps);
        let [ln_m, ln_k, ln_n, ln_process_sigma, ln_f_sigma] =
            [MSY, K, SHAPE, PROCESS_SIGMA, F_SIGMA].map(|slot| recorder.parameter(slot));
        let (n, variance) = (ln_n.exp(), (ln_process_sigma * 2.0).exp());
        let p = (n + -1.0).shared();
        let mut ln_b_msy = (ln_k - ln_n / p).shared();
        let mut ln_f_msy = ln_m - ln_b_msy;
        let ln_r = ln_f_msy + ln_n;
        if model.has_stochastic_reference_points {
            let factors = StochasticFactors::new(ln_f_msy.exp(), n, variance);
            (ln_b_msy, ln_f_msy) = (ln_b_msy + factors.b_msy.ln(), ln_f_msy + factors.f_msy.ln());
        }
        let [precision, f_precision] =
            [ln_process_sigma, ln_f_sigma].map(|ln_sigma| (-ln_sigma + -0.5 * ln(h)).exp());
        let density_dependence = (precision * ln_r.exp() / p * h).shared();
        let growth = (density_dependence - precision * variance * (0.5 * h)).shared();
        let biomass_step =
            BiomassStep { p, p_ln_k: (p * ln_k).shared(), precision, density_dependence, growth };
        Self {
            model,
            recorder,
            h,
            ln_r,
            ln_b_msy,
            ln_f_msy,
            biomass_step,
            f_precision,
            ln_f_multiplier: recorder.data(Lanes::ZERO),
        }
    }

    fn ln_b(&self, point: i32) -> Expr<'a> {
        self.recorder.state(STATES_AT_A_POINT * point as usize)
    }

    fn ln_f(&self, point: i32) -> Expr<'a> {
        self.recorder.state(STATES_AT_A_POINT * point as usize + 1)
    }

    fn ln_catch(&self, year: Year) -> Expr<'a> {
        let points = self.model.grid.point(year, 0.0)..self.model.grid.point(year + 1, 0.0);
        (self.recorder.sum(points.map(|point| (self.ln_b(point) + self.ln_f(point)).exp())) * self.h).ln()
    }

    fn ln_of(&self, subject: Subject) -> Expr<'a> {
        let parameter = |slot: usize| self.recorder.parameter(slot);
        match subject {
            Subject::Parameter(slot) => parameter(slot),
            Subject::Ratio { numerator, denominator } => parameter(numerator) - parameter(denominator),
            Subject::GrowthRate => self.ln_r,
            Subject::State(State::Biomass, point) => self.ln_b(point),
            Subject::State(State::Depletion, point) => self.ln_b(point) - parameter(K),
            Subject::State(State::BRatio, point) => self.ln_b(point) - self.ln_b_msy,
            Subject::State(State::F, point) => self.ln_f(point),
            Subject::State(State::FRatio, point) => self.ln_f(point) - self.ln_f_msy,
        }
    }

    /// Records every term, in order of time.
    pub fn record(&self, available: AvailableData, future: Option<Future>) -> Terms<'a> {
        let (model, recorder, grid) = (self.model, self.recorder, self.model.grid);
        let last_point =
            grid.point(future.map_or(model.end_year(available), |future| future.management_year + 1), 0.0);
        let managed_point = future.map(|future| grid.point(future.management_year, 0.0));
        let catches = [available.catch(), future.map_or(&[], |future| future.catches)].concat();
        let catch_in =
            |year: Year| catches.get(usize::try_from(year - available.first_year()).ok()?).copied();

        let mut terms = Terms { indices: Vec::new(), catches: Vec::new(), priors: recorder.number(0.0) };
        let mut indices: Vec<_> = model
            .links
            .iter()
            .map(|link| {
                available.whole_index(link.index).between(grid.year_of(0) - 1, Year::MAX).iter().peekable()
            })
            .collect();
        let mut f_coefficient = self.biomass_step.precision;
        for point in 0..=last_point {
            for prior in &model.priors {
                if point == if let Subject::State(_, at) = prior.subject { at } else { 0 } {
                    let term = prior.distribution.negative_ln_density(self.ln_of(prior.subject));
                    recorder.add(term);
                    terms.priors = terms.priors + term;
                }
            }
            for (link, values) in model.links.iter().zip(&mut indices) {
                if let Some(value) = values.next_if(|value| grid.point(value.year, link.time) <= point) {
                    let value = Observation { weight: value.weight / link.unit_weight, ..value };
                    terms.indices.push(self.observe(
                        link.index,
                        value,
                        recorder.parameter(link.q) + self.ln_b(point),
                        link.sigma,
                    ));
                }
            }
            let year = grid.year_of(point);
            if point == grid.point(year, 0.0) && year >= model.recorded_until {
                let closure_multiplier =
                    catch_in(year).map_or(Lanes::ONE, |catch| model.closure_multiplier(year, catch));
                f_coefficient = (self.biomass_step.precision * recorder.data(closure_multiplier)).shared();
            }
            if let Some(catch) = catch_in(year)
                .filter(|_| point + 1 == grid.point(year + 1, 0.0) && grid.point(year, 0.0) >= 0)
            {
                let value = Observation {
                    year,
                    value: catch.above(0.0).select(catch, 1.0),
                    weight: model.catch_weight(year, catch),
                };
                terms.catches.push(self.observe(0, value, self.ln_catch(year), CATCH_SIGMA));
            }
            if point < last_point {
                self.add_step(point, f_coefficient, managed_point == Some(point + 1));
            }
        }
        let ln_sigmas = recorder.parameter(PROCESS_SIGMA) + recorder.parameter(F_SIGMA);
        recorder.add((ln_sigmas + ln(TAU * self.h)) * f64::from(last_point.max(0)) + UNUSED_EFFORT_PRIOR);
        terms
    }

    /// Adds the standardised residuals of ln B and ln F in the step from `point`. `f_coefficient` is the precision of the
    /// step in ln B, or almost zero during a closure.
    fn add_step(&self, point: i32, f_coefficient: Expr<'a>, is_managed: bool) {
        let BiomassStep { p, p_ln_k, precision, density_dependence, growth } = self.biomass_step;
        let (ln_b, ln_f) = (self.ln_b(point), self.ln_f(point));
        self.recorder.add_standardised(
            precision * (self.ln_b(point + 1) - ln_b)
                + f_coefficient * ln_f.exp() * self.h
                + density_dependence * (p * ln_b - p_ln_k).exp()
                - growth,
        );
        let expected = if is_managed { ln_f + self.ln_f_multiplier } else { ln_f };
        self.recorder.add_standardised(self.f_precision * (self.ln_f(point + 1) - expected));
    }

    /// Adds the lognormal density of one observation, whose standard deviation is the parameter `sigma` over the root
    /// of its weight.
    fn observe(
        &self,
        index: usize,
        Observation { year, value, weight }: Observation,
        ln_prediction: Expr<'a>,
        sigma: usize,
    ) -> Observed<'a> {
        let (recorder, ln_sigma, is_present) =
            (self.recorder, self.recorder.parameter(sigma), weight.above(0.0));
        let precision = recorder.data(weight.sqrt()) * (-ln_sigma).exp();
        let term: NodeId =
            recorder.add_standardised(precision * (recorder.data(value.fast_ln()) - ln_prediction));
        recorder.add(
            recorder.data(is_present.count()) * ln_sigma
                + recorder.data(is_present.select(0.5 * (TAU / weight).fast_ln(), 0.0)),
        );
        Observed { index, year, value, weight, ln_prediction, term }
    }

    pub fn forecast_nodes(&self, management_year: Year) -> ForecastNodes {
        let point = self.model.grid.point(management_year, 0.0);
        let [biomass, b_ratio, f_ratio] = [State::Biomass, State::BRatio, State::FRatio]
            .map(|state| self.ln_of(Subject::State(state, point)).node());
        ForecastNodes {
            biomass,
            b_ratio,
            f_ratio,
            catch: self.ln_catch(management_year).node(),
            f_multiplier: self.ln_f_multiplier.node(),
        }
    }
}
