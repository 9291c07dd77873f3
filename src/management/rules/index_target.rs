use super::signal::{Signal, SignalSettings};
use super::{Advice, Capabilities, Rule, RuleContext, Situation};
use crate::problem::{Checked, Problem};
use crate::units::{Positive, Year};
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Settings {
    #[serde(flatten)]
    signal: SignalSettings,
    /// How many years the index is averaged over. By default 5.
    #[schemars(range(min = 1, max = 1000))]
    years: Option<Year>,
    /// The TAC when the index is at its target.
    catch: Positive,
    /// The target level of the index.
    target: Positive,
    /// The level at which the TAC is half of `catch`. Below it, the TAC falls with the square of the index.
    limit: Positive,
}

pub struct IndexTarget(Signal, Settings);

impl Settings {
    pub fn build(&self, context: RuleContext) -> Checked<IndexTarget> {
        if self.limit.0 >= self.target.0 {
            return Err(Problem::new(
                "`limit` is not below `target`",
                "lower the limit, or raise the target",
            )
            .at("limit"));
        }
        Ok(IndexTarget(self.signal.build(context, true)?, self.clone()))
    }
}

impl Rule for IndexTarget {
    fn capabilities(&self) -> Capabilities {
        Capabilities { has_trigger: true, ..self.0.capabilities() }
    }

    fn advise(&self, situation: &Situation) -> Checked<Advice> {
        let Self(
            signal,
            Settings {
                years, catch: Positive(catch), target: Positive(target), limit: Positive(limit), ..
            },
        ) = self;
        let level = signal.level(situation, years.unwrap_or(5));
        let is_above_trigger = level.at_least(*limit);
        let multiplier = 0.5
            * is_above_trigger.select(1.0 + (level - *limit) / (target - limit), (level / *limit).squared());
        Ok(Advice { is_above_trigger, ..(*catch * situation.show("multiplier", multiplier)).into() })
    }
}
