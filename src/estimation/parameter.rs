//! A model's parameters, and what a scenario may say of them: a fixed value, bounds, a prior, a start.

use super::{Freedom, Quantity};
use crate::data::AvailableData;
use crate::math::least_squares::{Free, Point};
use crate::math::{Lanes, ln};
use crate::problem::{Checked, Problem};
use crate::units::{Positive, Year};
use schemars::JsonSchema;
use serde::Deserialize;

/// The bounds of a positive parameter that no fit should meet.
pub const UNBOUNDED: [f64; 2] = [1e-100, 1e100];

/// A penalty on a parameter, added to the negative log-likelihood.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Prior {
    /// Adds (ln x − ln median)² / (2 sigma²).
    Lognormal {
        /// The median of the parameter.
        median: Positive,
        /// The standard deviation of its logarithm.
        sigma: Positive,
    },
    /// Adds (x − mean)² / (2 sigma²).
    Normal {
        /// The mean of the parameter.
        mean: f64,
        /// Its standard deviation.
        sigma: Positive,
    },
}

/// What a scenario says of one parameter.
#[derive(Clone, Copy, Default)]
pub struct Constraints {
    pub fixed: Option<f64>,
    pub bounds: Option<[f64; 2]>,
    pub prior: Option<Prior>,
    pub start: Option<f64>,
}

impl Constraints {
    /// The first table that names the parameter.
    pub fn table(&self) -> Option<&'static str> {
        let tables = [
            ("priors", self.prior.is_some()),
            ("bounds", self.bounds.is_some()),
            ("start", self.start.is_some()),
            ("fixed", self.fixed.is_some()),
        ];
        tables.into_iter().find(|(_, given)| *given).map(|(table, _)| table)
    }
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub quantity: Quantity,
    pub role: Role,
    pub transform: Transform,
    /// On the scale of the search.
    bounds: [f64; 2],
    /// Whether the bounds are multiples of the data's scale, such as the largest catch, and so free of its unit.
    relative: bool,
    pub prior: Option<Prior>,
    /// Of a lognormal prior.
    ln_median: f64,
    /// On the scale of the search.
    pub start: Option<f64>,
    /// It is no part of a model whose data end before this year.
    first_year: Year,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// Held at this value, on the scale of the search.
    Fixed(f64),
    Searched,
    /// At its best value given the others, which has a formula.
    ClosedForm,
    /// Follows from the others, and so is no parameter of its own.
    Tied,
}

/// From a parameter's own scale to that of the search.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Transform {
    Logarithm,
    /// ln(1 + x), for a positive parameter whose effect does not fade as it nears zero.
    LogOnePlus,
    /// Divided by a typical size.
    Linear(f64),
}

impl Transform {
    fn to_search(self, value: f64) -> f64 {
        match self {
            Self::Logarithm => ln(value),
            Self::LogOnePlus => libm::log1p(value),
            Self::Linear(unit) => value / unit,
        }
    }

    #[inline(always)]
    pub fn to_natural(self, at: Lanes) -> Lanes {
        match self {
            Self::Logarithm => at.exp(),
            Self::LogOnePlus => at.exp_m1(),
            Self::Linear(unit) => at * unit,
        }
    }

    /// The logarithm of a positive parameter, and any other as it is searched.
    #[inline(always)]
    pub fn to_logarithm(self, at: Lanes) -> Lanes {
        if self == Self::LogOnePlus { at.exp_m1().ln() } else { at }
    }
}

impl Parameter {
    /// A positive parameter, searched between its default bounds.
    pub fn new(quantity: impl Into<Quantity>, bounds: [f64; 2]) -> Self {
        Self {
            quantity: quantity.into(),
            role: Role::Searched,
            transform: Transform::Logarithm,
            bounds: bounds.map(ln),
            relative: false,
            prior: None,
            ln_median: 0.0,
            start: None,
            first_year: Year::MIN,
        }
    }

    /// A parameter of either sign, whose default bounds are multiples of `unit`.
    pub fn linear(quantity: Quantity, unit: f64, bounds: [f64; 2]) -> Self {
        Self { transform: Transform::Linear(unit), bounds, ..Self::new(quantity, [1.0; 2]) }
    }

