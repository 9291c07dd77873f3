use super::{Advice, Capabilities, Rule, Situation};
use crate::problem::Checked;
use crate::units::NonNegative;
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct ConstantF {
    /// The fishing rate, as a multiple of the estimated f_msy.
    f: NonNegative,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct F01 {
    /// What the estimated F_0.1 is multiplied by. By default 1.
    multiplier: Option<NonNegative>,
}

impl Rule for ConstantF {
    fn capabilities(&self) -> Capabilities {
        Capabilities::on_estimate()
    }

    fn advise(&self, situation: &Situation) -> Checked<Advice> {
        Ok(situation.catch_at(self.f.0 * situation.f_msy()).into())
    }
}

impl Rule for F01 {
    fn capabilities(&self) -> Capabilities {
        Capabilities::on_estimate()
    }

    fn advise(&self, situation: &Situation) -> Checked<Advice> {
        let f_01 = situation.show("f_01", situation.of_stock(|stock| stock.f_01()));
        Ok(situation.catch_at(self.multiplier.map_or(1.0, |own| own.0) * f_01).into())
    }
}
