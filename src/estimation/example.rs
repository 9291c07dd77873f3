//! An example of an estimation model, which is compiled only for the tests: a Schaefer model with a known r,
//! fitted to one index at the start of each year. Its likelihood supplies only a gradient.

use super::estimator::{
    Dynamics, Estimate, Estimator, FittedValues, HIGH_F, ModelSettings, Simulator, implements,
};
use super::likelihood::{Likelihood, LikelihoodModel, Spread};
use super::parameter::{Freedom, Parameter, Searched, UNBOUNDED};
use super::quantity::{Quantities, Quantity};
use super::quasi_newton::{Differentiable, QuasiNewton};
use super::squares::LN_TAU;
use crate::data::{AvailableData, Data, Observation};
use crate::math::{Lanes, Mask};
use crate::noise::{FittedPoint, Residuals, Scale};
use crate::population::production::{Curve, ProductionStock, Shape};
use crate::population::{Catchability, Population, RecordedYear, Stock};
use crate::problem::{Checked, Problem};
use crate::units::{Positive, Year};
use schemars::JsonSchema;
use serde::Deserialize;

/// The slots of ln K, ln q and ln sigma.
const K: usize = 0;
const Q: usize = 1;
const SIGMA: usize = 2;

/// The only dimension of the multi-start design.
const K_DIMENSION: usize = 0;
const FEWEST_VALUES: usize = 4;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Settings {
    /// The intrinsic growth rate.
    r: Positive,
}

impl ModelSettings for Settings {
    fn estimator(&self, data: &Data, _: Year) -> Checked<Box<dyn Estimator>> {
        let index = data.one_index(None)?;
        let of_index = |name| Parameter::new(Quantity::named(name).of(&data.indices[index].name), UNBOUNDED);
        let parameters = vec![Parameter::new("k", [0.1, 1e4]).relative(), of_index("q"), of_index("sigma")];
        Ok(Box::new(KnownGrowth { parameters, r: self.r.0, index }))
    }
}

struct KnownGrowth {
    parameters: Vec<Parameter>,
    r: f64,
    index: usize,
}

/// The biomass at the start of a year, and its derivative with respect to ln K.
#[derive(Clone, Copy)]
struct State {
    biomass: Lanes,
    by_ln_k: Lanes,
}

impl KnownGrowth {
    fn curve(&self, at: &[Lanes]) -> Curve {
        Curve::new(self.r.into(), at[K].exp(), Shape::Schaefer)
    }

    /// Returns the state in each year from the first to the year after the last catch.
    fn states(&self, available: AvailableData, at: &[Lanes]) -> Vec<State> {
        let curve = self.curve(at);
        let mut states = vec![State { biomass: curve.k, by_ln_k: curve.k }];
        for (year, &catch) in available.catch().iter().enumerate() {
            let (State { biomass, by_ln_k }, surplus) = (states[year], curve.surplus(states[year].biomass));
            let next = biomass + surplus.growth - catch;
            states.push(State {
                biomass: next.above(0.0).select(next, f64::NAN),
                by_ln_k: (1.0 + surplus.by_biomass) * by_ln_k + surplus.by_ln_k,
            });
        }
        states
    }
}

impl Estimator for KnownGrowth {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn indices(&self) -> Vec<usize> {
        vec![self.index]
    }

    fn shortage(&self, data: &Data) -> Option<Problem> {
        (data.indices[self.index].records.len() < FEWEST_VALUES)
            .then(|| Problem::new(format!("the index needs {FEWEST_VALUES} values"), "add values"))
    }

    fn quantities(&self, available: AvailableData, at: &[Lanes]) -> Quantities {
        let (mut out, points) = (Quantities::default(), self.curve(at).reference_points());
        let biomass: Vec<Lanes> = self.states(available, at).iter().map(|state| state.biomass).collect();
        let f: Vec<Lanes> =
            available.catch().iter().zip(&biomass).map(|(&catch, &biomass)| catch / biomass).collect();
        out.push_parameters(&self.parameters, available, at);
        out.push("msy", points.msy);
        out.push_status(points, available.first_year(), &biomass, &f);
        out
    }

