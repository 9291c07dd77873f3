//! The constant catch harvest control rule: TAC = `catch`.

use crate::management::rule::{Capabilities, Rule};
use crate::management::situation::{Advice, Situation};
use crate::math::Lanes;
use crate::problem::Checked;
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
    fn capabilities(&self) -> Capabilities {
        Capabilities::default()
    }

    fn advise(&self, _: &Situation) -> Checked<Advice> {
        Ok(Lanes::from(self.catch.0).into())
    }
}
