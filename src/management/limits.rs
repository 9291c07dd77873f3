//! What stands between a rule's advice and the TAC.

use super::rules::Capabilities;
use super::situation::{Advice, Assessment};
use crate::math::{Lanes, Mask};
use crate::problem::{Checked, Problem};
use crate::units::{NonNegative, Positive, Probability};
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
pub struct LimitSettings {
    /// The largest step from the previous TAC, as a share of it: 0.2 is 20% up or down.
    max_change: Option<NonNegative>,
    /// The largest step up, in place of `max_change`.
    max_increase: Option<NonNegative>,
    /// The largest step down, in place of `max_change`.
    #[schemars(range(max = 1))]
    max_decrease: Option<NonNegative>,
    /// Those limits apply only at or above the rule's "trigger", or at or above an estimated { b_ratio }.
    limits_above: Option<Threshold>,
    /// A step that is smaller than this share of the previous TAC is not made.
    min_change: Option<Probability>,
    /// A floor on the TAC, which overrides the limits on its steps.
    pub min_tac: Option<NonNegative>,
    /// A cap on the TAC, which overrides them too.
    max_tac: Option<NonNegative>,
    /// What happens to the TAC when a fit fails, or a rule lacks data. By default "keep".
    pub on_failure: Option<Fallback>,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum Threshold {
    /// The rule's own trigger.
    Trigger,
    #[serde(untagged)]
    Stock {
        /// A multiple of the estimated b_msy.
        b_ratio: Positive,
    },
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Fallback {
    /// The TAC stands.
    Keep,
    /// The TAC becomes zero.
    Close,
    /// The TAC is cut.
    #[serde(untagged)]
    Cut {
        /// The share that it is cut by.
        cut: Probability,
    },
}

#[derive(Clone, Copy)]
pub struct Limits {
    rise: f64,
    fall: f64,
    above: Option<Threshold>,
    least_step: f64,
    floor: f64,
    cap: f64,
    fallback: Fallback,
}

/// A TAC, and the steps that led to it.
#[derive(Clone, Copy)]
pub struct Limited {
    /// The rule's advice, or the fallback where it had none.
    pub advice: Lanes,
    /// After the limits on its rise and fall.
    pub stepped: Lanes,
    /// After the smallest step worth making.
    pub held: Lanes,
    pub tac: Lanes,
}

impl Limited {
    /// The limit that had the last word.
    pub fn limit(&self, lane: usize) -> Option<&'static str> {
        let [advice, stepped, held, tac] =
            [self.advice[lane], self.stepped[lane], self.held[lane], self.tac[lane]];
        let limits = [
            (tac > held, "min-tac"),
            (tac < held, "max-tac"),
            (held != stepped, "min-change"),
            (stepped != advice, "max-change"),
        ];
        limits.into_iter().find_map(|(binds, name)| binds.then_some(name))
    }
}

impl LimitSettings {
    pub fn build(self, rule: &Capabilities, has_estimator: bool) -> Checked<Limits> {
        let (rise, fall) = (self.max_increase.or(self.max_change), self.max_decrease.or(self.max_change));
        let usual = rule.usual_limits.unwrap_or([f64::INFINITY; 2]);
        let (rise, fall) = (rise.map_or(usual[0], |own| own.0), fall.map_or(usual[1], |own| own.0));
        let limits = Limits {
            rise,
            fall,
            above: self.limits_above.or(rule.usual_limits.map(|_| Threshold::Trigger)),
            least_step: self.min_change.map_or(0.0, |own| own.0),
            floor: self.min_tac.map_or(0.0, |own| own.0),
            cap: self.max_tac.map_or(f64::MAX, |own| own.0),
            fallback: self.on_failure.unwrap_or(Fallback::Keep),
        };
        let too_large = [("max_change", self.max_change), ("max_increase", self.max_increase)]
            .into_iter()
            .find(|(_, own)| own.is_some_and(|own| own.0 > 2.0));
        Err(match (self.limits_above, too_large) {
            _ if limits.floor > limits.cap => {
                Problem::new("`min_tac` is above `max_tac`", "lower the floor, or raise the cap")
                    .at("min_tac")
            }
            (_, Some((key, _))) => Problem::new(
                format!("`{key}` is a share, and this one is over 200%"),
                "write 20% as 0.2; leave it out for no limit",
            )
            .at(key),
            _ if self.max_change.and(self.max_increase).and(self.max_decrease).is_some() => {
                Problem::no_effect("max_change", "`max_increase` and `max_decrease` take its place")
            }
            _ if [rise, fall].iter().any(|&limit| limit > 0.0 && limit < limits.least_step) => Problem::new(
                "`min_change` is above the largest step, so the TAC could never move that way",
                "lower it",
            )
            .at("min_change"),
            (Some(_), _) if rise.min(fall).is_infinite() => {
                Problem::no_effect("limits_above", "there is no limit on the steps")
            }
            (Some(Threshold::Trigger), _) if !rule.has_trigger => {
                Problem::new("this rule has no trigger", "give `{ b_ratio = 1 }`, or remove this")
                    .at("limits_above")
            }
            (Some(Threshold::Stock { .. }), _) if !has_estimator => {
                Problem::new("this needs an estimate of the stock", "give the procedure an `estimator`")
                    .at("limits_above")
            }
            _ => return Ok(limits),
        })
    }
}

impl Limits {
    pub fn apply(
        &self,
        given: &Advice,
        assessment: Option<&Assessment>,
        failed: Mask,
        last_tac: Lanes,
    ) -> Limited {
        let fallback = match self.fallback {
            Fallback::Keep => last_tac,
            Fallback::Close => Lanes::ZERO,
            Fallback::Cut { cut } => last_tac * (1.0 - cut.0),
        };
        let is_above = match (self.above, assessment) {
            (Some(Threshold::Trigger), _) => given.is_above_trigger,
            (Some(Threshold::Stock { b_ratio }), Some(found)) => found.b_ratio.at_least(b_ratio.0),
            _ => Mask::ALL,
        };
        // Adding zero turns −0 into 0.
        let (advice, is_a_step) =
            (failed.select(fallback, given.tac.max(0.0) + 0.0), last_tac.above(0.0) & !failed);
        let stepped = (is_a_step & is_above)
            .select(advice.clamp(last_tac * (1.0 - self.fall), last_tac * (1.0 + self.rise)), advice);
        let held = (is_a_step & (stepped - last_tac).abs().below(self.least_step * (1.0 - 1e-12) * last_tac))
            .select(last_tac, stepped);
        Limited { advice, stepped, held, tac: held.clamp(self.floor, self.cap) }
    }
}