    /// A positive parameter that is searched as ln(1 + x).
    pub fn shifted(quantity: impl Into<Quantity>, bounds: [f64; 2]) -> Self {
        Self { transform: Transform::LogOnePlus, ..Self::new(quantity, bounds.map(|bound| 1.0 + bound)) }
    }

    /// The sigma of one series or component.
    pub fn sigma(series: &str) -> Self {
        Self::new(Quantity::named("sigma").of(series), UNBOUNDED).with_role(Role::ClosedForm)
    }

    /// A factor that is held at 1, unless a bootstrap draws it as an input.
    pub fn multiplier(name: &'static str) -> Self {
        Self::new(name, [1.0; 2]).with_role(Role::Fixed(0.0))
    }

    pub fn relative(self) -> Self {
        Self { relative: true, ..self }
    }

    pub fn counting_from(self, first_year: Year) -> Self {
        Self { first_year, ..self }
    }

    pub fn is_active(&self, available: AvailableData) -> bool {
        self.first_year < available.next_year()
    }

    pub fn with_role(self, role: Role) -> Self {
        Self { role, ..self }
    }

    /// Applies what the scenario says. A closed form holds only for a parameter left alone.
    pub fn constrained(mut self, given: Constraints) -> Checked<Self> {
        let refuse =
            |table: &str, message: String, fix: &str| Err(self.locate(Problem::new(message, fix)).at(table));
        let name = &self.quantity;
        let positive = !matches!(self.transform, Transform::Linear(_));
        let values = [
            ("fixed", given.fixed),
            ("start", given.start),
            ("bounds", given.bounds.map(|[lower, _]| lower)),
        ];
        if let Some((table, _)) =
            values.iter().find(|(_, value)| positive && value.is_some_and(|value| value <= 0.0))
        {
            return refuse(table, format!("`{name}` must be above zero"), "give a positive number");
        }
        if !positive && matches!(given.prior, Some(Prior::Lognormal { .. })) {
            return refuse(
                "priors",
                format!("`{name}` can be negative, so it has no lognormal prior"),
                "use `kind = \"normal\"`",
            );
        }
        if let Some(value) = given.fixed {
            if let Some(table) = given.table().filter(|&table| table != "fixed") {
                return refuse(
                    table,
                    format!("this has no effect: `{name}` is fixed"),
                    "remove it, or the fixed value",
                );
            }
            return Ok(Self { role: Role::Fixed(self.transform.to_search(value)), ..self });
        }
        if let Some([lower, upper]) = given.bounds {
            if lower >= upper {
                return refuse(
                    "bounds",
                    format!("the lower bound of `{name}` is not below the upper"),
                    "give [lower, upper]; to hold it at a value, use `fixed`",
                );
            }
            (self.bounds, self.relative) =
                ([lower, upper].map(|bound| self.transform.to_search(bound)), false);
        }
        self.start = given.start.map(|start| self.transform.to_search(start));
        if self
            .start
            .is_some_and(|start| !self.relative && !(self.bounds[0]..=self.bounds[1]).contains(&start))
        {
            return Err(self
                .locate(Problem::new(
                    format!("the start of `{}` is outside its bounds", self.quantity),
                    "move it, or widen `bounds`",
                ))
                .at("start"));
        }
        Ok(Self {
            prior: given.prior,
            ln_median: if let Some(Prior::Lognormal { median, .. }) = given.prior {
                ln(median.0)
            } else {
                0.0
            },
            role: if given.table().is_some() { Role::Searched } else { self.role },
            ..self
        })
    }

    /// Places a problem at this parameter's key within a table of constraints.
    pub fn locate(&self, problem: Problem) -> Problem {
        self.quantity.series.iter().fold(problem, |problem, series| problem.at(series)).at(self.quantity.name)
    }

    pub fn is_fixed(&self) -> bool {
        matches!(self.role, Role::Fixed(_))
    }

    /// Whether a sigma has lost its closed form to what the scenario says.
    pub fn is_constrained(&self) -> bool {
        matches!(self.role, Role::Fixed(_) | Role::Searched)
    }

    /// Its value if it is held, by an input or for good, and otherwise zero.
    pub fn held(&self, slot: usize, available: AvailableData) -> Lanes {
        let input = available.inputs().iter().find(|&&(own, _)| own == slot).map(|&(_, value)| value);
        input.unwrap_or(if let Role::Fixed(value) = self.role { value.into() } else { Lanes::ZERO })
    }

