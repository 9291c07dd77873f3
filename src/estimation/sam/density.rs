//! The joint density of SAM's states and observations (Nielsen and Berg 2014; Berg and Nielsen 2016).
//!
//! With Z = F + M, and N(mean, standard deviation or covariance matrix):
//!
//! ```text
//! ln F(·, y + 1)     ~ N(ln F(·, y), Σ_F)
//! ln N(a + 1, y + 1) ~ N(ln N(a, y) − Z(a, y), σ_N)
//! ln C(a, y)         ~ N(ln(N F (1 − exp(−Z)) / Z), σ_C)
//! ln I(a, y)         ~ N(ln q + b (ln N − Z t), σ_I)
//! ```
//!
//! A survey has the power b, and is held at the share t of the year. The plus group adds its survivors to those of
//! the age below. The mean of ln R is last year's value, ln(α S) − β S (Ricker), or ln(α S) − ln(1 + β S)
//! (Beverton–Holt). The errors of a fleet's ages may be correlated within a year.

use super::model::{Correlation, CurveSlots, FCorrelation, Fleet, MeanRecruitment, Sam, Series, Slot};
use crate::data::{Age, AvailableData};
use crate::estimation::observed::Observed;
use crate::math::laplace::{CovarianceRoot, Expr, Recorder};
use crate::math::{Buffer, Lanes, ln};
use crate::population::age::{AgeClass, Prediction};
use crate::units::Year;
use std::f64::consts::{LN_2, TAU};

/// The states of one year, and what follows from them.
struct YearStates<'a> {
    classes: Buffer<AgeClass>,
    ln_n: Vec<Expr<'a>>,
    /// The states of ln F.
    states: Vec<Expr<'a>>,
    /// ln F at each age that is fished.
    ln_f: Vec<Option<Expr<'a>>>,
    f: Vec<Expr<'a>>,
    z: Vec<Expr<'a>>,
}

/// The parts of the density that depend only on the parameters.
pub struct Density<'a> {
    model: &'a Sam,
    recorder: &'a Recorder,
    /// exp(θ) and exp(−θ) for each parameter θ.
    exp: Vec<Expr<'a>>,
    exp_minus: Vec<Expr<'a>>,
}

impl<'a> YearStates<'a> {
    fn new(model: &Sam, recorder: &'a Recorder, year: Year, closure_multiplier: Option<Lanes>) -> Self {
        let (first, ages) =
            ((year - model.first_year) as usize * model.states_in_a_year(), model.n_sigmas.len());
        let states: Vec<Expr> =
            (first + ages..first + model.states_in_a_year()).map(|state| recorder.state(state)).collect();
        let rates: Vec<Expr> = states
            .iter()
            .map(|state| {
                closure_multiplier
                    .map_or_else(|| state.exp(), |multiplier| state.exp() * recorder.data(multiplier))
            })
            .collect();
        let f: Vec<Expr> = model
            .f_states
            .iter()
            .map(|state| state.map_or(recorder.number(0.0), |state| rates[state]))
            .collect();
        let classes = model.biology.classes(year, Lanes::ONE);
        Self {
            ln_n: (first..first + ages).map(|state| recorder.state(state)).collect(),
            ln_f: model.f_states.iter().map(|state| state.map(|state| states[state])).collect(),
            z: f.iter().zip(&classes).map(|(&f, class)| f + class.m.first()).collect(),
            states,
            classes,
            f,
        }
    }

