//! The limits that turn a harvest control rule's advice into the TAC.

use super::rule::Capabilities;
use super::situation::{Advice, Assessment};
use crate::math::{Lanes, Mask};
use crate::problem::{Checked, Problem};
use crate::units::{NonNegative, Positive, Probability};
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
pub struct LimitSettings {
    /// The largest change from the previous TAC, as a share of it: 0.2 is 20% up or down.
    max_change: Option<NonNegative>,
    /// The largest increase, in place of `max_change`.
    max_increase: Option<NonNegative>,
    /// The largest decrease, in place of `max_change`.
    #[schemars(range(max = 1))]
    max_decrease: Option<NonNegative>,
    /// Applies the limits on TAC changes only at or above the rule's "trigger", or at or above an estimated
    /// { b_ratio }.
    limits_above: Option<Threshold>,
    /// The TAC is left unchanged if it would change by less than this share of the previous TAC.
    min_change: Option<Probability>,
    /// The minimum TAC, which overrides the limits on TAC changes.
    pub min_tac: Option<NonNegative>,
    /// The maximum TAC, which overrides the limits on TAC changes.
    max_tac: Option<NonNegative>,
    /// What happens to the TAC when a fit fails, or a rule lacks data. By default "keep".
    pub on_failure: Option<Fallback>,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum Threshold {
    /// The trigger of the harvest control rule.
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
    /// The previous TAC is kept.
    Keep,
    /// The TAC becomes zero.
    Close,
    /// The TAC is cut.
    #[serde(untagged)]
    Cut {
        /// The share by which the previous TAC is cut.
        cut: Probability,
    },
}

#[derive(Clone, Copy)]
pub struct Limits {
    max_increase: f64,
    max_decrease: f64,
    above: Option<Threshold>,
    min_change: f64,
    floor: f64,
    cap: f64,
    fallback: Fallback,
}

/// A TAC, and its value after each stage of the limits.
#[derive(Clone, Copy)]
pub struct Limited {
    /// The rule's advice, or the fallback where it had none.
    pub advice: Lanes,
    /// The TAC after the limits on its increase and decrease.
    pub stepped: Lanes,
    /// The TAC after `min_change` is also applied.
    pub held: Lanes,
    pub tac: Lanes,
}

impl Limited {
    /// The outcome for a procedure that sets no TAC.
    pub const NONE: Self =
        Self { advice: Lanes::NAN, stepped: Lanes::NAN, held: Lanes::NAN, tac: Lanes::NAN };

    /// Returns the name of the last limit that changed the TAC in this lane, if any did.
    pub fn limit(&self, lane: usize) -> Option<&'static str> {
        let [advice, stepped, held, tac] =
            [self.advice[lane], self.stepped[lane], self.held[lane], self.tac[lane]];
        let limits = [
            (tac > held, "min-tac"),
            (tac < held, "max-tac"),
            (held != stepped, "min-change"),
            (stepped != advice, "max-change"),
        ];
        limits.into_iter().find_map(|(binds, name)| (binds && !tac.is_nan()).then_some(name))
    }
}

impl LimitSettings {
    /// Returns the first key that is set, if any.
    pub fn given(self) -> Option<&'static str> {
        let keys = [
            self.max_change.map(|_| "max_change"),
            self.max_increase.map(|_| "max_increase"),
            self.max_decrease.map(|_| "max_decrease"),
            self.min_change.map(|_| "min_change"),
            self.min_tac.map(|_| "min_tac"),
            self.max_tac.map(|_| "max_tac"),
            self.on_failure.map(|_| "on_failure"),
        ];
        keys.into_iter().flatten().next()
    }

    pub fn build(self, rule: &Capabilities, has_estimator: bool) -> Checked<Limits> {
        let limit = |given: Option<NonNegative>, default: Option<f64>| {
            given.or(self.max_change).map(|share| share.0).or(default).unwrap_or(f64::INFINITY)
        };
        let max_increase = limit(self.max_increase, rule.default_change_limits.map(|limits| limits.increase));
        let max_decrease = limit(self.max_decrease, rule.default_change_limits.map(|limits| limits.decrease));
        let limits = Limits {
            max_increase,
            max_decrease,
            above: self.limits_above.or(rule.default_change_limits.map(|_| Threshold::Trigger)),
            min_change: self.min_change.map_or(0.0, |share| share.0),
            floor: self.min_tac.map_or(0.0, |tac| tac.0),
            cap: self.max_tac.map_or(f64::MAX, |tac| tac.0),
            fallback: self.on_failure.unwrap_or(Fallback::Keep),
        };
        let too_large = [("max_change", self.max_change), ("max_increase", self.max_increase)]
            .into_iter()
            .find(|(_, limit)| limit.is_some_and(|share| share.0 > 2.0));
        Err(match (self.limits_above, too_large) {
            _ if limits.floor > limits.cap => {
                Problem::new("`min_tac` is above `max_tac`", "lower `min_tac`, or raise `max_tac`")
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
            _ if [max_increase, max_decrease].iter().any(|&limit| limit > 0.0 && limit < limits.min_change) => Problem::new(
                "`min_change` is above the largest allowed increase or decrease, so the TAC could never move in that direction",
                "lower `min_change`",
            )
            .at("min_change"),
            (Some(_), _) if max_increase.min(max_decrease).is_infinite() => {
                Problem::no_effect("limits_above", "there is no limit on TAC changes")
            }
            (Some(Threshold::Trigger), _) if !rule.has_trigger => {
                Problem::new("this rule has no trigger", "give `{ b_ratio = 1 }`, or remove this")
                    .at("limits_above")
            }
            (Some(Threshold::Stock { .. }), _) if !has_estimator => {
                Problem::new("a `b_ratio` threshold needs an estimate of the stock", "give the procedure an `estimator`")
                    .at("limits_above")
            }
            _ => return Ok(limits),
        })
    }
}

impl Limits {
    /// Applies the limits to a rule's advice, in this order:
    ///
    /// ```text
    /// 1. TAC = clamp(advice, (1 − max_decrease) last TAC, (1 + max_increase) last TAC)
    /// 2. TAC = last TAC, if |TAC − last TAC| < min_change × last TAC
    /// 3. TAC = clamp(TAC, min_tac, max_tac)
    /// ```
    ///
    /// The `failed` lanes take the fallback as their advice. Steps 1 and 2 are skipped in those lanes, and
    /// after a TAC of zero. Step 1 is also skipped below the `limits_above` threshold.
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
            (Some(Threshold::Stock { b_ratio }), Some(assessed)) => assessed.b_ratio.at_least(b_ratio.0),
            _ => Mask::ALL,
        };
        // Adding zero turns −0 into 0.
        let (advice, has_previous_tac) =
            (failed.select(fallback, given.tac.max(0.0) + 0.0), last_tac.above(0.0) & !failed);
        let stepped = (has_previous_tac & is_above).select(
            advice.clamp(last_tac * (1.0 - self.max_decrease), last_tac * (1.0 + self.max_increase)),
            advice,
        );
        let held = (has_previous_tac
            & (stepped - last_tac).abs().below(self.min_change * (1.0 - 1e-12) * last_tac))
        .select(last_tac, stepped);
        Limited { advice, stepped, held, tac: held.clamp(self.floor, self.cap) }
    }
}
