//! The process-error regression (Walters and Hilborn 1976). The index U is taken to be exactly q B at the
//! start of its year, and next U / U = 1 + g(B)/B − q effort + error. For the Schaefer shape this is linear
//! in U and effort.

use super::likelihood::{Regression, Row, SIGMA, ln_largest, residuals, shortage};
use super::settings::Settings;
use crate::data::{AvailableData, Data, Observation, Observations, Series};
use crate::estimation::biomass_history::BiomassHistory;
use crate::estimation::estimator::{
    Diagnostics, Dynamics, ErrorSource, Estimate, Estimator, FittedValues, HIGH_F, ModelSettings, Simulator,
    implements,
};
use crate::estimation::gauss_newton::GaussNewton;
use crate::estimation::likelihood::{Likelihood, LikelihoodModel, Spread};
use crate::estimation::outputs::Relation;
use crate::estimation::parameter::{Freedom, Parameter, UNBOUNDED};
use crate::estimation::quantity::{Quantities, Quantity};
use crate::estimation::resample::{SimulatedErrors, keep_effort};
use crate::estimation::surplus::push_reference_points;
use crate::math::{Lanes, ln, vectorised};
use crate::noise::Residuals;
use crate::population::production::{Curve, ProductionStock, Shape};
use crate::population::{Conditions, Population, Stock};
use crate::problem::{Checked, Problem};
use crate::units::Year;
use schemars::JsonSchema;
use serde::Deserialize;

/// The slots of ln r, ln K and ln q.
const R: usize = 1;
const K: usize = 2;
const Q: usize = 3;

/// The dimensions of the multi-start design.
const R_DIMENSION: usize = 0;
const K_DIMENSION: usize = 1;

const CAVEAT: &str = "the process-error regression takes the index as exact. Any observation error in the index inflates r and shrinks K, so prefer `model = \"production\"` for advice.";

pub struct ProcessError {
    parameters: Vec<Parameter>,
    shape: Shape,
    index: usize,
    name: String,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(transparent)]
pub struct ProcessErrorSettings(Settings);

impl ModelSettings for ProcessErrorSettings {
    fn estimator(&self, data: &Data, _: Year) -> Checked<Box<dyn Estimator>> {
        let index = data.one_index(self.0.index.as_deref())?;
        let name = data.indices[index].name.clone();
        let parameters = vec![
            Parameter::sigma(&name),
            Parameter::new("r", [0.001, 2.0]),
            Parameter::new("k", [0.1, 1e4]).relative(),
            Parameter::new(Quantity::named("q").of(&name), UNBOUNDED),
        ];
        Ok(Box::new(ProcessError { parameters, shape: self.0.shape.into(), index, name }))
    }
}

impl ProcessError {
    fn curve(&self, at: &[Lanes]) -> Curve {
        Curve::new(at[R].exp(), at[K].exp(), self.shape)
    }

    /// Returns the expected value of next U / U, and its derivative with respect to each slot.
    fn growth(&self, at: &[Lanes], index: Lanes, effort: Lanes) -> (Lanes, [Lanes; 4]) {
        let q = at[Q].exp();
        let biomass = index / q;
        let surplus = vectorised(
            #[inline(always)]
            || self.curve(at).surplus(biomass),
        );
        let (by_r, by_k) = (surplus.growth / biomass, surplus.by_ln_k / biomass);
        (1.0 + by_r - q * effort, [Lanes::ZERO, by_r, by_k, by_k - q * effort])
    }

    /// Returns a row for each pair of consecutive years, dated by the later year.
    fn rows(&self, available: AvailableData, at: &[Lanes]) -> Vec<Row> {
        let values = available.index(self.index);
        let row = |(before, after): (Observation, Observation)| {
            let (expected, derivatives) =
                self.growth(at, before.value, available.catch_in(before.year) / before.value);
            Row {
                year: after.year,
                observed: after.value / before.value,
                expected,
                weight: before.weight.min(after.weight),
                derivatives,
            }
        };
        values
            .iter()
            .zip(values.iter().skip(1))
            .filter(|(before, after)| after.year == before.year + 1)
            .map(row)
            .collect()
    }

    /// Returns the stock's history from the first year of the index. The biomass is index/q, or the model's
    /// projection in a year without an index value.
    fn history(&self, available: AvailableData, at: &[Lanes]) -> BiomassHistory {
        let (values, curve) = (available.index(self.index), self.curve(at));
        let first_year = values.years.first().copied().unwrap_or(available.next_year());
        let catch: Vec<Lanes> =
            (first_year..available.next_year()).map(|year| available.catch_in(year)).collect();
        let (mut stock, mut biomass) = (ProductionStock { curve, biomass: at[K].exp() }, Vec::new());
        for (year, &catch) in (first_year..).zip(&catch) {
            for point in values.between(year, year + 1).iter() {
                point.weight.above(0.0).assign(&mut stock.biomass, point.value / at[Q].exp());
            }
            biomass.push(stock.advance(&catch.into(), &Conditions::EXPECTED).start_biomass);
        }
        biomass.push(stock.biomass);
        let f = catch.iter().zip(&biomass).map(|(&catch, &biomass)| catch / biomass).collect();
        let stock =
            Box::new(move |biomass| -> Box<dyn Stock> { Box::new(ProductionStock { curve, biomass }) });
        BiomassHistory { first_year, biomass, catch, f, curve, stock }
    }
}