    /// Returns the logarithm of the numbers that are alive at a time of the year: ln N − Z t.
    fn ln_alive(&self, age: usize, time: f64) -> Expr<'a> {
        self.ln_n[age] - self.z[age] * time
    }

    /// Returns the logarithm of Baranov's catch, N F (1 − exp(−Z)) / Z, at an age that is fished.
    fn ln_catch(&self, age: usize) -> Option<Expr<'a>> {
        Some(self.ln_n[age] + self.ln_f[age]? + (-(-self.z[age]).exp() + 1.0).ln() - self.z[age].ln())
    }

    /// Returns ln Σ weight × exp(term) over the ages that have a term and a weight.
    fn ln_sum(
        &self,
        term: impl Fn(usize) -> Option<Expr<'a>>,
        weight: impl Fn(&AgeClass) -> f64,
    ) -> Expr<'a> {
        let weighted = self.classes.iter().map(weight).enumerate().filter(|&(_, weight)| weight > 0.0);
        let parts = weighted.filter_map(|(age, weight)| Some(term(age)?.exp() * weight));
        parts.fold(self.ln_n[0] * 0.0, |total, part| total + part).ln()
    }

    /// Returns ln SSB, where SSB = Σ N exp(−p_F F − p_M M) × weight × maturity.
    fn ln_ssb(&self) -> Expr<'a> {
        let spawning = |age: usize| {
            let AgeClass { m, f_before_spawning, m_before_spawning, .. } = self.classes[age];
            Some(self.ln_n[age] - self.f[age] * f_before_spawning + -m.first() * m_before_spawning)
        };
        self.ln_sum(spawning, |class| class.weight * class.maturity)
    }
}

impl<'a> Density<'a> {
    pub fn new(model: &'a Sam, recorder: &'a Recorder) -> Self {
        let exp = |sign: f64| {
            (0..model.parameters.len()).map(|slot| (recorder.parameter(slot) * sign).exp()).collect()
        };
        Self { model, recorder, exp: exp(1.0), exp_minus: exp(-1.0) }
    }

