use super::signal::{Signal, SignalSettings};
use super::{Advice, Capabilities, Rule, RuleContext, Situation};
use crate::math::Lanes;
use crate::problem::{Checked, Problem};
use crate::units::{NonNegative, Positive, Year};
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Settings {
    #[serde(flatten)]
    signal: SignalSettings,
    /// How many years the index is averaged over. By default 3.
    #[schemars(range(min = 1, max = 1000))]
    years: Option<Year>,
    /// The TAC on a step of 1.
    catch: Positive,
    /// A further multiplier, for tuning. By default 1.
    multiplier: Option<NonNegative>,
    /// Pairs of [the level of the index from which a step holds, what it multiplies the catch by], rising from a level of 0.
    #[schemars(length(min = 1))]
    steps: Vec<[NonNegative; 2]>,
}

pub struct SteppedIndex(Signal, Settings);

impl Settings {
    pub fn build(&self, context: RuleContext) -> Checked<SteppedIndex> {
        if self.steps[0][0].0 != 0.0 || !self.steps.is_sorted_by(|a, b| a[0].0 < b[0].0) {
            return Err(Problem::new(
                "the levels of the steps do not rise from 0",
                "write them as in [[0, 0.5], [0.5, 0.75], [0.75, 1]]",
            )
            .at("steps"));
        }
        Ok(SteppedIndex(self.signal.build(context, true)?, self.clone()))
    }
}

impl Rule for SteppedIndex {
    fn capabilities(&self) -> Capabilities {
        self.0.capabilities()
    }

    fn advise(&self, situation: &Situation) -> Checked<Advice> {
        let Self(signal, Settings { years, catch, multiplier, steps, .. }) = self;
        let level = signal.level(situation, years.unwrap_or(3));
        // A level within rounding of a step's edge is on that step.
        let step = steps.iter().fold(Lanes::NAN, |lower, [from, own]| {
            level.at_least(from.0 * (1.0 - 1e-12)).select(own.0, lower)
        });
        Ok((catch.0 * multiplier.map_or(1.0, |own| own.0) * situation.show("step", step)).into())
    }
}
