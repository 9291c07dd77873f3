//! A model's parameters, and the constraints that a scenario may give them: a fixed value, bounds, a prior
//! and a starting value.

use super::quantity::{Quantities, Quantity};
use crate::data::AvailableData;
use crate::math::least_squares::Point;
use crate::math::{Buffer, Free, Lanes, Mask, ln};
use crate::problem::{Checked, Problem};
use crate::units::{Positive, Year};
use schemars::JsonSchema;
use serde::Deserialize;

/// Bounds for a positive parameter that are too wide for any fit to reach.
pub const UNBOUNDED: [f64; 2] = [1e-100, 1e100];

/// A penalty on a parameter, added to the negative log-likelihood.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Prior {
    /// Adds (ln x − ln median)² / (2 sigma²).
    Lognormal {
        /// The median of the parameter.
        median: Positive,
        /// The standard deviation of the parameter's logarithm.
        sigma: Positive,
    },
    /// Adds (x − mean)² / (2 sigma²).
    Normal {
        /// The mean of the parameter.
        mean: f64,
        /// The standard deviation of the parameter.
        sigma: Positive,
    },
}

/// The constraints that a scenario gives one parameter.
#[derive(Clone, Copy, Default)]
pub struct Constraints {
    pub fixed: Option<f64>,
    pub bounds: Option<[f64; 2]>,
    pub prior: Option<Prior>,
    pub start: Option<f64>,
}

impl Constraints {
    /// Returns the name of the first scenario table that constrains the parameter.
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
    /// The lower and upper bounds, on the transformed scale.
    bounds: [f64; 2],
    /// Whether the bounds are multiples of the data's scale, such as the largest catch, and so independent of
    /// the data's unit.
    relative: bool,
    /// Whether a scenario can give the parameter a prior, bounds or a fixed value.
    pub takes_constraints: bool,
    pub prior: Option<Prior>,
    /// The logarithm of the median of a lognormal prior.
    ln_median: f64,
    /// The scenario's starting value, on the transformed scale.
    pub start: Option<f64>,
    /// The parameter is inactive if the data end before this year.
    first_year: Year,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// Fixed at this value, on the transformed scale.
    Fixed(f64),
    Searched,
    /// Set analytically to its maximum likelihood estimate given the other parameters.
    ClosedForm,
    /// Determined by the other parameters, and so not counted as estimated.
    Tied,
}

/// The transformation from a parameter's natural scale to the scale that the optimiser uses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Transform {
    Logarithm,
    /// ln(1 + x), for a positive parameter whose effect does not vanish as it approaches zero.
    LogOnePlus,
    /// Division by a typical magnitude.
    Linear(f64),
    /// ln(x / (1 − x)), for a share.
    Logit,
}

impl Transform {
    pub fn to_search(self, value: f64) -> f64 {
        match self {
            Self::Logarithm => ln(value),
            Self::LogOnePlus => libm::log1p(value),
            Self::Linear(unit) => value / unit,
            Self::Logit => ln(value / (1.0 - value)),
        }
    }

    #[inline(always)]
    pub fn to_natural(self, at: Lanes) -> Lanes {
        match self {
            Self::Logarithm => at.exp(),
            Self::LogOnePlus => at.exp_m1(),
            Self::Linear(unit) => at * unit,
            Self::Logit => 1.0 / (1.0 + (-at).exp()),
        }
    }

    /// Returns the logarithm of a positive parameter, or the transformed value of a linear one.
    #[inline(always)]
    pub fn to_logarithm(self, at: Lanes) -> Lanes {
        if matches!(self, Self::LogOnePlus | Self::Logit) { self.to_natural(at).ln() } else { at }
    }
}

impl Parameter {
    /// Creates a positive parameter with default bounds, estimated on the log scale.
    pub fn new(quantity: impl Into<Quantity>, bounds: [f64; 2]) -> Self {
        Self {
            quantity: quantity.into(),
            role: Role::Searched,
            transform: Transform::Logarithm,
            bounds: bounds.map(ln),
            relative: false,
            takes_constraints: false,
            prior: None,
            ln_median: 0.0,
            start: None,
            first_year: Year::MIN,
        }
    }

    /// Creates a parameter of either sign, whose default bounds are multiples of `unit`.
    pub fn linear(quantity: Quantity, unit: f64, bounds: [f64; 2]) -> Self {
        Self { transform: Transform::Linear(unit), bounds, ..Self::new(quantity, [1.0; 2]) }
    }

    /// Creates a positive parameter that is estimated as ln(1 + x).
    pub fn shifted(quantity: impl Into<Quantity>, bounds: [f64; 2]) -> Self {
        Self { transform: Transform::LogOnePlus, ..Self::new(quantity, bounds.map(|bound| 1.0 + bound)) }
    }

    /// Creates a parameter that lies between 0 and 1.
    pub fn share(quantity: impl Into<Quantity>) -> Self {
        Self { transform: Transform::Logit, ..Self::new(quantity, UNBOUNDED) }
    }

    /// Creates the sigma of one series or likelihood component.
    pub fn sigma(series: &str) -> Self {
        Self::new(Quantity::named("sigma").of(series), UNBOUNDED).with_role(Role::ClosedForm)
    }

    /// Creates a multiplier that is fixed at 1, unless a bootstrap draws it as an input.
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

