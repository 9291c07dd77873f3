//! The measures that a procedure sets besides the TAC: allocations, effort limits, minimum lengths, closures, and
//! banking and borrowing.

use super::rule::{Capabilities, Rule, RuleContext};
use super::rules::expression::Expression;
use super::situation::{Advice, Situation};
use crate::math::Lanes;
use crate::population::{Control, Controlled, Scope};
use crate::problem::{Checked, Problem, Under};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use std::ops::RangeInclusive;

/// A management measure besides the TAC.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct ControlSettings {
    #[serde(flatten)]
    kind: Kind,
    /// A number, or a formula that is evaluated at each decision. A script can return another value under the control's name. Only a closure has a default, which is 1.
    value: Option<ValueSettings>,
    /// The parameters that the formula names, which a sweep or a tuning can change.
    #[serde(default)]
    parameters: IndexMap<String, f64>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
enum ValueSettings {
    Number(f64),
    Formula(String),
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "kebab-case")]
enum Kind {
    /// `value` is the share of the TAC that one fleet may take. The other fleets share the rest.
    Allocation {
        /// The fleet's name.
        fleet: String,
    },
    /// `value` is the highest effort, as a multiple of the effort in the last recorded year.
    Effort(Fleets),
    /// `value` is the length below which fish are released.
    MinimumLength(Seasonal),
    /// `value` is 1 or true if the fishery is closed, and 0 or false if it is open.
    Closure(Seasonal),
    /// `value` is the share of each year's TAC that is saved for the next year. A negative share is borrowed from it.
    Banking {
        /// Whether the sign of `value` changes every year, so that the fishery banks and borrows in turn.
        #[serde(default)]
        alternate: bool,
    },
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
struct Fleets {
    /// The only fleet that the control applies to. By default it applies to all.
    fleet: Option<String>,
    /// The only area that the control applies to. By default it applies to all.
    area: Option<String>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
struct Seasonal {
    #[serde(flatten)]
    fleets: Fleets,
    /// The only season that the control applies to, counted from 1. By default it applies to all.
    #[schemars(range(min = 1, max = 12))]
    season: Option<usize>,
}

/// One of a procedure's controls.
pub struct Measure {
    pub name: String,
    pub effect: Effect,
    range: RangeInclusive<f64>,
    /// The value until a decision gives another.
    pub initial: f64,
    formula: Option<Expression>,
}

pub enum Effect {
    OnFishery(Scope, Controlled),
    Banking { alternate: bool },
}

impl Fleets {
    fn scope(&self, season: Option<usize>) -> Scope {
        Scope {
            fleet: self.fleet.as_deref().map(Into::into),
            area: self.area.as_deref().map(Into::into),
            season,
        }
    }
}

impl ControlSettings {
    fn build(&self, name: &str, context: RuleContext, rule: &Capabilities) -> Checked<Measure> {
        // The third value is the one at which the control has no effect.
        let (effect, range, neutral) = match &self.kind {
            Kind::Allocation { fleet } => {
                let scope = Scope { fleet: Some(fleet.as_str().into()), ..Scope::default() };
                (Effect::OnFishery(scope, Controlled::Share), 0.0..=1.0, f64::NAN)
            }
            Kind::Effort(fleets) => (
                Effect::OnFishery(fleets.scope(None), Controlled::Effort),
                0.0..=100.0,
                if rule.sets_no_tac { 1.0 } else { f64::INFINITY },
            ),
            Kind::MinimumLength(part) => {
                (Effect::OnFishery(part.fleets.scope(part.season), Controlled::MinimumLength), 0.0..=1e6, 0.0)
            }
            Kind::Closure(part) => {
                (Effect::OnFishery(part.fleets.scope(part.season), Controlled::Closed), 0.0..=1.0, 0.0)
            }
            &Kind::Banking { alternate } => (Effect::Banking { alternate }, -1.0..=1.0, 0.0),
        };
        if rule.sets_no_tac && matches!(self.kind, Kind::Allocation { .. } | Kind::Banking { .. }) {
            return Err(Problem::new(
                "this control has no effect: the rule sets no TAC",
                "remove the control",
            ));
        }
        let (initial, formula) = match (&self.value, &self.kind) {
            (Some(ValueSettings::Formula(text)), _) => {
                (neutral, Some(Expression::compile(text, "value", &self.parameters, context)?))
            }
            _ if !self.parameters.is_empty() => {
                return Err(Problem::no_effect("parameters", "`value` is not a formula"));
            }
            (Some(ValueSettings::Number(value)), _) if range.contains(value) => (*value, None),
            (Some(ValueSettings::Number(value)), _) => {
                let fix = format!("give a value from {} to {}", range.start(), range.end());
                return Err(Problem::new(format!("`value` cannot be {value}"), fix).at("value"));
            }
            (None, Kind::Closure(_)) => (1.0, None),
            (None, _) => {
                return Err(Problem::new("the key `value` is missing", "add it, as a number or a formula"));
            }
        };
        Ok(Measure { name: name.into(), effect, range, initial, formula })
    }
}

/// Builds a procedure's controls, and adds what their formulas read to the rule's `capabilities`.
pub fn build(
    settings: &IndexMap<String, ControlSettings>,
    context: RuleContext,
    capabilities: &mut Capabilities,
) -> Checked<Vec<Measure>> {
    let mut measures: Vec<Measure> = Vec::new();
    for (name, settings) in settings {
        let measure = settings.build(name, context, capabilities).under(&[name])?;
        let repeats = |other: &&Measure| match (&other.effect, &measure.effect) {
            (Effect::OnFishery(theirs, Controlled::Share), Effect::OnFishery(ours, Controlled::Share)) => {
                theirs == ours
            }
            (Effect::Banking { .. }, Effect::Banking { .. }) => true,
            _ => false,
        };
        if let Some(other) = measures.iter().find(repeats) {
            return Err(
                Problem::new(format!("`{}` already sets this", other.name), "remove one of the two").at(name)
            );
        }
        if let Some(needs) = measure.formula.as_ref().map(Rule::capabilities) {
            capabilities.needs_estimate |= needs.needs_estimate;
            capabilities.is_user_defined = true;
            capabilities.indices.extend(needs.indices);
        }
        measures.push(measure);
    }
    let of_kind = |kind| {
        measures.iter().filter(
            move |measure| matches!(measure.effect, Effect::OnFishery(_, quantity) if quantity == kind),
        )
    };
    if of_kind(Controlled::Share).map(|measure| measure.initial.max(0.0)).sum::<f64>() > 1.0 + 1e-9 {
        return Err(Problem::new(
            "the allocations add up to more than the TAC",
            "give shares that add up to at most 1",
        ));
    }
    if capabilities.sets_no_tac && of_kind(Controlled::Effort).next().is_none() {
        return Err(Problem::new(
            "without a TAC, nothing limits the fishery",
            "add a control such as `controls.effort = { kind = \"effort\", value = 1 }`",
        ));
    }
    Ok(measures)
}

/// Returns the new value of each control, given its `current` value. It is NaN where a formula has none. A value
/// from a script has priority, and a formula's value is held within the control's range.
pub fn decide(
    measures: &[Measure],
    current: &[Lanes],
    advice: &Advice,
    situation: &Situation,
) -> Checked<Vec<Lanes>> {
    let failure = |message: String, fix: String| {
        Problem::new(format!("for the TAC of {}, the rule returned {message}", situation.year), fix)
            .into_failure()
    };
    if let Some(name) =
        advice.controls.keys().find(|&name| measures.iter().all(|measure| measure.name != *name))
    {
        return Err(failure(
            format!("the unknown control `{name}`"),
            format!("declare it as `controls.{name}` in the procedure"),
        ));
    }
    let value = |(Measure { name, range, formula, .. }, &current): (&Measure, &Lanes)| {
        let (lowest, highest, returned) =
            (*range.start(), *range.end(), advice.controls.get(name).copied().unwrap_or(Lanes::NAN));
        if let Some(lane) = (!(returned.below(lowest) | returned.above(highest))).first_exception() {
            return Err(failure(
                format!("{} for the control `{name}`", returned[lane]),
                format!("return a value from {lowest} to {highest}"),
            ));
        }
        let computed =
            formula.as_ref().map_or(current, |formula| formula.evaluate(situation).clamp(lowest, highest));
        Ok(situation.record(format_args!("control {name}"), returned.is_finite().select(returned, computed)))
    };
    measures.iter().zip(current).map(value).collect()
}

impl Measure {
    /// Returns the control on the fishery at this value, unless the measure is banking.
    pub fn control(&self, value: Lanes) -> Option<Control> {
        let Effect::OnFishery(scope, quantity) = &self.effect else { return None };
        Some(Control { scope: scope.clone(), quantity: *quantity, value })
    }
}
