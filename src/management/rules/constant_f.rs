use super::{Needs, Rule, Situation};
use crate::math::Lanes;
use crate::units::NonNegative;
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct ConstantF {
    /// The fishing rate, as a multiple of the estimated f_msy.
    f: NonNegative,
}

impl Rule for ConstantF {
    fn needs(&self) -> Needs {
        Needs { estimate: true, ..Needs::default() }
    }

    fn advise(&self, situation: &Situation) -> Lanes {
        situation.catch_at(|_| self.f.0.into())
    }
}
