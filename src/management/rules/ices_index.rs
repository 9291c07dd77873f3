//! The ICES rules for stocks with only an index and length data: 2-over-3, rb, rfb and chr (ICES 2025).

use super::mean_length::{LengthIndicator, LengthSettings};
use super::signal::{Signal, SignalSettings};
use crate::management::rule::{Capabilities, ChangeLimits, Rule, RuleContext};
use crate::management::situation::{Advice, Situation};
use crate::math::Lanes;
use crate::problem::{Checked, Problem};
use crate::units::{NonNegative, Positive, Year};
use schemars::JsonSchema;
use serde::Deserialize;

/// The uncertainty cap of the 2-over-3 rule.
const UNCERTAINTY_CAP: ChangeLimits = ChangeLimits { increase: 0.2, decrease: 0.2 };
/// The stability clause of the rb, rfb and chr rules.
const STABILITY_CLAUSE: ChangeLimits = ChangeLimits { increase: 0.2, decrease: 0.3 };
/// The precautionary multiplier of rb and chr.
const PRECAUTIONARY_MULTIPLIER: f64 = 0.5;
/// The default trigger, as a multiple of the lowest index.
const TRIGGER_BUFFER: f64 = 1.4;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Ratio {
    #[serde(flatten)]
    signal: SignalSettings,
    /// The index trigger. Below it, the TAC is also multiplied by the last index value divided by the
    /// trigger. For rb, rfb and chr it is by default 1.4 times the lowest index before the first TAC.
    trigger: Option<Positive>,
    /// A further multiplier. By default 1 for 2-over-3, 0.5 for rb and chr, and the value that `k` gives for rfb.
    multiplier: Option<NonNegative>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct HarvestRate {
    #[serde(flatten)]
    common: Ratio,
    /// The target ratio of catch to index. By default it is the mean over the years, before the first TAC, in which the mean length reached its reference.
    harvest_rate: Option<NonNegative>,
    /// The number of last years over which the index is averaged. By default 1.
    #[schemars(range(min = 1, max = 100))]
    years: Option<Year>,
    #[serde(flatten)]
    length: LengthSettings,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct WithLength {
    #[serde(flatten)]
    common: Ratio,
    /// The von Bertalanffy growth coefficient. It sets the multiplier: 0.95 below 0.2, and 0.9 from there to 0.32.
    k: Option<Positive>,
    #[serde(flatten)]
    length: LengthSettings,
}

/// The 2-over-3, rb, rfb and chr (constant harvest rate) rules:
///
/// ```text
/// TAC = last TAC × r × b × multiplier, for 2-over-3 and rb
/// TAC = last TAC × r × f × b × multiplier, for rfb
/// TAC = harvest_rate × I × b × multiplier, for chr
/// ```
///
/// I is the index in its last year. r is the mean index of the last two years divided by the mean of the
/// three years before. f is the last mean length divided by its reference. The biomass safeguard b is
/// min(1, I / trigger), or 1 without a trigger.
pub struct IcesIndex {
    signal: Signal,
    basis: Basis,
    trigger: Trigger,
    /// The number of years over which I is averaged.
    years: Year,
    multiplier: f64,
    /// The default limits on the TAC's increase and decrease, which apply at or above any trigger.
    change_limits: ChangeLimits,
}

enum Basis {
    /// The last TAC times r, and times f if there is a mean length.
    LastTac(Option<LengthIndicator>),
    HarvestRate(f64),
    /// The mean harvest rate of the years in which f was at least 1.
    PastHarvestRate(LengthIndicator),
}

#[derive(Clone, Copy, PartialEq)]
enum Trigger {
    None,
    Given(f64),
    FromLowestIndex,
}

impl Ratio {
    pub fn two_over_three(&self, context: RuleContext) -> Checked<IcesIndex> {
        Ok(IcesIndex {
            signal: self.signal.build(context, self.trigger.is_some())?,
            basis: Basis::LastTac(None),
            trigger: self.trigger.map_or(Trigger::None, |trigger| Trigger::Given(trigger.0)),
            years: 1,
            multiplier: self.multiplier.map_or(1.0, |multiplier| multiplier.0),
            change_limits: UNCERTAINTY_CAP,
        })
    }

    pub fn rb(&self, context: RuleContext) -> Checked<IcesIndex> {
        Ok(IcesIndex {
            signal: self.signal.build(context, true)?,
            basis: Basis::LastTac(None),
            trigger: self.trigger.map_or(Trigger::FromLowestIndex, |trigger| Trigger::Given(trigger.0)),
            years: 1,
            multiplier: self.multiplier.map_or(PRECAUTIONARY_MULTIPLIER, |multiplier| multiplier.0),
            change_limits: STABILITY_CLAUSE,
        })
    }
}

impl HarvestRate {
    pub fn build(&self, context: RuleContext) -> Checked<IcesIndex> {
        let basis = match (self.harvest_rate, self.length.given()) {
            (Some(_), Some(key)) => return Err(Problem::no_effect(key, "`harvest_rate` is given")),
            (Some(rate), None) => Basis::HarvestRate(rate.0),
            (None, Some(_)) => Basis::PastHarvestRate(self.length.build(context)?),
            (None, None) => {
                return Err(Problem::new(
                    "the key `harvest_rate` is missing",
                    "add it, or add `l_inf` or `reference_length` to derive it from the mean length",
                ));
            }
        };
        Ok(IcesIndex { basis, years: self.years.unwrap_or(1), ..self.common.rb(context)? })
    }
}

impl WithLength {
    pub fn build(&self, context: RuleContext) -> Checked<IcesIndex> {
        let multiplier = match (self.common.multiplier, self.k.map(|k| k.0)) {
            (Some(_), Some(_)) => return Err(Problem::no_effect("k", "`multiplier` is given")),
            (Some(multiplier), None) => multiplier.0,
            (None, Some(..0.2)) => 0.95,
            (None, Some(..0.32)) => 0.9,
            (None, Some(_)) => {
                return Err(Problem::new(
                    "ICES does not use the rfb rule for a `k` of 0.32 or more",
                    "use `ices-chr`, or give a `multiplier` in place of `k`",
                )
                .at("k"));
            }
            (None, None) => {
                return Err(Problem::new(
                    "the key `k` is missing",
                    "add the von Bertalanffy growth coefficient, or a `multiplier`",
                ));
            }
        };
        Ok(IcesIndex {
            basis: Basis::LastTac(Some(self.length.build(context)?)),
            multiplier,
            ..self.common.rb(context)?
        })
    }
}

impl IcesIndex {
    /// Returns the mean of catch / index over the years, before the first TAC, in which f was at least 1.
    fn past_harvest_rate(&self, length: &LengthIndicator, situation: &Situation) -> Lanes {
        let (mut sum, mut count) = (Lanes::ZERO, Lanes::ZERO);
        let available = situation.available;
        for year in available.first_year()..available.next_year() - situation.years_since_first {
            let rate = available.catch_in(year) / self.signal.level_in(situation, year);
            let counts = length.ratio_in(situation, year).at_least(1.0) & rate.is_finite();
            (sum, count) = (sum + counts.select(rate, 0.0), count + counts.count());
        }
        situation.record("harvest rate", sum / count)
    }
}

impl Rule for IcesIndex {
    fn capabilities(&self) -> Capabilities {
        let mut capabilities = Capabilities {
            scales_last_tac: matches!(self.basis, Basis::LastTac(_)),
            has_trigger: self.trigger != Trigger::None,
            default_change_limits: Some(self.change_limits),
            ..self.signal.capabilities()
        };
        if let Basis::LastTac(Some(length)) | Basis::PastHarvestRate(length) = &self.basis {
            capabilities.indices.push(length.index);
        }
        capabilities
    }

    fn advise(&self, situation: &Situation) -> Checked<Advice> {
        let trigger = match self.trigger {
            Trigger::None => None,
            Trigger::Given(trigger) => Some(trigger.into()),
            Trigger::FromLowestIndex => {
                Some(situation.record("index trigger", TRIGGER_BUFFER * self.signal.lowest(situation)))
            }
        };
        let level = trigger.map_or(Lanes::NAN, |_| self.signal.level(situation, self.years));
        let safeguard =
            trigger.map_or(Lanes::ONE, |trigger| situation.record("safeguard", (level / trigger).min(1.0)));
        let basis = match &self.basis {
            Basis::LastTac(length) => {
                situation.last_tac
                    * self.signal.ratio(situation, 2, 3)
                    * length.as_ref().map_or(Lanes::ONE, |length| length.last_ratio(situation))
            }
            Basis::HarvestRate(rate) => *rate * level,
            Basis::PastHarvestRate(length) => self.past_harvest_rate(length, situation) * level,
        };
        Ok(Advice {
            is_above_trigger: safeguard.at_least(1.0),
            ..(basis * safeguard * self.multiplier).into()
        })
    }
}