    pub fn is_fitted(&self) -> bool {
        matches!(self.role, Role::Searched | Role::ClosedForm)
    }

    /// A rate or a size that runs to a bound has often followed a ridge away from the top.
    pub fn is_a_trap_at_bounds(&self) -> bool {
        matches!(self.quantity.name, "r" | "k")
    }

    /// How many standard deviations `at` is from the prior's centre, and the derivative of that.
    #[inline(always)]
    fn prior_distance(&self, at: Lanes) -> Option<[Lanes; 2]> {
        Some(match (self.prior?, self.transform) {
            (Prior::Lognormal { sigma, .. }, transform @ Transform::LogOnePlus) => {
                [(transform.to_logarithm(at) - self.ln_median) / sigma.0, at.exp() / (at.exp_m1() * sigma.0)]
            }
            (Prior::Lognormal { sigma, .. }, _) => {
                [(at - self.ln_median) * (1.0 / sigma.0), (1.0 / sigma.0).into()]
            }
            (Prior::Normal { mean, sigma }, transform @ (Transform::Logarithm | Transform::LogOnePlus)) => {
                [(transform.to_natural(at) - mean) / sigma.0, at.exp() / sigma.0]
            }
            (Prior::Normal { mean, sigma }, Transform::Linear(unit)) => {
                [(at * unit - mean) / sigma.0, (unit / sigma.0).into()]
            }
        })
    }
}

/// The parameters that one likelihood leaves to the search.
pub struct Searched<'a> {
    pub parameters: &'a [Parameter],
    pub free: Vec<Free>,
    /// For each parameter, its place in `free`.
    pub place: Vec<Option<usize>>,
    inputs: &'a [(usize, Lanes)],
}

impl<'a> Searched<'a> {
    pub fn new(
        parameters: &'a [Parameter],
        freedom: Freedom,
        available: AvailableData<'a>,
        ln_scale: Lanes,
    ) -> Self {
        let (mut free, mut place) = (Vec::new(), Vec::new());
        for (slot, parameter) in parameters.iter().enumerate() {
            let searched = parameter.is_active(available)
                && (parameter.role == Role::Searched || (freedom == Freedom::All && parameter.is_fitted()));
            place.push(searched.then_some(free.len()));
            if searched {
                let [lower, upper] = parameter
                    .bounds
                    .map(|bound| if parameter.relative { ln_scale + bound } else { bound.into() });
                free.push(Free { slot, lower, upper });
            }
        }
        Self { parameters, free, place, inputs: available.inputs() }
    }

    /// Whether the likelihood must work out this parameter's value itself.
    pub fn is_closed_form(&self, slot: usize) -> bool {
        self.parameters[slot].role == Role::ClosedForm && self.place[slot].is_none()
    }

    /// Puts fixed parameters at their values, and free ones within their bounds.
    pub fn confine(&self, at: &mut [Lanes]) {
        for (at, parameter) in at.iter_mut().zip(self.parameters) {
            if let Role::Fixed(value) = parameter.role {
                *at = value.into();
            }
        }
        for &(slot, value) in self.inputs {
            at[slot] = value;
        }
        for free in &self.free {
            at[free.slot] = at[free.slot].clamp(free.lower, free.upper);
        }
    }

    /// A point within the bounds, not yet evaluated.
    pub fn point(&self, mut at: Vec<Lanes>) -> Point {
        self.confine(&mut at);
        Point::new(at, self.free.len())
    }

    /// Starts a point's value and derivatives afresh, from the priors alone.
    #[inline(always)]
    pub fn start_from_priors(&self, point: &mut Point) {
        point.value = Lanes::ZERO;
        point.gradient.fill(Lanes::ZERO);
        point.curvature.fill(Lanes::ZERO);
        for (i, free) in self.free.iter().enumerate() {
            if let Some([distance, slope]) = self.parameters[free.slot].prior_distance(point.at[free.slot]) {
                point.add_penalty(i, distance, slope);
            }
        }
    }
}

/// What the priors add to the negative log-likelihood.
pub fn prior_penalty(parameters: &[Parameter], at: &[Lanes]) -> Lanes {
    let distances = parameters.iter().zip(at).filter_map(|(parameter, &at)| parameter.prior_distance(at));
    distances.map(|[distance, _]| 0.5 * distance.squared()).sum()
}
