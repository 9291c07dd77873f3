//! What stands between a rule's advice and the TAC.

use crate::math::{Lanes, Mask};
use crate::problem::{Checked, Problem};
use crate::units::{NonNegative, Probability};
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
pub struct Limits {
    /// The largest step from the previous TAC, as a share of it: 0.2 is 20% up or down.
    max_change: Option<NonNegative>,
    /// A floor on the TAC, which overrides `max_change`.
    pub min_tac: Option<NonNegative>,
    /// A cap on the TAC, which overrides `max_change`.
    max_tac: Option<NonNegative>,
    /// What happens to the TAC when a fit fails, or a rule lacks data. By default "keep".
    pub on_failure: Option<Fallback>,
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

/// The limit that had the last word on a TAC.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Limit {
    Change,
    Floor,
    Cap,
}

impl Limit {
    pub fn name(self) -> &'static str {
        match self {
            Self::Change => "max-change",
            Self::Floor => "min-tac",
            Self::Cap => "max-tac",
        }
    }
}

/// A TAC, and the steps that led to it.
#[derive(Clone, Copy)]
pub struct Limited {
    /// The rule's advice, or the fallback where it had none.
    pub advice: Lanes,
    stepped: Lanes,
    pub tac: Lanes,
}

impl Limited {
    pub fn limit(&self, lane: usize) -> Option<Limit> {
        match (self.advice[lane], self.stepped[lane], self.tac[lane]) {
            (_, stepped, tac) if tac > stepped => Some(Limit::Floor),
            (_, stepped, tac) if tac < stepped => Some(Limit::Cap),
            (advice, stepped, _) => (advice != stepped).then_some(Limit::Change),
        }
    }
}

impl Limits {
    pub fn checked(self) -> Checked<Self> {
        if self.min_tac.zip(self.max_tac).is_some_and(|(floor, cap)| floor.0 > cap.0) {
            return Err(Problem::new("`min_tac` is above `max_tac`", "lower the floor, or raise the cap")
                .at("min_tac"));
        }
        if self.max_change.is_some_and(|change| change.0 > 2.0) {
            return Err(Problem::new(
                "`max_change` is a share, and this one is over 200%",
                "write 20% as 0.2; leave it out for no limit",
            )
            .at("max_change"));
        }
        Ok(self)
    }

    pub fn apply(&self, advice: Lanes, failed: Mask, last_tac: Lanes) -> Limited {
        let fallback = match self.on_failure.unwrap_or(Fallback::Keep) {
            Fallback::Keep => last_tac,
            Fallback::Close => Lanes::ZERO,
            Fallback::Cut { cut } => last_tac * (1.0 - cut.0),
        };
        // Adding zero turns −0 into 0.
        let advice = failed.select(fallback, advice.max(0.0) + 0.0);
        let stepped = self.max_change.map_or(advice, |NonNegative(change)| {
            (last_tac.above(0.0) & !failed)
                .select(advice.clamp(last_tac * (1.0 - change), last_tac * (1.0 + change)), advice)
        });
        let tac = stepped
            .clamp(self.min_tac.map_or(0.0, |floor| floor.0), self.max_tac.map_or(f64::MAX, |cap| cap.0));
        Limited { advice, stepped, tac }
    }
}
