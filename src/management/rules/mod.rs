//! Harvest control rules. A new one is a file here, and a line in `RuleSettings` and its `build`.

mod constant_catch;
mod constant_effort;
mod constant_f;
mod expression;
mod hockey_stick;
mod ices_index;
mod index_slope;
mod index_target;
mod signal;
mod stepped_index;

use super::external::{self, ExternalProcedures};
use super::situation::{Advice, Situation};
use crate::data::{Data, Reader};
use crate::error::Result;
use crate::problem::Checked;
use crate::units::Year;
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
    /// The same, where the rate is a multiple of F_0.1.
    #[serde(rename = "f-01")]
    F01(constant_f::F01),
    /// The catch that a fixed effort takes from the estimated stock.
    ConstantEffort(constant_effort::Settings),
    /// A fishing rate that falls as the estimated stock does.
    HockeyStick(hockey_stick::HockeyStick),
    /// A rate that falls to zero with the stock below a trigger, in the style of the ICES MSY rule.
    IcesMsy(hockey_stick::IcesMsy),
    /// A catch that falls linearly to zero between 40% and 10% of the unfished biomass.
    FortyTen(hockey_stick::FortyTen),
    /// The last TAC, moved with the recent trend of an index.
    IndexSlope(index_slope::Settings),
    /// The same, and moved toward a target level of the index too.
    SlopeAndTarget(index_slope::WithTarget),
    /// A reference catch, scaled by where the index lies between a limit and a target.
    IndexTarget(index_target::Settings),
    /// A catch that goes up and down in steps with the index, in the style of ICCAT's swordfish rules.
    SteppedIndex(stepped_index::Settings),
    /// The last TAC times the last two index values over the three before, in the style of ICES.
    #[serde(rename = "ices-2-over-3")]
    Ices2Over3(ices_index::Ratio),
    /// The same with a safeguard below a trigger, and a multiplier of 0.5.
    IcesRb(ices_index::Ratio),
    /// The last index value times a harvest rate, with that safeguard and multiplier.
    IcesChr(ices_index::HarvestRate),
    /// The value of a formula.
    Expression(expression::Settings),
    /// The answer of a script in R, Python or any other language. It runs only with --allow-commands.
    Command(external::CommandSettings),
    /// The answer of a Rust function, which a program hands to the library.
    Library(external::LibrarySettings),
}

/// What a rule is built for.
#[derive(Clone, Copy)]
pub struct RuleContext<'a> {
    pub data: &'a Data,
    /// The last year of data for the first TAC.
    pub last_data_year: Year,
    pub data_lag: Year,
    /// How many years more each series lags by, if any does.
    pub delays: &'a [Year],
    pub external_procedures: &'a ExternalProcedures,
}

impl RuleContext<'_> {
    /// The last year of a series that the first TAC can use.
    fn last_year_of(&self, index: usize) -> Year {
        self.last_data_year - self.delays.get(index).unwrap_or(&0)
    }
}

impl RuleSettings {
    /// Reads the files that it names.
    pub fn load(&mut self, key: &[&str], reader: &mut Reader) -> Result<()> {
        if let Self::Command(settings) = self { settings.load(key, reader) } else { Ok(()) }
    }

    pub fn build(&self, context: RuleContext) -> Checked<Arc<dyn Rule>> {
        Ok(match self {
            Self::ConstantCatch(rule) => Arc::new(*rule),
            Self::ConstantF(rule) => Arc::new(*rule),
            Self::F01(rule) => Arc::new(*rule),
            Self::ConstantEffort(settings) => Arc::new(settings.build(context.data)?),
            Self::HockeyStick(settings) => Arc::new(settings.build()?),
            Self::IcesMsy(settings) => Arc::new(settings.build()?),
            Self::FortyTen(settings) => Arc::new(settings.build()?),
            Self::IndexSlope(settings) => Arc::new(settings.build(context)?),
            Self::SlopeAndTarget(settings) => Arc::new(settings.build(context)?),
            Self::IndexTarget(settings) => Arc::new(settings.build(context)?),
            Self::SteppedIndex(settings) => Arc::new(settings.build(context)?),
            Self::Ices2Over3(settings) => Arc::new(settings.two_over_three(context)?),
            Self::IcesRb(settings) => Arc::new(settings.rb(context)?),
            Self::IcesChr(settings) => Arc::new(settings.build(context)?),
            Self::Expression(settings) => Arc::new(settings.build(context)?),
            Self::Command(settings) => Arc::new(settings.build(context)?),
            Self::Library(settings) => Arc::new(settings.build(context)?),
        })
    }
}

pub trait Rule: Send + Sync {
    fn capabilities(&self) -> Capabilities;

    /// The TAC before any limit, and NaN in a lane where the rule has no answer. An error ends the run.
    fn advise(&self, situation: &Situation) -> Checked<Advice>;
}

/// What a procedure must know of its rule.
#[derive(Default)]
pub struct Capabilities {
    pub needs_estimate: bool,
    /// Whether each TAC is a multiple of the last, so that a closure is for good.
    pub scales_last_tac: bool,
    pub indices: Vec<usize>,
    /// The series whose catchability it needs from the estimator.
    pub catchability: Option<usize>,
    pub has_trigger: bool,
    /// The largest rise and fall that go with the rule, above any trigger.
    pub usual_limits: Option<[f64; 2]>,
    /// Whether it is the user's own, so that it may fail, or read the catches.
    pub is_users_own: bool,
}

impl Capabilities {
    fn on_estimate() -> Self {
        Self { needs_estimate: true, ..Self::default() }
    }
}