impl Estimator for ProcessError {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn indices(&self) -> Vec<usize> {
        vec![self.index]
    }

    fn shortage(&self, data: &Data) -> Option<Problem> {
        let pairs = data.indices[self.index]
            .records
            .windows(2)
            .filter(|pair| pair[1].year == pair[0].year + 1)
            .count();
        shortage(data, pairs, &self.parameters, "pairs of index values in consecutive years")
    }

    fn quantities(&self, available: AvailableData, at: &[Lanes]) -> Quantities {
        let (mut out, curve, history) = (Quantities::default(), self.curve(at), self.history(available, at));
        for slot in [R, K, Q, SIGMA] {
            out.push(self.parameters[slot].quantity.clone(), at[slot].exp());
        }
        out.push("p", self.shape.p());
        push_reference_points(
            &mut out,
            &curve,
            &[(&self.name, at[Q].exp())],
            history.biomass[history.catch.len()],
        );

        out.push_status(curve.reference_points(), history.first_year, &history.biomass, &history.f);
        out
    }

    implements! {
        dynamics: Dynamics,
        likelihood_model: LikelihoodModel,
        fitted_values: FittedValues,
        simulator: Simulator,
        diagnostics: Diagnostics,
    }
}

impl LikelihoodModel for ProcessError {
    fn likelihood<'a>(&'a self, available: AvailableData<'a>, freedom: Freedom) -> Box<dyn Likelihood + 'a> {
        let ln_catch = available.ln_largest_catch();
        let ln_index = ln_largest(available.index(self.index));
        let start = move |spread: Spread| {
            let ln_k = ln_catch + 0.5 + 4.0 * spread(K_DIMENSION);
            let (ln_sigma, ln_r, ln_q) = (Lanes::ZERO, ln(0.05) + 3.4 * spread(R_DIMENSION), ln_index - ln_k);
            vec![ln_sigma, ln_r, ln_k, ln_q]
        };
        Box::new(GaussNewton(Regression::new(
            &self.parameters,
            freedom,
            available,
            ln_catch,
            Box::new(move |at| self.rows(available, at)),
            Box::new(start),
        )))
    }

    fn family(&self) -> Option<String> {
        Some(format!("process error {}", self.shape.p().first()))
    }
}

impl FittedValues for ProcessError {
    fn residuals(&self, available: AvailableData, at: &[Lanes]) -> Vec<Residuals> {
        residuals(self.index, &self.rows(available, at))
    }

    fn error_source(&self) -> ErrorSource {
        ErrorSource::Process
    }
}

impl Simulator for ProcessError {
    /// Simulates each year's index from the previous simulated value, under the recorded effort.
    fn simulate(&self, available: AvailableData, at: &[Lanes], errors: &SimulatedErrors) -> Observations {
        let (values, mut simulated) = (available.index(self.index), available.to_owned());
        let (mut series, mut index) = (Series::new(values.timing), Lanes::ZERO);
        for (i, point) in values.iter().enumerate() {
            let before =
                i.checked_sub(1).map(|i| values.get(i)).filter(|before| before.year + 1 == point.year);
            // After a value of zero or less, or after a gap, the series restarts from the recorded value.
            index = before.map_or(point.value, |before| {
                let growth = self.growth(at, index, available.catch_in(before.year) / before.value).0;
                index.above(0.0).select(index * errors.apply(self.index, point.year, growth), point.value)
            });
            series.push(point.year, index, point.weight);
        }
        simulated.indices[self.index] = series;
        keep_effort(available, simulated, self.index)
    }
}

impl Diagnostics for ProcessError {
    fn relations(&self, available: AvailableData, at: &[Lanes]) -> Vec<Relation> {
        self.history(available, at).relations()
    }

    fn caveats(&self, _: AvailableData, _: &[Lanes]) -> Vec<String> {
        vec![CAVEAT.into()]
    }
}

impl Dynamics for ProcessError {
    fn assess(&self, available: AvailableData, at: &[Lanes]) -> Estimate {
        self.history(available, at).estimate(HIGH_F)
    }

    fn population(&self, available: AvailableData, at: &[Lanes]) -> Population {
        let q = (self.index, at[Q].exp());
        self.history(available, at).population(available.index_count(), [q].into_iter())
    }

    fn estimand(&self, truth: &dyn Stock) -> Lanes {
        truth.exploitable()
    }

    fn high_f(&self) -> f64 {
        HIGH_F
    }

    fn accepts_delays(&self, _: &Data, _: &[Year]) -> bool {
        false
    }
}
