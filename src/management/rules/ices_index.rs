//! Harvest control rules in the style of the ICES rules for data-limited stocks with only an index:
//! 2-over-3, rb and chr.

use super::signal::{Signal, SignalSettings};
use crate::management::rule::{Capabilities, Rule, RuleContext};
use crate::management::situation::{Advice, Situation};
use crate::math::Lanes;
use crate::problem::{Checked, Problem};
use crate::units::{NonNegative, Positive};
use schemars::JsonSchema;
use serde::Deserialize;

/// The uncertainty cap of the 2-over-3 rule: the largest increase and decrease.
const UNCERTAINTY_CAP: [f64; 2] = [0.2, 0.2];
/// The stability clause of the rb and chr rules: the largest increase and decrease.
const STABILITY_CLAUSE: [f64; 2] = [0.2, 0.3];
/// The precautionary multiplier of rb and chr.
const PRECAUTIONARY_MULTIPLIER: f64 = 0.5;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Ratio {
    #[serde(flatten)]
    signal: SignalSettings,
    /// The index trigger. Below it, the TAC is also multiplied by the last index value divided by the
    /// trigger.
    trigger: Option<Positive>,
    /// A further multiplier. By default 1 for 2-over-3, and 0.5 for rb and chr.
    multiplier: Option<NonNegative>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct HarvestRate {
    #[serde(flatten)]
    common: Ratio,
    /// The target ratio of catch to index.
    harvest_rate: NonNegative,
}

/// The 2-over-3, rb and chr (constant harvest rate) rules:
///
/// ```text
/// TAC = last TAC × r × b × multiplier, for 2-over-3 and rb
/// TAC = harvest_rate × I × b × multiplier, for chr
/// ```
///
/// I is the index in its last year. r is the mean index of the last two years divided by the mean of the
/// three years before. The biomass safeguard b is min(1, I / trigger), or 1 without a trigger.
pub struct IcesIndex {
    signal: Signal,
    /// The chr rule's target ratio of catch to index, or `None` for the rules that scale the last TAC.
    harvest_rate: Option<f64>,
    trigger: Option<f64>,
    multiplier: f64,
    /// The default limits on the TAC's increase and decrease, which apply at or above any trigger.
    change_limits: [f64; 2],
}

impl Ratio {
    pub fn two_over_three(&self, context: RuleContext) -> Checked<IcesIndex> {
        Ok(IcesIndex {
            signal: self.signal.build(context, self.trigger.is_some())?,
            harvest_rate: None,
            trigger: self.trigger.map(|trigger| trigger.0),
            multiplier: self.multiplier.map_or(1.0, |multiplier| multiplier.0),
            change_limits: UNCERTAINTY_CAP,
        })
    }

    pub fn rb(&self, context: RuleContext) -> Checked<IcesIndex> {
        if self.trigger.is_none() {
            return Err(Problem::new(
                "the key `trigger` is missing",
                "add the level of the index below which the safeguard applies",
            ));
        }
        Ok(IcesIndex {
            multiplier: self.multiplier.map_or(PRECAUTIONARY_MULTIPLIER, |multiplier| multiplier.0),
            change_limits: STABILITY_CLAUSE,
            ..self.two_over_three(context)?
        })
    }
}

impl HarvestRate {
    pub fn build(&self, context: RuleContext) -> Checked<IcesIndex> {
        Ok(IcesIndex { harvest_rate: Some(self.harvest_rate.0), ..self.common.rb(context)? })
    }
}

impl Rule for IcesIndex {
    fn capabilities(&self) -> Capabilities {
        Capabilities {
            scales_last_tac: self.harvest_rate.is_none(),
            has_trigger: self.trigger.is_some(),
            default_change_limits: Some(self.change_limits),
            ..self.signal.capabilities()
        }
    }

    fn advise(&self, situation: &Situation) -> Checked<Advice> {
        let level = self.trigger.map_or(Lanes::NAN, |_| self.signal.level(situation, 1));
        let safeguard = self
            .trigger
            .map_or(Lanes::ONE, |trigger| situation.record("safeguard", (level / trigger).min(1.0)));
        let basis = self
            .harvest_rate
            .map_or_else(|| situation.last_tac * self.signal.ratio(situation, 2, 3), |rate| rate * level);
        Ok(Advice {
            is_above_trigger: safeguard.at_least(1.0),
            ..(basis * safeguard * self.multiplier).into()
        })
    }
}
