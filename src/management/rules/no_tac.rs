//! The rule of a procedure that limits effort and not catch.

use crate::management::rule::{Capabilities, Rule};
use crate::management::situation::{Advice, Situation};
use crate::math::Lanes;
use crate::problem::Checked;

pub struct NoTac;

impl Rule for NoTac {
    fn capabilities(&self) -> Capabilities {
        Capabilities { sets_no_tac: true, ..Capabilities::default() }
    }

    fn advise(&self, _: &Situation) -> Checked<Advice> {
        Ok(Lanes::NAN.into())
    }
}
