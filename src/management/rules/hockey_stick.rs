use super::{Needs, Rule, Situation};
use crate::math::Lanes;
use crate::problem::{Checked, Problem};
use crate::units::{NonNegative, Positive};
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct HockeyStick {
    /// The fishing rate at and above `b_trigger`, as a multiple of the estimated f_msy.
    f_target: NonNegative,
    /// The fishing rate at and below `b_limit`, as a multiple of the estimated f_msy. By default 0.
    f_min: Option<NonNegative>,
    /// Where the rate starts to fall, as a multiple of the estimated b_msy.
    b_trigger: Positive,
    /// Where it stops falling, as a multiple of the estimated b_msy. By default 0.
    b_limit: Option<NonNegative>,
}

impl HockeyStick {
    fn f_min(&self) -> f64 {
        self.f_min.map_or(0.0, |f| f.0)
    }

    fn b_limit(&self) -> f64 {
        self.b_limit.map_or(0.0, |b| b.0)
    }

    pub fn checked(self) -> Checked<Self> {
        if self.b_trigger.0 > 10.0 {
            return Err(Problem::new(
                "`b_trigger` is a multiple of b_msy, and no stock is this many times it",
                "divide the biomass by b_msy: 1 is b_msy itself",
            )
            .at("b_trigger"));
        }
        if self.b_limit() >= self.b_trigger.0 {
            return Err(Problem::new(
                "`b_limit` is not below `b_trigger`",
                "lower `b_limit`, or raise `b_trigger`",
            )
            .at("b_limit"));
        }
        if self.f_min() > self.f_target.0 {
            return Err(
                Problem::new("`f_min` is above `f_target`", "lower `f_min`, or raise `f_target`").at("f_min")
            );
        }
        Ok(self)
    }
}

impl Rule for HockeyStick {
    fn needs(&self) -> Needs {
        Needs { estimate: true, ..Needs::default() }
    }

    fn advise(&self, situation: &Situation) -> Lanes {
        situation.catch_at(|b_ratio| {
            let share = (b_ratio - self.b_limit()) / (self.b_trigger.0 - self.b_limit());
            self.f_min() + (self.f_target.0 - self.f_min()) * share.clamp(0.0, 1.0)
        })
    }
}
