use super::{Needs, Rule, Situation};
use crate::math::Lanes;
use crate::units::NonNegative;
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct ConstantCatch {
    /// The TAC, in the unit of catch.
    catch: NonNegative,
}

impl Rule for ConstantCatch {
    fn needs(&self) -> Needs {
        Needs::default()
    }

    fn advise(&self, _: &Situation) -> Lanes {
        self.catch.0.into()
    }
}
