//! Harvest control rules that reduce fishing linearly as the estimated stock falls: the hockey stick, ICES
//! MSY and 40-10 rules.

use crate::management::rule::{Capabilities, Rule};
use crate::management::situation::{Advice, Situation};
use crate::math::Lanes;
use crate::problem::{Checked, Problem};
use crate::units::{NonNegative, Positive, Probability};
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct HockeyStick {
    /// The fishing rate at and above `b_trigger`, as a multiple of the estimated f_msy.
    f_target: NonNegative,
    /// The fishing rate at and below `b_limit`, as a multiple of the estimated f_msy. By default 0.
    f_min: Option<NonNegative>,
    /// The biomass below which the fishing rate is reduced, as a multiple of the estimated b_msy.
    b_trigger: Positive,
    /// The biomass at which the fishing rate reaches `f_min`, as a multiple of the estimated b_msy. By
    /// default 0.
    b_limit: Option<NonNegative>,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct IcesMsy {
    /// The fishing rate at and above `b_trigger`, as a multiple of the estimated f_msy. By default 1.
    f_target: Option<NonNegative>,
    /// The biomass below which the fishing rate is reduced, as a multiple of the estimated b_msy.
    b_trigger: Positive,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct FortyTen {
    /// The fishing rate at and above the trigger, as a multiple of the estimated f_msy. By default 1.
    f_target: Option<NonNegative>,
    /// The depletion below which fishing is reduced, as a share of the estimated unfished biomass. By default 0.4.
    depletion_trigger: Option<Probability>,
    /// The depletion at which fishing stops. By default 0.1.
    #[schemars(range(max = 1))]
    depletion_limit: Option<NonNegative>,
    /// The quantity that falls linearly from the trigger to the limit. By default the "catch".
    #[serde(default)]
    ramp: Reduced,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum Reduced {
    /// The catch, as in the Pacific Fishery Management Council's rule.
    #[default]
    Catch,
    /// The fishing rate.
    Rate,
}

/// A harvest control rule that is linear between a limit and a trigger:
///
/// ```text
/// s = clamp((x − limit) / (trigger − limit), 0, 1)
/// TAC = C((f_min + (f_target − f_min) s) f_msy), if the fishing rate is reduced
/// TAC = C(f_target f_msy) s trigger / min(x, trigger), if the catch is reduced
/// ```
///
/// x is the estimated B / b_msy, or the depletion B / b_unfished for the 40-10 rule. C(f) is the catch that
/// fishing rate f takes from the estimated stock. The ICES MSY rule has f_min = limit = 0.
pub struct Ramp {
    f_target: f64,
    f_min: f64,
    trigger: f64,
    limit: f64,
    /// If true, `trigger` and `limit` are shares of the unfished biomass. If false, they are multiples of
    /// b_msy.
    is_by_depletion: bool,
    reduced: Reduced,
}

impl HockeyStick {
    pub fn build(self) -> Checked<Ramp> {
        let [f_min, limit] =
            [self.f_min, self.b_limit].map(|setting| setting.map_or(0.0, |multiple| multiple.0));
        if self.b_trigger.0 > 10.0 {
            return Err(Problem::new(
                "`b_trigger` is a multiple of b_msy, and a value above 10 is implausible",
                "divide the biomass by b_msy: 1 is b_msy itself",
            )
            .at("b_trigger"));
        }
        if limit >= self.b_trigger.0 {
            let fix = "lower `b_limit`, or raise `b_trigger`";
            return Err(Problem::new("`b_limit` is not below `b_trigger`", fix).at("b_limit"));
        }
        if f_min > self.f_target.0 {
            let fix = "lower `f_min`, or raise `f_target`";
            return Err(Problem::new("`f_min` is above `f_target`", fix).at("f_min"));
        }
        Ok(Ramp {
            f_target: self.f_target.0,
            f_min,
            trigger: self.b_trigger.0,
            limit,
            is_by_depletion: false,
            reduced: Reduced::Rate,
        })
    }
}

impl IcesMsy {
    pub fn build(self) -> Checked<Ramp> {
        HockeyStick {
            f_target: self.f_target.unwrap_or(NonNegative(1.0)),
            f_min: None,
            b_trigger: self.b_trigger,
            b_limit: None,
        }
        .build()
    }
}

impl FortyTen {
    pub fn build(self) -> Checked<Ramp> {
        let (trigger, limit) = (
            self.depletion_trigger.map_or(0.4, |depletion| depletion.0),
            self.depletion_limit.map_or(0.1, |depletion| depletion.0),
        );
        if limit >= trigger {
            return Err(Problem::new(
                "`depletion_limit` is not below `depletion_trigger`",
                "lower the limit, or raise the trigger",
            )
            .at("depletion_limit"));
        }
        Ok(Ramp {
            f_target: self.f_target.map_or(1.0, |multiple| multiple.0),
            f_min: 0.0,
            trigger,
            limit,
            is_by_depletion: true,
            reduced: self.ramp,
        })
    }
}

impl Rule for Ramp {
    fn capabilities(&self) -> Capabilities {
        Capabilities { has_trigger: true, ..Capabilities::on_estimate() }
    }

    fn advise(&self, situation: &Situation) -> Checked<Advice> {
        let status = match (self.is_by_depletion, situation.assessment) {
            (false, Some(assessment)) => assessment.b_ratio,
            _ => situation.record("depletion", situation.depletion()),
        };
        let share = ((status - self.limit) / (self.trigger - self.limit)).clamp(0.0, 1.0);
        let catch_at = |multiple: Lanes| {
            situation.catch_at(situation.record("multiple of f_msy", multiple) * situation.f_msy())
        };
        let tac = match self.reduced {
            Reduced::Rate => catch_at(self.f_min + (self.f_target - self.f_min) * share),
            // TAC = C (trigger / d) (d − limit) / (trigger − limit), where d is the depletion and C the
            // catch at the target rate. C is proportional to d, so the TAC is linear in d.
            Reduced::Catch => {
                let adjustment = share * self.trigger / status.clamp(f64::MIN_POSITIVE, self.trigger);
                situation.record("catch at f_target", catch_at(self.f_target.into()))
                    * situation.record("40-10 adjustment", adjustment)
            }
        };
        Ok(Advice { is_above_trigger: status.at_least(self.trigger), ..tac.into() })
    }
}
