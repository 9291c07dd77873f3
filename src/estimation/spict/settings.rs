//! The scenario's keys for a SPiCT model, and the construction of the model from them.

use super::model::{Grid, Link, Spict};
use super::priors::{Priors, named};
use crate::data::{Data, Index, Years};
use crate::estimation::estimator::{Estimator, ModelSettings};
use crate::estimation::parameter::{Constraints, Parameter, UNBOUNDED};
use crate::estimation::quantity::Quantity;
use crate::math::mean;
use crate::problem::{Checked, Problem, Under};
use crate::units::{Positive, Year, counted};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use std::ops::RangeInclusive;

const DEFAULT_STEPS: i32 = 16;
/// Bounds that only a degenerate fit reaches. SPiCT itself has none.
const SIGMA_BOUNDS: [f64; 2] = [1e-5, 10.0];

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(inline)]
pub struct Settings {
    /// The indices to fit. By default all.
    #[schemars(length(min = 1))]
    indices: Option<Vec<String>>,
    /// The number of Euler steps in a year. By default 16.
    #[schemars(range(min = 1, max = 64))]
    steps: Option<i32>,
    /// Lognormal priors.
    priors: Priors,
    /// Fixed values of parameters. `n = 2` is the Schaefer model, and `n = 1.001` is the Fox model.
    fixed: Values,
    /// A starting point that is tried in addition to the automatic ones, in the fit to the recorded data.
    start: Values,
    /// The kind of reference points. By default they are "stochastic", unless n is fixed below 1.
    reference_points: Option<ReferencePoints>,
    /// Factors that multiply `catch_sigma` in some years, as in [{ years = [1950, 1969], factor = 2 }].
    catch_factors: Vec<CatchFactor>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum ReferencePoints {
    Stochastic,
    Deterministic,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
struct CatchFactor {
    /// The [first, last] year.
    years: Years,
    /// The factor on the standard deviation.
    factor: Positive,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(inline)]
struct Values {
    /// The shape of the production curve.
    n: Option<Positive>,
    /// The carrying capacity.
    k: Option<Positive>,
    /// The deterministic MSY, which SPiCT calls m.
    deterministic_msy: Option<Positive>,
    /// The standard deviation of the process error in ln B.
    process_sigma: Option<Positive>,
    /// The standard deviation of the random walk in ln F.
    f_sigma: Option<Positive>,
    /// The standard deviation of the error in the log catch.
    catch_sigma: Option<Positive>,
    /// Each index's catchability.
    q: IndexMap<String, Positive>,
    /// Each index's standard deviation.
    sigma: IndexMap<String, Positive>,
}

impl Values {
    fn get(&self, quantity: &Quantity) -> Option<f64> {
        let value = match (quantity.name, &quantity.series) {
            ("n", _) => self.n,
            ("k", _) => self.k,
            ("deterministic_msy", _) => self.deterministic_msy,
            ("process_sigma", _) => self.process_sigma,
            ("f_sigma", _) => self.f_sigma,
            ("catch_sigma", _) => self.catch_sigma,
            ("q", series) => self.q.get(series.as_ref()?).copied(),
            (_, series) => self.sigma.get(series.as_ref()?).copied(),
        };
        value.map(|value| value.0)
    }

    fn check(&self, links: &[Link]) -> Checked<()> {
        if self.n.is_some_and(|n| (n.0 - 1.0).abs() < 1e-4) {
            return Err(Problem::new(
                "the production curve is undefined at n = 1",
                "give 1.001 for the Fox model",
            )
            .at("n"));
        }
        for (key, values) in [("q", &self.q), ("sigma", &self.sigma)] {
            values.keys().try_for_each(|name| named(links, name).map(drop)).under(&[key])?;
        }
        Ok(())
    }
}

impl ModelSettings for Settings {
    fn estimator(&self, data: &Data, until: Year) -> Checked<Box<dyn Estimator>> {
        let mut parameters = vec![
            Parameter::new("deterministic_msy", [1e-3, 1e3]).relative(),
            Parameter::new("k", [0.01, 1e4]).relative(),
            Parameter::new("n", [1e-3, 100.0]),
            Parameter::new("process_sigma", SIGMA_BOUNDS),
            Parameter::new("f_sigma", SIGMA_BOUNDS),
            Parameter::new("catch_sigma", SIGMA_BOUNDS),
        ];
        let chosen = data.chosen_indices(self.indices.as_deref())?;
        let links: Vec<Link> = chosen.into_iter().map(|index| link(data, index, &mut parameters)).collect();
        self.fixed.check(&links).under(&["fixed"])?;
        self.start.check(&links).under(&["start"])?;
        let grid = grid(data, &links, self.steps.unwrap_or(DEFAULT_STEPS));
        let is_skewed = self.fixed.n.is_some_and(|n| n.0 < 1.0);
        Ok(Box::new(Spict {
            parameters: parameters
                .into_iter()
                .map(|parameter| self.constrain(parameter))
                .collect::<Checked<_>>()?,
            priors: self.priors.build(&links, grid, data.next_year()).under(&["priors"])?,
            catch_factors: self.catch_factors(data.first_year..=until - 1).under(&["catch_factors"])?,
            has_stochastic_reference_points: self
                .reference_points
                .map_or(!is_skewed, |kind| kind == ReferencePoints::Stochastic),
            recorded_until: data.next_year(),
            notes: Vec::from_iter(zero_catch_note(data, grid)),
            grid,
            links,
        }))
    }
}

impl Settings {
    fn constrain(&self, parameter: Parameter) -> Checked<Parameter> {
        let (fixed, start) = (self.fixed.get(&parameter.quantity), self.start.get(&parameter.quantity));
        if fixed.is_some() && self.priors.describe(&parameter.quantity) {
            let message = format!("this has no effect: `{}` is fixed", parameter.quantity);
            return Err(parameter
                .locate(Problem::new(message, "remove this key, or remove the fixed value"))
                .at("priors"));
        }
        parameter.constrained(Constraints { fixed, start, ..Constraints::default() })
    }

    /// `fitted` holds the years of the recorded and the simulated catches.
    fn catch_factors(&self, fitted: RangeInclusive<Year>) -> Checked<Vec<(RangeInclusive<Year>, f64)>> {
        let checked = |&CatchFactor { years, factor }: &CatchFactor| match years.range() {
            years if years.start().max(fitted.start()) > years.end().min(fitted.end()) => Err(Problem::new(
                "these `years` hold no catch",
                format!("give [first, last], between {} and {}", fitted.start(), fitted.end()),
            )),
            years => Ok((years, factor.0)),
        };
        self.catch_factors.iter().map(checked).collect()
    }
}

/// Adds an index's parameters, and returns its observation model. Standard errors are scaled to a mean of 1, so that the
/// index's sigma remains comparable with that of the process error.
fn link(data: &Data, position: usize, parameters: &mut Vec<Parameter>) -> Link {
    let index @ Index { name, .. } = &data.indices[position];
    let errors: Vec<f64> = index.all_records().map(|record| 1.0 / record.weight.sqrt()).collect();
    let mean_error = if index.has_standard_errors && !errors.is_empty() { mean(&errors) } else { 1.0 };
    let q = parameters.len();
    parameters.extend([
        Parameter::new(Quantity::named("q").of(name), UNBOUNDED),
        Parameter::new(Quantity::named("sigma").of(name), SIGMA_BOUNDS),
    ]);
    Link {
        index: position,
        name: name.clone(),
        q,
        sigma: q + 1,
        time: index.timing.share(),
        unit_weight: 1.0 / (mean_error * mean_error),
    }
}

/// Returns the grid that starts at the first catch above zero, or at any earlier index value.
fn grid(data: &Data, links: &[Link], steps: i32) -> Grid {
    let from_zero = Grid { steps, start: 0 };
    let first_catch = data.first_year + data.catch.iter().position(|&catch| catch > 0.0).unwrap_or(0) as Year;
    let first_value = |link: &Link| {
        let first_year =
            data.indices[link.index].all_records().next().map_or(data.first_year, |record| record.year);
        from_zero.point(first_year, link.time)
    };
    Grid { steps, start: links.iter().map(first_value).fold(first_catch * steps, i32::min) }
}

fn zero_catch_note(data: &Data, grid: Grid) -> Option<String> {
    let zeros = data
        .years()
        .zip(&data.catch)
        .filter(|&(year, &catch)| catch <= 0.0 && grid.point(year, 0.0) >= 0)
        .count();
    (zeros > 0).then(|| {
        format!("SPiCT takes a catch of zero as missing, and assumes that fishing went on. Years with such a catch: {}. If the fishery was closed, give those years a small catch.", counted(zeros))
    })
}
