//! The scenario's settings for a production estimator, and the construction of the model from them.

use super::by_parameter::ByParameter;
use super::model::{Block, Creep, Driver, ErrorModel, INITIAL, Link, Production};
use crate::data::{Data, Index, Timing};
use crate::estimation::estimator::{Estimator, ModelSettings};
use crate::estimation::parameter::{Constraints, Parameter, Prior, Role, UNBOUNDED};
use crate::estimation::quantity::Quantity;
use crate::math::ln;
use crate::population::production::{NamedShape, ShapeSetting};
use crate::problem::{Checked, Problem, Under};
use crate::units::{CalendarYear, GivenOrEstimated, Positive, Year};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(inline)]
pub struct Settings {
    /// The shape of the production curve: "schaefer" (the default), "fox", a value of the Pella-Tomlinson p, or "estimate".
    shape: Option<GivenOrEstimated<ShapeSetting>>,
    /// The form of the biomass dynamics. By default "discrete".
    dynamics: Driver,
    /// The initial biomass as a share of K (by default 1), "estimate", or "first-index" to make the fit pass through the first index value.
    initial_depletion: Option<InitialDepletion>,
    /// The distribution of the errors in the indices. By default "lognormal".
    likelihood: ErrorModel,
    /// The indices to fit. By default all.
    #[schemars(length(min = 1))]
    indices: Option<Vec<String>>,
    /// How each index's catchability changes. By default it is "constant".
    catchability: IndexMap<String, CatchabilitySetting>,
    /// Priors on parameters.
    priors: ByParameter<Prior>,
    /// Bounds on parameters, as [lower, upper].
    bounds: ByParameter<[f64; 2]>,
    /// Fixed values of parameters.
    fixed: ByParameter<f64>,
    /// A starting point that is tried in addition to the automatic ones, in the fit to the recorded data.
    start: ByParameter<f64>,
    /// The number of years in the effort-driven model's forecast at the effort of F_0.1. By default 3.
    #[schemars(range(min = 1, max = 100))]
    forecast_years: Option<Year>,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum InitialDepletion {
    Estimate,
    FirstIndex,
    #[serde(untagged)]
    Given(Positive),
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum CatchabilitySetting {
    /// One q for the whole series.
    Constant,
    /// q grows by `q_add` a year.
    Additive,
    /// q is multiplied by `q_inc` each year.
    Proportional,
    /// q steps to a new level.
    #[serde(untagged)]
    Steps {
        /// The first year of each new level.
        #[schemars(length(min = 1))]
        breaks: Vec<CalendarYear>,
    },
}

impl ModelSettings for Settings {
    fn estimator(&self, data: &Data, _: Year) -> Checked<Box<dyn Estimator>> {
        Ok(Box::new(self.build(data)?))
    }
}

impl Settings {
    pub fn build(&self, data: &Data) -> Checked<Production> {
        let indices = self.chosen_indices(data)?;
        self.check_dynamics(data, &indices)?;
        let mut parameters = self.stock_parameters();
        let anchor = matches!(self.initial_depletion, Some(InitialDepletion::FirstIndex))
            .then(|| indices.iter().copied().min_by_key(|&index| first_year(&data.indices[index], data)))
            .flatten();
        let links = indices
            .iter()
            .map(|&index| self.link(data, index, anchor == Some(index), &mut parameters))
            .collect::<Checked<_>>()?;
        let fitted: Vec<Quantity> = parameters
            .iter()
            .filter(|parameter| parameter.is_fitted())
            .map(|parameter| parameter.quantity.clone())
            .collect();
        self.priors.check(&fitted, data).under(&["priors"])?;
        self.bounds.check(&fitted, data).under(&["bounds"])?;
        self.fixed.check(&fitted, data).under(&["fixed"])?;
        self.start.check(&fitted, data).under(&["start"])?;
        let constrain = |parameter: Parameter| {
            let given = self.constraints(&parameter.quantity);
            parameter.constrained(given)
        };
        Ok(Production {
            initial_is_share: parameters[INITIAL].quantity.name != "b_initial",
            parameters: parameters.into_iter().map(constrain).collect::<Checked<_>>()?,
            dynamics: self.dynamics,
            shape: match self.shape {
                Some(GivenOrEstimated::Estimated(_)) => None,
                Some(GivenOrEstimated::Given(shape)) => Some(shape.into()),
                None => Some(ShapeSetting::default().into()),
            },
            errors: self.likelihood,
            links,
            forecast_years: if self.dynamics == Driver::EffortDriven {
                self.forecast_years.unwrap_or(3)
            } else {
                0
            },
        })
    }

    fn constraints(&self, quantity: &Quantity) -> Constraints {
        Constraints {
            fixed: self.fixed.get(quantity),
            bounds: self.bounds.get(quantity),
            prior: self.priors.get(quantity),
            start: self.start.get(quantity),
        }
    }

    fn chosen_indices(&self, data: &Data) -> Checked<Vec<usize>> {
        let chosen = data.chosen_indices(self.indices.as_deref())?;
        let is_within_the_year = |index: &&Index| matches!(index.timing, Timing::At(share) if share != 0.5);
        if let Some(index) = chosen.iter().map(|&index| &data.indices[index]).find(is_within_the_year) {
            return Err(Problem::new(
                format!("this model cannot fit `{}` at {} of the year", index.name, index.timing.share()),
                "give the index the `timing` \"start\" or \"mid\", or use the model \"spict\" or \"jabba\"",
            )
            .at("model"));
        }
        for name in self.catchability.keys() {
            if !chosen.contains(&data.index(name).under(&["catchability", name])?) {
                return Err(Problem::no_effect(name, "`indices` leaves this index out").at("catchability"));
            }
        }
        Ok(chosen)
    }

    fn check_dynamics(&self, data: &Data, indices: &[usize]) -> Checked<()> {
        let refuse = |message: &str, fix: &str| Err(Problem::new(message, fix).at("dynamics"));
        let schaefer = matches!(
            self.shape,
            None | Some(GivenOrEstimated::Given(
                ShapeSetting::Named(NamedShape::Schaefer) | ShapeSetting::Power(1.0)
            ))
        );
        let index = &data.indices[indices[0]];
        match self.dynamics {
            Driver::Continuous if !schaefer => refuse(
                "only the Schaefer shape has a solution in continuous time",
                "remove `shape`, or use discrete dynamics",
            ),
            Driver::Discrete | Driver::Continuous if self.forecast_years.is_some() => {
                Err(Problem::no_effect(
                    "forecast_years",
                    "only the effort-driven model has this forecast; others use `[projections]`",
                ))
            }
            Driver::Discrete | Driver::Continuous => Ok(()),
            Driver::EffortDriven if indices.len() > 1 => refuse(
                "the effort-driven model takes one index, the catch per unit of its effort",
                "name that index in `indices`",
            ),
            Driver::EffortDriven if index.records.len() < data.catch.len() || !index.projected => refuse(
                "the effort-driven model needs the index in every year",
                "fill the gaps, or use discrete dynamics",
            ),
            Driver::EffortDriven if index.timing != Timing::Mid => refuse(
                "the effort-driven model takes its catch from the mid-year biomass",
                "give the index `timing = \"mid\"`",
            ),
            Driver::EffortDriven if self.initial_depletion.is_some() => Err(Problem::no_effect(
                "initial_depletion",
                "the effort-driven model starts from the first two index values",
            )),
            Driver::EffortDriven
                if self
                    .catchability
                    .values()
                    .any(|setting| !matches!(setting, CatchabilitySetting::Constant)) =>
            {
                refuse(
                    "the effort-driven model has a constant catchability",
                    "remove `catchability`, and correct the effort for creep",
                )
            }
            Driver::EffortDriven => Ok(()),
        }
    }

    fn stock_parameters(&self) -> Vec<Parameter> {
        // Above r = 2, an unfished stock cycles in the discrete-time model.
        let max_r = if self.dynamics == Driver::Continuous { 5.0 } else { 2.0 };
        let share = Parameter::new("initial_depletion", [0.01, 10.0]);
        let initial = match self.initial_depletion {
            None => share.with_role(Role::Fixed(0.0)),
            Some(InitialDepletion::Given(depletion)) => share.with_role(Role::Fixed(ln(depletion.0))),
            Some(_) if self.constraints(&"b_initial".into()).table().is_some() => {
                Parameter::new("b_initial", [0.01, 1e4]).relative()
            }
            Some(_) => share,
        };
        let shape = match self.shape {
            Some(GivenOrEstimated::Estimated(_)) => Role::Searched,
            _ => Role::Fixed(0.0),
        };
        vec![
            Parameter::new("r", [0.001, max_r]),
            Parameter::new("k", [0.1, 1e4]).relative(),
            initial,
            // f_msy is r / (1 + p), so the likelihood's valley is nearly straight in ln r and ln(1 + p).
            Parameter::shifted("p", [0.01, 10.0]).with_role(shape),
        ]
    }

    /// Adds an index's parameters, and returns its observation model. If `anchor` is true, the fit passes
    /// through the index's first value.
    fn link(
        &self,
        data: &Data,
        place: usize,
        anchor: bool,
        parameters: &mut Vec<Parameter>,
    ) -> Checked<Link> {
        let index = &data.indices[place];
        let named = |name| Quantity::named(name).of(&index.name);
        let mut add = |parameter| {
            parameters.push(parameter);
            parameters.len() - 1
        };
        let setting = self.catchability.get(&index.name).unwrap_or(&CatchabilitySetting::Constant);
        let q_add = self.constraints(&named("q_add"));
        let creep = match setting {
            CatchabilitySetting::Proportional => {
                Creep::Proportional(add(Parameter::new(named("q_inc"), [0.5, 2.0])))
            }
            CatchabilitySetting::Additive if q_add.table().is_none() => {
                Creep::AdditiveShare(add(Parameter::linear(named("q_add"), 1.0, [-1.0, 10.0])))
            }
            CatchabilitySetting::Additive if anchor => {
                let fix = "use `initial_depletion = \"estimate\"`";
                return Err(Problem::new(
                    "`q_add` cannot be constrained where q follows from the first index value",
                    fix,
                )
                .at("initial_depletion"));
            }
            CatchabilitySetting::Additive => {
                Creep::Additive(add(Parameter::linear(named("q_add"), typical_q(index, data), [-1e4, 1e4])))
            }
            _ => Creep::None,
        };
        let has_closed_form = self.likelihood != ErrorModel::LeastAbsolute
            && self.dynamics != Driver::EffortDriven
            && !matches!(creep, Creep::Additive(_));
        let q = |quantity| {
            Parameter::new(quantity, UNBOUNDED).with_role(if has_closed_form {
                Role::ClosedForm
            } else {
                Role::Searched
            })
        };
        let first = if anchor { q(named("q")).with_role(Role::Tied) } else { q(named("q")) };
        let mut blocks = vec![Block { from: first_year(index, data), q: add(first) }];
        if let CatchabilitySetting::Steps { breaks } = setting {
            for &CalendarYear(from) in breaks {
                check_break(index, blocks[blocks.len() - 1].from, from).under(&[
                    "catchability",
                    &index.name,
                    "breaks",
                ])?;
                blocks.push(Block { from, q: add(q(named("q").in_year(from))) });
            }
        }
        let sigma = add(Parameter::sigma(&index.name));
        Ok(Link { index: place, name: index.name.clone(), blocks, creep, sigma })
    }
}

fn first_year(index: &Index, data: &Data) -> Year {
    index.records.first().map_or(data.next_year(), |record| record.year)
}

/// Returns the rough magnitude of an index's catchability: its first value divided by ten times the largest
/// catch.
fn typical_q(index: &Index, data: &Data) -> f64 {
    let largest_catch = data.catch.iter().copied().fold(0.0, f64::max);
    index
        .records
        .first()
        .filter(|_| largest_catch > 0.0)
        .map_or(1.0, |record| record.value / (10.0 * largest_catch))
}

fn check_break(index: &Index, previous: Year, year: Year) -> Checked<()> {
    let has_values = |years: std::ops::Range<Year>| {
        index.records.iter().filter(|record| years.contains(&record.year)).count() > 1
    };
    if has_values(previous..year) && has_values(year..Year::MAX) {
        return Ok(());
    }
    Err(Problem::new(
        format!(
            "the break in {year} leaves a period of `{}` with fewer than two values, which a separate q would fit exactly",
            index.name
        ),
        "give the years in increasing order, within the series",
    ))
}