    /// Records the whole density, year by year, and returns the observations. The states of the first year have no
    /// density of their own.
    pub fn record(&self, available: AvailableData) -> Vec<Observed<'a>> {
        let (Self { model, recorder, .. }, mut observed, mut years) = (self, Vec::new(), Vec::new());
        let f_root = recorder.covariance_root(model.f_sigmas.len(), |i, j| self.f_covariance(i, j));
        let correlations: Vec<_> = model.fleets.iter().map(|fleet| self.correlations(fleet)).collect();
        for year in model.years(available) {
            years.push(YearStates::new(model, recorder, year, model.closure_multiplier(available, year)));
            if let [.., last, this] = &years[..] {
                let steps: Vec<Expr> =
                    this.states.iter().zip(&last.states).map(|(&new, &old)| new - old).collect();
                recorder.add_correlated(&steps, &f_root);
                for (age, &sigma) in model.n_sigmas.iter().enumerate() {
                    recorder.add_standardised(
                        (this.ln_n[age] - self.mean_ln_n(age, &years)) * self.exp_minus[sigma],
                    );
                    recorder.add(recorder.parameter(sigma));
                }
                recorder.add(recorder.number(0.5 * ln(TAU) * model.states_in_a_year() as f64));
            }
            for (fleet, correlations) in model.fleets.iter().zip(&correlations) {
                observed.extend(self.observe(fleet, correlations, year, &years[years.len() - 1], available));
            }
        }
        observed
    }

    fn f_covariance(&self, i: usize, j: usize) -> Expr<'a> {
        let (one, rho) = (self.recorder.number(1.0), |slot: Slot| self.recorder.parameter(slot).tanh());
        let correlation = match self.model.f_correlation {
            _ if i == j => one,
            FCorrelation::Independent => one * 0.0,
            FCorrelation::Equal(slot) => rho(slot),
            FCorrelation::Autoregressive(slot) => {
                std::iter::repeat_n(rho(slot), i - j).fold(one, |power, rho| power * rho)
            }
        };
        correlation * self.exp[self.model.f_sigmas[i]] * self.exp[self.model.f_sigmas[j]]
    }

    /// Returns the mean of ln N at one age in the last of `years`.
    fn mean_ln_n(&self, age: usize, years: &[YearStates<'a>]) -> Expr<'a> {
        let last = &years[years.len() - 2];
        let ln_ssb = || years[(years.len() - 1).saturating_sub(self.model.recruitment_age())].ln_ssb();
        let curve = |CurveSlots { slope, density_dependence }, loss: fn(Expr<'a>) -> Expr<'a>| {
            let ln_ssb = ln_ssb();
            self.recorder.parameter(slope) + ln_ssb
                - loss((self.recorder.parameter(density_dependence) + ln_ssb).exp())
        };
        match (age, self.model.recruitment) {
            (0, MeanRecruitment::RandomWalk) => last.ln_n[0],
            (0, MeanRecruitment::Ricker(slots)) => curve(slots, |beta_ssb| beta_ssb),
            (0, MeanRecruitment::BevertonHolt(slots)) => curve(slots, |beta_ssb| (beta_ssb + 1.0).ln()),
            _ if age + 1 == last.ln_n.len() && self.model.biology.plus_group => {
                // This is ln(eᵃ + eᵇ), in a form whose Hessian has no large terms that cancel.
                let (younger, older) = (last.ln_alive(age - 1, 1.0), last.ln_alive(age, 1.0));
                younger + ((older - younger).exp() + 1.0).ln()
            }
            _ => last.ln_alive(age - 1, 1.0),
        }
    }

    /// Returns the lower triangle of a fleet's correlation matrix, or nothing if its ages are independent.
    fn correlations(&self, fleet: &Fleet) -> Vec<Vec<Expr<'a>>> {
        let (recorder, count) = (self.recorder, fleet.series.len());
        let triangle = |entry: &dyn Fn(usize, usize) -> Expr<'a>| {
            (0..count).map(|i| (0..=i).map(|j| entry(i, j)).collect()).collect()
        };
        match &fleet.correlation {
            Correlation::Independent => Vec::new(),
            Correlation::Autoregressive(gaps) => {
                triangle(&|i, j| (recorder.sum(gaps[j..i].iter().map(|&gap| self.exp[gap])) * -LN_2).exp())
            }
            Correlation::Unstructured(slots) => {
                let entry = |i: usize, j: usize| {
                    if i == j { recorder.number(1.0) } else { recorder.parameter(slots[i * (i - 1) / 2 + j]) }
                };
                let product = |i: usize, j: usize| recorder.sum((0..=j).map(|k| entry(i, k) * entry(j, k)));
                triangle(&|i, j| (product(i, j) / (product(i, i) * product(j, j)).sqrt()).shared())
            }
        }
    }

    /// Returns the Cholesky factor of the covariance matrix of a fleet's errors in a year without weights or gaps.
    pub fn error_root(&self, fleet: &Fleet) -> CovarianceRoot<'a> {
        let (correlations, sigma) = (self.correlations(fleet), |i: usize| self.exp[fleet.series[i].sigma]);
        let correlation = |i: usize, j: usize| {
            correlations.get(i).map_or(self.recorder.number(f64::from(i == j)), |row| row[j])
        };
        self.recorder.covariance_root(fleet.series.len(), |i, j| correlation(i, j) * sigma(i) * sigma(j))
    }

    /// Returns the predicted logarithm of one series, or `None` for the catch of an age that is not fished.
    fn ln_prediction(
        &self,
        fleet: &Fleet,
        series: &Series,
        year: Year,
        states: &YearStates<'a>,
    ) -> Option<Expr<'a>> {
        let (recorder, age) = (self.recorder, series.age);
        let parameter =
            |slot: Option<Slot>| slot.map_or(recorder.number(0.0), |slot| recorder.parameter(slot));
        let Some(prediction) = fleet.prediction else {
            return Some(
                states.ln_catch(age)?
                    - parameter(self.model.multipliers.get(&year).and_then(|slots| slots[age])),
            );
        };
        let ln_level = match prediction {
            Prediction::AtAge { time, pooled_from }
                if pooled_from == Some(self.age_of(series)) && age + 1 < states.ln_n.len() =>
            {
                states.ln_sum(|older| (older >= age).then(|| states.ln_alive(older, time)), |_| 1.0)
            }
            Prediction::AtAge { time, .. } => states.ln_alive(age, time),
            Prediction::SpawningBiomass => states.ln_ssb(),
            Prediction::Catch => states.ln_sum(|age| states.ln_catch(age), |class| class.catch_weight),
            Prediction::SelectedBiomass => {
                let selected = |age: usize| Some(states.ln_alive(age, 0.5) + states.ln_f[age]?);
                states.ln_sum(selected, |class| class.catch_weight)
                    - recorder.sum(states.f.iter().copied()).ln()
            }
            Prediction::Biomass { time } => {
                states.ln_sum(|age| Some(states.ln_alive(age, time)), |class| class.weight)
            }
            Prediction::Numbers { time } => states.ln_sum(|age| Some(states.ln_alive(age, time)), |_| 1.0),
            Prediction::MeanF => {
                let f = &states.f[self.model.indicators.f_ages.clone()?];
                (recorder.sum(f.iter().copied()) * (1.0 / f.len() as f64)).ln()
            }
        };
        Some(
            parameter(series.catchability)
                + series.power.map_or(ln_level, |power| self.exp[power] * ln_level),
        )
    }

    fn age_of(&self, series: &Series) -> Age {
        self.model.biology.ages.start() + series.age as Age
    }

    /// Adds the density of one fleet's observations in one year. A missing value has its residual and its covariances
    /// multiplied by zero, so that every lane has the same formula.
    fn observe(
        &self,
        fleet: &Fleet,
        correlations: &[Vec<Expr<'a>>],
        year: Year,
        states: &YearStates<'a>,
        available: AvailableData,
    ) -> Vec<Observed<'a>> {
        let (recorder, mut observed, mut errors) = (self.recorder, Vec::new(), Vec::new());
        for (position, series) in fleet.series.iter().enumerate() {
            let point = available.whole_index(series.index).between(year, year + 1).iter().next();
            let Some((point, ln_prediction)) =
                point.and_then(|point| Some((point, self.ln_prediction(fleet, series, year, states)?)))
            else {
                continue;
            };
            let (given, is_present) =
                (fleet.weights.get(&(year, self.age_of(series))), point.weight.above(0.0));
            let (weight, sigma) = match given {
                Some(variance) if fleet.weights_are_variances => {
                    (is_present.select(1.0 / variance, 0.0), None)
                }
                _ => (point.weight * *given.unwrap_or(&1.0), Some(series.sigma)),
            };
            let (present, scale) = (recorder.data(is_present.count()), recorder.data(weight.sqrt()));
            let constant = is_present.select(0.5 * (TAU / weight).fast_ln(), 0.0);
            recorder.add(
                recorder.data(constant)
                    + sigma.map_or(present * 0.0, |sigma| present * recorder.parameter(sigma)),
            );
            let precision = sigma.map_or(scale, |sigma| scale * self.exp_minus[sigma]);
            let standardised = precision * (recorder.data(point.value.fast_ln()) - ln_prediction);
            errors.push(Error { position, present, standardised });
            observed.push(Observed {
                index: series.index,
                year,
                value: point.value,
                weight,
                ln_prediction,
                term: 0,
            });
        }
        let terms = match correlations {
            [] => errors.iter().map(|error| recorder.add_standardised(error.standardised)).collect(),
            _ => {
                let correlation = |i: usize, j: usize| match (&errors[i], &errors[j]) {
                    _ if i == j => recorder.number(1.0),
                    (a, b) => a.present * b.present * correlations[a.position][b.position],
                };
                let residuals: Vec<Expr> = errors.iter().map(|error| error.standardised).collect();
                recorder.add_correlated(&residuals, &recorder.covariance_root(errors.len(), correlation))
            }
        };
        observed.iter_mut().zip(terms).for_each(|(observed, term)| observed.term = term);
        observed
    }
}

/// The error of one of a fleet's series, divided by its standard deviation.
struct Error<'a> {
    position: usize,
    /// 1 in the lanes that have the observation, and 0 in the others.
    present: Expr<'a>,
    standardised: Expr<'a>,
}
