//! Harvest control rules with a constant fishing rate. C(f) is the catch that fishing rate f takes from the
//! estimated stock.

use crate::management::rule::{Capabilities, Rule};
use crate::management::situation::{Advice, Situation};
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
    /// The fishing rate, as a multiple of the estimated F_0.1. By default 1.
    multiplier: Option<NonNegative>,
}

/// The constant F rule: TAC = C(`f` × f_msy).
impl Rule for ConstantF {
    fn capabilities(&self) -> Capabilities {
        Capabilities::on_estimate()
    }

    fn advise(&self, situation: &Situation) -> Checked<Advice> {
        Ok(situation.catch_at(self.f.0 * situation.f_msy()).into())
    }
}

/// The F_0.1 rule: TAC = C(`multiplier` × F_0.1). At F_0.1, the slope of the yield curve is a tenth of its
/// slope at the origin.
impl Rule for F01 {
    fn capabilities(&self) -> Capabilities {
        Capabilities::on_estimate()
    }

    fn advise(&self, situation: &Situation) -> Checked<Advice> {
        let f_01 = situation.record("f_01", situation.of_stock(|stock| stock.f_01()));
        Ok(situation.catch_at(self.multiplier.map_or(1.0, |multiplier| multiplier.0) * f_01).into())
    }
}
