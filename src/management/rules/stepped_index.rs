//! A harvest control rule whose TAC is a step function of an index.

use super::signal::{Signal, SignalSettings};
use crate::management::rule::{Capabilities, Rule, RuleContext};
use crate::management::situation::{Advice, Situation};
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
    /// The number of years over which the index is averaged. By default 3.
    #[schemars(range(min = 1, max = 1000))]
    years: Option<Year>,
    /// The reference catch, which is the TAC on a step whose factor is 1.
    catch: Positive,
    /// A further multiplier, for tuning. By default 1.
    multiplier: Option<NonNegative>,
    /// The steps, as pairs of [the index level at which the step starts, the factor on `catch`]. The levels
    /// must rise from 0.
    #[schemars(length(min = 1))]
    steps: Vec<[NonNegative; 2]>,
}

/// The stepped index rule:
///
/// ```text
/// TAC = catch × multiplier × step(I)
/// ```
///
/// I is the mean index over the last `years` years, and step(I) is the factor of the highest step that
/// starts at or below I.
pub struct SteppedIndex {
    signal: Signal,
    years: Year,
    /// The TAC on a step whose factor is 1: `catch` × `multiplier`.
    catch: f64,
    steps: Vec<[NonNegative; 2]>,
}

impl Settings {
    pub fn build(&self, context: RuleContext) -> Checked<SteppedIndex> {
        if self.steps[0][0].0 != 0.0 || !self.steps.is_sorted_by(|a, b| a[0].0 < b[0].0) {
            return Err(Problem::new(
                "the levels of the steps do not rise from 0",
                "write them as in [[0, 0.5], [0.5, 0.75], [0.75, 1]]",
            )
            .at("steps"));
        }
        Ok(SteppedIndex {
            signal: self.signal.build(context, true)?,
            years: self.years.unwrap_or(3),
            catch: self.catch.0 * self.multiplier.map_or(1.0, |multiplier| multiplier.0),
            steps: self.steps.clone(),
        })
    }
}

impl Rule for SteppedIndex {
    fn capabilities(&self) -> Capabilities {
        self.signal.capabilities_with_target(self.steps[1..].last().map(|[from, _]| from.0))
    }

    fn advise(&self, situation: &Situation) -> Checked<Advice> {
        let level = self.signal.level(situation, self.years);
        // A level within rounding of a step's edge is on that step.
        let step = self.steps.iter().fold(Lanes::NAN, |lower, [from, factor]| {
            level.at_least(from.0 * (1.0 - 1e-12)).select(factor.0, lower)
        });
        Ok((self.catch * situation.record("step", step)).into())
    }
}
