//! The joint density of JABBA's parameters, states and observations (Winker, Carvalho and Kapur 2018, section 2).
//!
//! With the depletion P = B/K, and N(mean, standard deviation):
//!
//! ```text
//! ln P(1)     ~ N(ln ψ, σ)
//! ln P(t + 1) ~ N(ln(P(t) + r/(m − 1) P(t) (1 − P(t)^(m − 1)) − C(t)/K), σ)
//! ln I(t)     ~ N(ln(q K P(t)), √(se(t)² + fixed_sigma² + extra_sigma²))
//! ```

use super::model::{
    CatchError, EARLY_SIGMA, INITIAL, Jabba, K, Link, PROCESS_SIGMA, R, SHAPE, Status, StatusPrior,
};
use crate::data::{AvailableData, Observation};
use crate::estimation::biomass_history::LOWEST_DEPLETION;
use crate::estimation::observed::Observed;
use crate::estimation::parameter::Transform;
use crate::math::laplace::{Expr, Recorder};
use crate::math::{Lanes, ln};
use crate::units::Year;
use std::f64::consts::{LN_2, TAU};
use std::ops::RangeInclusive;

/// The precision of the normal penalty on the log distance beyond a soft bound.
const BOUND_PRECISION: f64 = 1000.0;
/// The Laplace approximation needs third derivatives, so it rounds each corner of the density over this width on the log
/// scale.
const CORNER_WIDTH: f64 = 0.01;

/// The variables that the density is a function of.
#[derive(Clone)]
pub enum Variables {
    /// The states are the tape's states, for the Laplace approximation.
    States,
    /// The states follow the parameters as further parameters, for sampling. Outside the `observed` years, each ln P is
    /// replaced by its standardised process error, which the data hardly constrain there (Papaspiliopoulos et al. 2007).
    Sampled { observed: RangeInclusive<Year> },
}

/// The parts of a recorded density that are read again.
pub struct Terms<'a> {
    pub states: Vec<Expr<'a>>,
    pub indices: Vec<Observed<'a>>,
    pub priors: Expr<'a>,
}

pub struct Density<'a> {
    model: &'a Jabba,
    recorder: &'a Recorder,
    variables: Variables,
    corner_width: f64,
    m: Expr<'a>,
    /// r / (m − 1).
    growth: Expr<'a>,
    /// The process error's sigma, and its reciprocal.
    sigma: Expr<'a>,
    precision: Expr<'a>,
    /// The square of each index's fixed and extra sigmas together.
    variances: Vec<Expr<'a>>,
}

impl<'a> Density<'a> {
    pub fn new(model: &'a Jabba, recorder: &'a Recorder, variables: Variables) -> Self {
        let (m, ln_sigma) = (recorder.parameter(SHAPE).exp(), recorder.parameter(PROCESS_SIGMA));
        let variance = |link: &Link| {
            recorder.sum(link.extra_sigma.map(|slot| (recorder.parameter(slot) * 2.0).exp()))
                + link.fixed_variance
        };
        Self {
            model,
            recorder,
            corner_width: if matches!(variables, Variables::States) { CORNER_WIDTH } else { 0.0 },
            variables,
            m,
            growth: (recorder.parameter(R).exp() / (m + -1.0)).shared(),
            sigma: ln_sigma.exp(),
            precision: (-ln_sigma).exp(),
            variances: model.links.iter().map(variance).collect(),
        }
    }