    /// Applies the scenario's constraints. A constrained parameter loses its closed form.
    pub fn constrained(mut self, given: Constraints) -> Checked<Self> {
        self.takes_constraints = true;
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
                format!("`{name}` can be negative, so it cannot have a lognormal prior"),
                "use `kind = \"normal\"`",
            );
        }
        if let Some(value) = given.fixed {
            if let Some(table) = given.table().filter(|&table| table != "fixed") {
                return refuse(
                    table,
                    format!("this has no effect: `{name}` is fixed"),
                    "remove this key, or remove the fixed value",
                );
            }
            return Ok(Self { role: Role::Fixed(self.transform.to_search(value)), ..self });
        }
        if let Some([lower, upper]) = given.bounds {
            if lower >= upper {
                return refuse(
                    "bounds",
                    format!("the lower bound of `{name}` is not below its upper bound"),
                    "give [lower, upper]; to fix the parameter at a value, use `fixed`",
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
                    format!("the starting value of `{}` is outside its bounds", self.quantity),
                    "change the starting value, or widen `bounds`",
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

    /// Locates a problem at this parameter's key within a table of constraints.
    pub fn locate(&self, problem: Problem) -> Problem {
        self.quantity.series.iter().fold(problem, |problem, series| problem.at(series)).at(self.quantity.name)
    }

    pub fn is_fixed(&self) -> bool {
        matches!(self.role, Role::Fixed(_))
    }

    /// Returns whether the parameter is fixed or searched. For a sigma, this means that the scenario has
    /// constrained it.
    pub fn is_constrained(&self) -> bool {
        matches!(self.role, Role::Fixed(_) | Role::Searched)
    }

    /// Returns the transformed value that an input or a fixed role gives the parameter, or zero if neither
    /// does.
    pub fn held(&self, slot: usize, available: AvailableData) -> Lanes {
        let input =
            available.inputs().iter().find(|&&(input_slot, _)| input_slot == slot).map(|&(_, value)| value);
        input.unwrap_or(if let Role::Fixed(value) = self.role { value.into() } else { Lanes::ZERO })
    }

    pub fn is_fitted(&self) -> bool {
        matches!(self.role, Role::Searched | Role::ClosedForm)
    }

    /// Returns whether an estimate at a bound suggests a missed optimum. A search that takes r or K to a
    /// bound has often followed a ridge away from the optimum.
    pub fn bound_suggests_missed_optimum(&self) -> bool {
        matches!(self.quantity.name, "r" | "k")
    }

    /// Returns the log Jacobian that makes the prior a density of the transformed parameter, if it needs one.
    pub(super) fn prior_ln_jacobian(&self, at: Lanes) -> Option<Lanes> {
        match (self.prior?, self.transform) {
            (Prior::Lognormal { .. }, transform @ Transform::LogOnePlus) => {
                Some(at - transform.to_logarithm(at))
            }
            (Prior::Normal { .. }, Transform::Logarithm | Transform::LogOnePlus) => Some(at),
            _ => None,
        }
    }

    /// Returns the distance of `at` from the prior's centre in standard deviations, and the derivative of
    /// that distance. Returns `None` if there is no prior.
    #[inline(always)]
    pub(super) fn prior_distance(&self, at: Lanes) -> Option<[Lanes; 2]> {
        Some(match (self.prior?, self.transform) {
            // The only share has its prior in its model's joint density.
            (_, Transform::Logit) => return None,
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

/// Selects the parameters that the optimiser treats as free.
#[derive(Clone, Copy, PartialEq)]
pub enum Freedom {
    /// The estimated parameters that have no closed form.
    Searched,
    /// All the estimated parameters.
    All,
}

/// The parameters that the optimiser treats as free in one likelihood.
pub struct Searched<'a> {
    pub parameters: &'a [Parameter],
    pub free: Buffer<Free>,
    /// The position in `free` of each parameter, or `None` if the parameter is not free.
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
        let (mut free, mut place) =
            (Buffer::with_capacity(parameters.len()), Vec::with_capacity(parameters.len()));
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

    /// Returns whether the likelihood must compute this parameter from its closed form.
    pub fn is_closed_form(&self, slot: usize) -> bool {
        self.parameters[slot].role == Role::ClosedForm && self.place[slot].is_none()
    }

    /// Sets fixed parameters and inputs to their values, and clamps free parameters to their bounds.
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

    /// Returns the lanes in which some free parameter is at a bound.
    pub fn at_bound(&self, at: &[Lanes]) -> Mask {
        self.free.iter().fold(Mask::NONE, |lanes, free| lanes | free.at_bound(at))
    }

    /// Returns an unevaluated point within the bounds.
    pub fn point(&self, mut at: Vec<Lanes>) -> Point {
        self.confine(&mut at);
        Point::new(at, self.free.len())
    }

    /// Resets a point's value and derivatives to the contribution of the priors alone.
    #[inline(always)]
    pub fn start_from_priors(&self, point: &mut Point) {
        point.value = Lanes::ZERO;
        point.gradient.fill(Lanes::ZERO);
        point.hessian.fill(Lanes::ZERO);
        for (i, free) in self.free.iter().enumerate() {
            if let Some([distance, derivative]) =
                self.parameters[free.slot].prior_distance(point.at[free.slot])
            {
                point.add_penalty(i, distance, derivative);
            }
        }
    }
}

/// Returns the priors' contribution to the negative log-likelihood.
pub fn prior_penalty(parameters: &[Parameter], at: &[Lanes]) -> Lanes {
    let distances = parameters.iter().zip(at).filter_map(|(parameter, &at)| parameter.prior_distance(at));
    distances.map(|[distance, _]| 0.5 * distance.squared()).sum()
}

impl Quantities {
    /// Adds the parameters that are estimated from these data.
    pub fn push_parameters(&mut self, parameters: &[Parameter], available: AvailableData, at: &[Lanes]) {
        for (parameter, at) in parameters
            .iter()
            .zip(at)
            .filter(|(parameter, _)| parameter.is_fitted() && parameter.is_active(available))
        {
            self.push(parameter.quantity.clone(), at.fast_exp());
        }
    }
}
