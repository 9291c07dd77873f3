//! Harvest control rules that adjust the last TAC by the trend of an index.

use super::signal::{Signal, SignalSettings};
use crate::management::rule::{Capabilities, Rule, RuleContext};
use crate::management::situation::{Advice, Situation};
use crate::math::Lanes;
use crate::problem::Checked;
use crate::units::{NonNegative, Positive, Year};
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Settings {
    #[serde(flatten)]
    signal: SignalSettings,
    /// The number of years over which the slope of ln(index) is estimated, up to the last year of data. By
    /// default 5.
    #[schemars(range(min = 2, max = 1000))]
    years: Option<Year>,
    /// The TAC is multiplied by 1 + gain × slope. By default 1.
    gain: Option<NonNegative>,
    /// The gain when the slope is negative. By default `gain`.
    gain_down: Option<NonNegative>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct WithTarget {
    #[serde(flatten)]
    slope: Settings,
    /// The target level of the index.
    target: Positive,
    /// The TAC's multiplier also includes `target_gain` × (the mean index over `years` − `target`).
    target_gain: NonNegative,
    /// The target gain when the index is below the target. By default `target_gain`.
    target_gain_down: Option<NonNegative>,
}

/// The index slope rule, with an optional target term:
///
/// ```text
/// TAC = last TAC × (1 + gain × s + target_gain × (I − target))
/// ```
///
/// s is the least-squares slope of ln(index) on year, and I is the mean index, both over the last `years`
/// years. Each gain may take another value when its term is negative.
pub struct IndexSlope {
    signal: Signal,
    years: Year,
    gain: Gain,
    target: Option<(f64, Gain)>,
}

#[derive(Clone, Copy)]
struct Gain {
    up: f64,
    down: f64,
}

impl Gain {
    fn new(up: f64, down: Option<NonNegative>) -> Self {
        Self { up, down: down.map_or(up, |gain| gain.0) }
    }

    fn times(self, signal: Lanes) -> Lanes {
        signal.below(0.0).select(self.down, self.up) * signal
    }
}

impl Settings {
    pub fn build(&self, context: RuleContext) -> Checked<IndexSlope> {
        self.build_with_target(None, context)
    }

    fn build_with_target(&self, target: Option<(f64, Gain)>, context: RuleContext) -> Checked<IndexSlope> {
        let gain = Gain::new(self.gain.map_or(1.0, |gain| gain.0), self.gain_down);
        Ok(IndexSlope {
            signal: self.signal.build(context, target.is_some())?,
            years: self.years.unwrap_or(5),
            gain,
            target,
        })
    }
}

impl WithTarget {
    pub fn build(&self, context: RuleContext) -> Checked<IndexSlope> {
        self.slope.build_with_target(
            Some((self.target.0, Gain::new(self.target_gain.0, self.target_gain_down))),
            context,
        )
    }
}

impl Rule for IndexSlope {
    fn capabilities(&self) -> Capabilities {
        Capabilities {
            scales_last_tac: true,
            ..self.signal.capabilities_with_target(self.target.map(|(level, _)| level))
        }
    }

    fn advise(&self, situation: &Situation) -> Checked<Advice> {
        let trend = self.gain.times(self.signal.slope(situation, self.years));
        let target_term = self.target.map_or(Lanes::ZERO, |(target, gain)| {
            gain.times(self.signal.level(situation, self.years) - target)
        });
        Ok((situation.last_tac * situation.record("multiplier", 1.0 + trend + target_term)).into())
    }
}
