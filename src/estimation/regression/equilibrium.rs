//! The equilibrium method: CPUE = (a − b effort)^(1/p) in every year (Haddon 2011, 11.2).

use super::likelihood::{Regression, Row, SIGMA, ln_largest, residuals, shortage};
use super::settings::Settings;
use crate::data::{AvailableData, Data, Observation, Observations};
use crate::estimation::estimator::{
    Diagnostics, Estimator, FittedValues, ModelSettings, Simulator, implements,
};
use crate::estimation::gauss_newton::GaussNewton;
use crate::estimation::likelihood::{Likelihood, LikelihoodModel, Spread};
use crate::estimation::outputs::Relation;
use crate::estimation::parameter::{Freedom, Parameter, UNBOUNDED};
use crate::estimation::quantity::{Quantities, Quantity};
use crate::estimation::resample::{SimulatedErrors, keep_effort};
use crate::math::Lanes;
use crate::noise::Residuals;
use crate::population::production::Shape;
use crate::problem::{Checked, Problem};
use crate::units::Year;
use schemars::JsonSchema;
use serde::Deserialize;

/// The slots of ln(index at zero effort) and ln(effort at MSY).
const UNFISHED: usize = 1;
const E_MSY: usize = 2;

/// The dimensions of the multi-start design.
const UNFISHED_DIMENSION: usize = 0;
const E_MSY_DIMENSION: usize = 1;

const CAVEAT: &str = "the equilibrium method takes every year's catch as sustainable, so it overstates the yield of a stock that is being fished down. Use it for comparison, never for advice.";

pub struct Equilibrium {
    parameters: Vec<Parameter>,
    shape: Shape,
    index: usize,
    name: String,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(transparent)]
pub struct EquilibriumSettings(Settings);

impl ModelSettings for EquilibriumSettings {
    fn estimator(&self, data: &Data, _: Year) -> Checked<Box<dyn Estimator>> {
        let index = data.one_index(self.0.index.as_deref())?;
        let name = data.indices[index].name.clone();
        let named = |quantity, bounds| Parameter::new(Quantity::named(quantity).of(&name), bounds);
        let parameters = vec![
            Parameter::sigma(&name),
            named("index_unfished", UNBOUNDED),
            named("e_msy", [0.01, 100.0]).relative(),
        ];
        Ok(Box::new(Equilibrium { parameters, shape: self.0.shape.into(), index, name }))
    }
}

impl Equilibrium {
    fn efforts(&self, available: AvailableData) -> Vec<Lanes> {
        available.index(self.index).iter().map(|point| available.catch_in(point.year) / point.value).collect()
    }

    /// Returns q/r: the harvest rate per unit of effort, as a multiple of r.
    fn q_over_r(&self, at: &[Lanes]) -> Lanes {
        (-at[E_MSY]).exp() / (self.shape.p() + 1.0)
    }

    fn expected(&self, at: &[Lanes], effort: Lanes) -> Lanes {
        at[UNFISHED].exp() * self.shape.equilibrium(effort * self.q_over_r(at))
    }

    fn rows(&self, available: AvailableData, at: &[Lanes]) -> Vec<Row> {
        let row = |(point, effort): (Observation, Lanes)| {
            let (expected, f_over_r) = (self.expected(at, effort), effort * self.q_over_r(at));
            let denominator = 1.0 - self.shape.p() * f_over_r;
            let by_e_msy = denominator.equals(0.0).select(0.0, expected * f_over_r / denominator);
            Row {
                year: point.year,
                observed: point.value,
                expected,
                weight: point.weight,
                derivatives: [Lanes::ZERO, expected, by_e_msy, Lanes::ZERO],
            }
        };
        available.index(self.index).iter().zip(self.efforts(available)).map(row).collect()
    }
}

impl Estimator for Equilibrium {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn indices(&self) -> Vec<usize> {
        vec![self.index]
    }

    fn shortage(&self, data: &Data) -> Option<Problem> {
        shortage(data, data.indices[self.index].records.len(), &self.parameters, "index values")
    }

    fn quantities(&self, _: AvailableData, at: &[Lanes]) -> Quantities {
        let (mut out, p, q_over_r) = (Quantities::default(), self.shape.p(), self.q_over_r(at));
        let named = |name| Quantity::named(name).of(&self.name);
        let a = (p * at[UNFISHED]).exp();
        // The Fox (1970) model is ln CPUE = a − b effort.
        let [a, b] =
            if let Shape::Fox = self.shape { [at[UNFISHED], q_over_r] } else { [a, a * p * q_over_r] };
        out.push(named("a"), a);
        out.push(named("b"), b);
        out.push("p", p);
        out.push(named("sigma"), at[SIGMA].exp());
        out.push(named("index_unfished"), at[UNFISHED].exp());
        for ([catch, effort, index], level) in [
            (["msy", "e_msy", "index_msy"], at[E_MSY].exp()),
            (["yield_01", "e_01", "index_01"], self.shape.relative_f_01() / q_over_r),
        ] {
            out.push(catch, level * self.expected(at, level));
            out.push(named(effort), level);
            out.push(named(index), self.expected(at, level));
        }
        out
    }

    implements! {
        likelihood_model: LikelihoodModel,
        fitted_values: FittedValues,
        simulator: Simulator,
        diagnostics: Diagnostics,
    }
}

impl LikelihoodModel for Equilibrium {
    fn likelihood<'a>(&'a self, available: AvailableData<'a>, freedom: Freedom) -> Box<dyn Likelihood + 'a> {
        let ln_effort = self.efforts(available).into_iter().fold(Lanes::ZERO, Lanes::max).ln();
        let ln_index = ln_largest(available.index(self.index));
        let start = move |spread: Spread| {
            let ln_sigma = ln_index;
            let ln_index_unfished = ln_index + spread(UNFISHED_DIMENSION) - 0.5;
            let ln_e_msy = ln_effort + 3.0 * spread(E_MSY_DIMENSION) - 1.0;
            vec![ln_sigma, ln_index_unfished, ln_e_msy]
        };
        Box::new(GaussNewton(Regression::new(
            &self.parameters,
            freedom,
            available,
            ln_effort,
            Box::new(move |at| self.rows(available, at)),
            Box::new(start),
        )))
    }

    fn family(&self) -> Option<String> {
        Some(format!("equilibrium {}", self.shape.p().first()))
    }
}

impl FittedValues for Equilibrium {
    fn residuals(&self, available: AvailableData, at: &[Lanes]) -> Vec<Residuals> {
        residuals(self.index, &self.rows(available, at))
    }
}

impl Simulator for Equilibrium {
    fn simulate(&self, available: AvailableData, at: &[Lanes], errors: &SimulatedErrors) -> Observations {
        keep_effort(available, errors.refill(available, self.residuals(available, at)), self.index)
    }
}

impl Diagnostics for Equilibrium {
    fn relations(&self, available: AvailableData, at: &[Lanes]) -> Vec<Relation> {
        let point = |step: i32| {
            let effort = at[E_MSY].exp() * (f64::from(step) / 30.0);
            [effort.first(), (effort * self.expected(at, effort)).first()]
        };
        let recorded = available
            .index(self.index)
            .iter()
            .zip(self.efforts(available))
            .map(|(point, effort)| [effort.first(), available.catch_in(point.year).first()]);
        vec![Relation {
            series: String::new(),
            x: "effort",
            y: "catch",
            curve: (0..=60).map(point).collect(),
            recorded: recorded.collect(),
        }]
    }

    fn caveats(&self, _: AvailableData, _: &[Lanes]) -> Vec<String> {
        vec![CAVEAT.into()]
    }
}
