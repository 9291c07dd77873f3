//! An example of a rule with a second control, which is compiled only for the tests: a constant TAC, and an area
//! that is closed whenever the estimated stock is below a trigger.

use crate::management::rule::{Capabilities, Rule};
use crate::management::situation::{Advice, Situation};
use crate::math::Lanes;
use crate::population::{Control, Controlled, Scope};
use crate::problem::Checked;
use crate::units::NonNegative;
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Closure {
    /// The TAC.
    catch: NonNegative,
    /// The area to close.
    area: String,
    /// The estimated depletion below which the area is closed.
    depletion_trigger: NonNegative,
}

impl Rule for Closure {
    fn capabilities(&self) -> Capabilities {
        let scope = Scope { area: Some(self.area.as_str().into()), ..Scope::default() };
        let open = Control { scope, quantity: Controlled::Open, value: Lanes::ONE };
        Capabilities { controls: vec![open], ..Capabilities::on_estimate() }
    }

    fn advise(&self, situation: &Situation) -> Checked<Advice> {
        let is_open = situation.depletion().at_least(self.depletion_trigger.0);
        Ok(Advice { other_controls: vec![is_open.count()], ..Lanes::from(self.catch.0).into() })
    }
}