    fn variable(&self, position: usize) -> Expr<'a> {
        match self.variables {
            Variables::States => self.recorder.state(position),
            Variables::Sampled { .. } => self.recorder.parameter(self.model.parameters.len() + position),
        }
    }

    /// Records every term, in order of time.
    pub fn record(&self, available: AvailableData) -> Terms<'a> {
        let (model, recorder) = (self.model, self.recorder);
        let mut terms = Terms { states: Vec::new(), indices: Vec::new(), priors: self.parameter_priors() };
        let ln_initial = match model.parameters[INITIAL].transform {
            Transform::Logit => -(-recorder.parameter(INITIAL)).positive_part(1.0),
            _ => recorder.parameter(INITIAL),
        };
        let mut ln_p = self.add_process(available.first_year(), ln_initial, &mut terms.states);
        for (year, &reported) in (available.first_year()..).zip(available.catch()) {
            let ln_catch_over_k = self.ln_catch_error(&mut terms.states) - recorder.parameter(K);
            let catch_over_k = recorder.data(reported) * ln_catch_over_k.exp();
            for prior in model.status_priors.iter().filter(|prior| prior.year == year) {
                terms.priors = terms.priors + self.status_prior(prior, ln_p, catch_over_k);
            }
            if let Some(bounds) = model.soft_bounds {
                recorder.add(self.penalty(ln_p, bounds.depletion));
            }
            let next_ln_p =
                self.add_process(year + 1, self.ln_expected(ln_p, catch_over_k), &mut terms.states);
            self.observe_year(
                available,
                year,
                |time| ln_p * (1.0 - time) + next_ln_p * time,
                &mut terms.indices,
            );
            ln_p = next_ln_p;
        }
        self.observe_year(available, available.next_year(), |_| ln_p, &mut terms.indices);
        recorder.add(terms.priors);
        terms
    }

    /// Returns the log of the next year's depletion before process error, which has a floor.
    fn ln_expected(&self, ln_p: Expr<'a>, catch_over_k: Expr<'a>) -> Expr<'a> {
        let p = ln_p.exp();
        let surplus = match self.model.depletion_limit {
            None => self.growth * (p - (self.m * ln_p).exp()),
            Some(limit) => {
                let ln_share = -(-ln_p + ln(limit)).positive_part(self.corner_width);
                self.growth * ((ln_p + ln_share).exp() - (self.m * ln_p + ln_share).exp())
            }
        };
        let excess = p + surplus - catch_over_k + -LOWEST_DEPLETION;
        (excess.positive_part(10.0 * LOWEST_DEPLETION * self.corner_width) + LOWEST_DEPLETION).ln()
    }

    /// Adds the process error that leads to the start of `year`. Returns that year's ln P, which it appends to `states`.
    fn add_process(&self, year: Year, ln_expected: Expr<'a>, states: &mut Vec<Expr<'a>>) -> Expr<'a> {
        let (recorder, variable) = (self.recorder, self.variable(states.len()));
        let [sigma, precision, ln_sigma] = match year < self.model.full_process_error_from {
            true => [EARLY_SIGMA, 1.0 / EARLY_SIGMA, ln(EARLY_SIGMA)].map(|number| recorder.number(number)),
            false => [self.sigma, self.precision, recorder.parameter(PROCESS_SIGMA)],
        };
        let ln_p = match &self.variables {
            Variables::Sampled { observed } if !observed.contains(&year) => {
                recorder.add_standardised(variable);
                (ln_expected + sigma * variable).shared()
            }
            _ => {
                recorder.add_standardised(precision * (variable - ln_expected));
                recorder.add(ln_sigma + 0.5 * ln(TAU));
                variable
            }
        };
        states.push(ln_p);
        ln_p
    }

    /// Adds the density of a year's catch error, if there is one, and appends its state to `states`. Returns the log ratio
    /// of the true to the reported catch.
    fn ln_catch_error(&self, states: &mut Vec<Expr<'a>>) -> Expr<'a> {
        if self.model.catch_error == CatchError::None {
            return self.recorder.number(0.0);
        }
        let state = self.variable(states.len());
        states.push(state);
        // A half-normal error is the exponential of its state.
        let is_one_sided = self.model.catch_error == CatchError::UnderReported;
        let error = if is_one_sided { state.exp() } else { state };
        self.recorder.add_standardised(error);
        self.recorder.add((state + LN_2) * -f64::from(is_one_sided) + 0.5 * ln(TAU));
        error * self.model.catch_sigma
    }

    /// Adds the density of each index's value in a year. `ln_p_at` gives ln P at a share of that year.
    fn observe_year(
        &self,
        available: AvailableData,
        year: Year,
        ln_p_at: impl Fn(f64) -> Expr<'a>,
        observed: &mut Vec<Observed<'a>>,
    ) {
        let recorder = self.recorder;
        for (link, &variance) in self.model.links.iter().zip(&self.variances) {
            let Some(Observation { value, weight, .. }) =
                self.model.values(link, available).between(year, year + 1).iter().next()
            else {
                continue;
            };
            let [precision, normaliser] = self.error_terms(link, variance, weight);
            let ln_prediction = recorder.parameter(link.q) + recorder.parameter(K) + ln_p_at(link.time);
            let term =
                recorder.add_standardised(precision * (recorder.data(value.fast_ln()) - ln_prediction));
            recorder.add(normaliser);
            observed.push(Observed { index: link.index, year, value, weight, ln_prediction, term });
        }
    }

    /// Returns 1/s and ln(s √(2π)) for the standard deviation s of one index value. Both are zero where it is missing.
    /// `variance` is the part of s² that is the same in every year.
    fn error_terms(&self, link: &Link, variance: Expr<'a>, weight: Lanes) -> [Expr<'a>; 2] {
        let (recorder, count, spread) =
            (self.recorder, weight.above(0.0).count(), weight.above(0.0).select(1.0 / weight, 1.0));
        if let Some(known) = variance.as_number() {
            let variance = if link.has_standard_errors { known + spread } else { known * spread };
            return [count / variance.sqrt(), 0.5 * count * (TAU * variance).fast_ln()]
                .map(|value| recorder.data(value));
        }
        let ln_variance = if link.has_standard_errors {
            variance + recorder.data(spread)
        } else {
            variance * recorder.data(spread)
        }
        .ln();
        let terms = [(ln_variance * -0.5).exp(), (ln_variance + ln(TAU)) * 0.5];
        // The form of the tape must not depend on the data of other lanes, which only the sampler's lanes share.
        if matches!(self.variables, Variables::Sampled { .. }) && count == Lanes::ONE {
            terms
        } else {
            terms.map(|term| term * recorder.data(count))
        }
    }

    /// Returns the penalty on a logarithm outside the soft bounds. A lower bound of zero is none.
    fn penalty(&self, x: Expr<'a>, [lower, upper]: [f64; 2]) -> Expr<'a> {
        let below = (lower > 0.0).then(|| (-x + ln(lower)).positive_part(self.corner_width));
        (self.recorder.sum(below) + (x + -ln(upper)).positive_part(self.corner_width)).half_square()
            * BOUND_PRECISION
    }

    fn parameter_priors(&self) -> Expr<'a> {
        let (model, recorder) = (self.model, self.recorder);
        let estimated = (0..model.parameters.len()).filter(|&slot| model.parameters[slot].is_fitted());
        let of_slot = |slot: usize| {
            // A uniform prior on q has the density q on the log scale.
            model.priors[slot].map_or(-recorder.parameter(slot), |prior| {
                prior.negative_ln_density(recorder.parameter(slot))
            })
        };
        let bounded = |slot: usize| {
            let bounds = model.soft_bounds?;
            let range = match model.parameters[slot].quantity.name {
                "k" => bounds.k,
                "process_sigma" => [0.0, bounds.process_sigma],
                "extra_sigma" => [0.0, bounds.extra_sigma],
                _ => return None,
            };
            Some(self.penalty(recorder.parameter(slot), range))
        };
        recorder.sum(estimated.clone().map(of_slot).chain(estimated.filter_map(bounded)))
    }

    fn status_prior(&self, prior: &StatusPrior, ln_p: Expr<'a>, catch_over_k: Expr<'a>) -> Expr<'a> {
        let ln_m = self.recorder.parameter(SHAPE);
        prior.distribution.negative_ln_density(match prior.status {
            Status::Depletion => ln_p,
            Status::BRatio => ln_p + ln_m / (self.m + -1.0),
            Status::FRatio => catch_over_k.ln() - ln_p - self.recorder.parameter(R) + ln_m,
        })
    }
}
