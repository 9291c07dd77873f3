//! A harvest control rule that scales a reference catch by the level of an index.

use super::signal::{Signal, SignalSettings};
use crate::management::rule::{Capabilities, Rule, RuleContext};
use crate::management::situation::{Advice, Situation};
use crate::problem::{Checked, Problem};
use crate::units::{Positive, Year};
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Settings {
    #[serde(flatten)]
    signal: SignalSettings,
    /// The number of years over which the index is averaged. By default 5.
    #[schemars(range(min = 1, max = 1000))]
    years: Option<Year>,
    /// The TAC when the index is at its target.
    catch: Positive,
    /// The target level of the index.
    target: Positive,
    /// The index level at which the TAC is half of `catch`. Below it, the TAC falls with the square of the
    /// index.
    limit: Positive,
}

/// The index target rule, where I is the mean index over the last `years` years:
///
/// ```text
/// TAC = catch / 2 × (1 + (I − limit) / (target − limit)), if I ≥ limit
/// TAC = catch / 2 × (I / limit)², if I < limit
/// ```
pub struct IndexTarget {
    signal: Signal,
    years: Year,
    catch: f64,
    target: f64,
    limit: f64,
}

impl Settings {
    pub fn build(&self, context: RuleContext) -> Checked<IndexTarget> {
        if self.limit.0 >= self.target.0 {
            return Err(Problem::new(
                "`limit` is not below `target`",
                "lower the limit, or raise the target",
            )
            .at("limit"));
        }
        Ok(IndexTarget {
            signal: self.signal.build(context, true)?,
            years: self.years.unwrap_or(5),
            catch: self.catch.0,
            target: self.target.0,
            limit: self.limit.0,
        })
    }
}

impl Rule for IndexTarget {
    fn capabilities(&self) -> Capabilities {
        Capabilities { has_trigger: true, ..self.signal.capabilities_with_target(Some(self.target)) }
    }

    fn advise(&self, situation: &Situation) -> Checked<Advice> {
        let Self { years, catch, target, limit, .. } = *self;
        let level = self.signal.level(situation, years);
        let is_above_trigger = level.at_least(limit);
        let multiplier = 0.5
            * is_above_trigger.select(1.0 + (level - limit) / (target - limit), (level / limit).squared());
        Ok(Advice { is_above_trigger, ..(catch * situation.record("multiplier", multiplier)).into() })
    }
}
