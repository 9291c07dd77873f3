//! Harvest control rules. A new one is a file here, and a line in `RuleSettings` and its `build`.

mod constant_catch;
mod constant_f;
mod hockey_stick;
mod index_slope;

use crate::data::{Data, Seen};
use crate::math::Lanes;
use crate::population::Stock;
use crate::problem::Checked;
use schemars::JsonSchema;
use serde::Deserialize;
use std::sync::Arc;

/// A harvest control rule.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum RuleSettings {
    /// The same TAC every year.
    ConstantCatch(constant_catch::ConstantCatch),
    /// The catch that a fixed fishing rate takes from the estimated stock.
    ConstantF(constant_f::ConstantF),
    /// A fishing rate that falls as the estimated stock does.
    HockeyStick(hockey_stick::HockeyStick),
    /// The last TAC, moved with the recent trend of an index.
    IndexSlope(index_slope::Settings),
}

impl RuleSettings {
    pub fn build(&self, data: &Data) -> Checked<Arc<dyn Rule>> {
        Ok(match self {
            Self::ConstantCatch(rule) => Arc::new(*rule),
            Self::ConstantF(rule) => Arc::new(*rule),
            Self::HockeyStick(rule) => Arc::new(rule.checked()?),
            Self::IndexSlope(settings) => Arc::new(settings.build(data)?),
        })
    }
}

pub trait Rule: Send + Sync {
    fn needs(&self) -> Needs;

    /// The TAC before any limit, and NaN in a lane where the rule has no answer.
    fn advise(&self, situation: &Situation) -> Lanes;
}

/// What a rule reads.
#[derive(Default)]
pub struct Needs {
    pub estimate: bool,
    pub last_tac: bool,
    pub indices: Vec<usize>,
}

/// All that a rule may know when it sets a year's TAC.
pub struct Situation<'a> {
    pub seen: Seen<'a>,
    /// The estimated stock at the start of the year, if the procedure has an estimator.
    pub stock: Option<&'a dyn Stock>,
    pub last_tac: Lanes,
}

impl Situation<'_> {
    /// The catch at a multiple of the estimated f_msy, which may depend on the estimated B/B_MSY.
    fn catch_at(&self, multiple: impl FnOnce(Lanes) -> Lanes) -> Lanes {
        self.stock.map_or(f64::NAN.into(), |stock| {
            let points = stock.reference_points();
            stock.catch_at(multiple(stock.biomass() / points.b_msy) * points.f_msy)
        })
    }
}