    implements! {
        dynamics: Dynamics,
        likelihood_model: LikelihoodModel,
        fitted_values: FittedValues,
        simulator: Simulator,
    }
}

impl LikelihoodModel for KnownGrowth {
    fn likelihood<'a>(&'a self, available: AvailableData<'a>, freedom: Freedom) -> Box<dyn Likelihood + 'a> {
        let searched = Searched::new(&self.parameters, freedom, available, available.ln_largest_catch());
        QuasiNewton::boxed(IndexLikelihood { model: self, available }, searched)
    }
}

struct IndexLikelihood<'a> {
    model: &'a KnownGrowth,
    available: AvailableData<'a>,
}

impl Differentiable for IndexLikelihood<'_> {
    fn can_fit(&self) -> Mask {
        self.available.index(self.model.index).count().at_least(FEWEST_VALUES as f64)
    }

    fn guess(&self, spread: Spread) -> Vec<Lanes> {
        let mut at = vec![Lanes::ZERO; self.model.parameters.len()];
        at[K] = self.available.ln_largest_catch() + 2.0 + 3.0 * spread(K_DIMENSION);
        at[Q] = self.available.index(self.model.index).mean().ln() - at[K];
        at
    }

    /// Each index value I adds ln sigma + ½ ln 2π + e²/(2 sigma²), where e = ln(I / (q B)).
    fn nll(&mut self, at: &[Lanes], gradient: &mut [Lanes]) -> Lanes {
        let (states, precision) = (self.model.states(self.available, at), (-2.0 * at[SIGMA]).exp());
        // Multiplying by zero carries the NaN of a stock that dies out after the last index value.
        let mut nll = 0.0 * states[states.len() - 1].biomass;
        for point in self.available.index(self.model.index).iter() {
            let state = states[(point.year - self.available.first_year()) as usize];
            let (count, residual) =
                (point.weight.above(0.0).count(), (point.value / state.biomass).ln() - at[Q]);
            let score = point.weight * precision * residual;
            nll += count * (at[SIGMA] + 0.5 * LN_TAU) + 0.5 * score * residual;
            gradient[K] -= score * state.by_ln_k / state.biomass;
            gradient[Q] -= score;
            gradient[SIGMA] += count - score * residual;
        }
        nll
    }
}

impl FittedValues for KnownGrowth {
    fn residuals(&self, available: AvailableData, at: &[Lanes]) -> Vec<Residuals> {
        let states = self.states(available, at);
        let fitted = |point: Observation| FittedPoint {
            year: point.year,
            age: None,
            observed: point.value.first(),
            expected: (at[Q].exp() * states[(point.year - available.first_year()) as usize].biomass).first(),
            weight: point.weight.first(),
        };
        let points = available.index(self.index).iter().map(fitted).collect();
        vec![Residuals { index: self.index, scale: Scale::Multiplicative, points }]
    }
}

impl Simulator for KnownGrowth {}

impl Dynamics for KnownGrowth {
    fn assess(&self, available: AvailableData, at: &[Lanes]) -> Estimate {
        let mut population = self.population(available, at);
        let f: Vec<Lanes> = population.replay().iter().map(|year| year.f).collect();
        Estimate::new(available.next_year(), population.stock, &f, HIGH_F)
    }

    fn population(&self, available: AvailableData, at: &[Lanes]) -> Population {
        let (curve, mut catchability) = (self.curve(at), vec![None; available.index_count()]);
        catchability[self.index] = Some(Catchability::constant(at[Q].exp()));
        Population {
            first_year: available.first_year(),
            stock: Box::new(ProductionStock { curve, biomass: curve.k }),
            history: available.catch().iter().copied().map(RecordedYear::without_error).collect(),
            catchability,
        }
    }

    fn estimand(&self, truth: &dyn Stock) -> Lanes {
        truth.exploitable()
    }

    fn high_f(&self) -> f64 {
        HIGH_F
    }
}
