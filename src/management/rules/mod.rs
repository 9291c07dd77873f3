//! Harvest control rules. To add one, write a file here, and add it to `RuleSettings` and its `build`.

mod constant_catch;
mod constant_effort;
mod constant_f;
pub(super) mod expression;
mod hockey_stick;
mod ices_advice;
mod ices_index;
mod ices_spict;
mod index_slope;
mod index_target;
mod mean_length;
mod no_tac;
mod signal;
mod stepped_index;

use super::external;
use super::rule::{Rule, RuleContext};
use crate::data::Reader;
use crate::error::Result;
use crate::problem::Checked;
use schemars::JsonSchema;
use serde::Deserialize;
use std::sync::Arc;

/// A harvest control rule.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum RuleSettings {
    /// A constant catch: TAC = `catch`.
    ConstantCatch(constant_catch::ConstantCatch),
    /// A constant fishing rate: the TAC is the catch that `f` × f_msy takes from the estimated stock.
    ConstantF(constant_f::ConstantF),
    /// A constant fishing rate: the TAC is the catch that `multiplier` × F_0.1 takes from the estimated
    /// stock.
    #[serde(rename = "f-01")]
    F01(constant_f::F01),
    /// A constant effort: the TAC is the catch that `effort` takes from the estimated stock, at the
    /// estimated catchability.
    ConstantEffort(constant_effort::Settings),
    /// A fishing rate that falls linearly from `f_target` at `b_trigger` to `f_min` at `b_limit`.
    HockeyStick(hockey_stick::HockeyStick),
    /// A fishing rate of `f_target` × min(1, b_ratio / `b_trigger`) × f_msy, in the style of the ICES MSY
    /// rule.
    IcesMsy(hockey_stick::IcesMsy),
    /// The catch of ICES's short-term forecast, at a mean F of `f_target` × min(1, spawning biomass / `b_trigger`).
    IcesAdvice(ices_advice::Settings),
    /// A fractile of SPiCT's predicted catch, at an F of f_msy × min(1, b_ratio / `b_trigger`).
    IcesSpict(ices_spict::Settings),
    /// A catch that falls linearly to zero between 40% and 10% of the unfished biomass.
    FortyTen(hockey_stick::FortyTen),
    /// TAC = last TAC × (1 + `gain` × s), where s is the recent slope of ln(index).
    IndexSlope(index_slope::Settings),
    /// TAC = last TAC × (1 + `gain` × s + `target_gain` × (I − `target`)), where s is the recent slope of
    /// ln(index) and I is the recent mean index.
    SlopeAndTarget(index_slope::WithTarget),
    /// TAC = `catch` / 2 × (1 + (I − `limit`) / (`target` − `limit`)), where I is the recent mean index.
    /// Below `limit`, TAC = `catch` / 2 × (I / `limit`)².
    IndexTarget(index_target::Settings),
    /// TAC = `catch` × `multiplier` × a step function of the recent mean index, in the style of ICCAT's
    /// swordfish rules.
    SteppedIndex(stepped_index::Settings),
    /// TAC = last TAC × the mean index of the last two years / the mean of the three years before, in the
    /// style of the ICES 2-over-3 rule.
    #[serde(rename = "ices-2-over-3")]
    Ices2Over3(ices_index::Ratio),
    /// The ICES rb rule: the 2-over-3 TAC × min(1, I / `trigger`) × `multiplier`, where I is the last index
    /// value.
    IcesRb(ices_index::Ratio),
    /// The ICES rfb rule: the 2-over-3 TAC × mean length / reference length × min(1, I / `trigger`) × `multiplier`.
    IcesRfb(ices_index::WithLength),
    /// The ICES chr rule: TAC = `harvest_rate` × I × min(1, I / `trigger`) × `multiplier`, where I is the
    /// last index value.
    IcesChr(ices_index::HarvestRate),
    /// The TAC is the value of the formula `tac`.
    Expression(expression::Settings),
    /// The TAC is returned by a script in R, Python or any other language. The script runs only with
    /// --allow-commands.
    Command(external::CommandSettings),
    /// The TAC is returned by a Rust function that a program registers with the library.
    Library(external::LibrarySettings),
    /// There is no TAC, and the procedure's `controls` limit the effort.
    NoTac,
}

impl RuleSettings {
    /// Reads the files that the rule names.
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
            Self::IcesAdvice(settings) => Arc::new(settings.build()?),
            Self::IcesSpict(settings) => Arc::new(settings.build()?),
            Self::FortyTen(settings) => Arc::new(settings.build()?),
            Self::IndexSlope(settings) => Arc::new(settings.build(context)?),
            Self::SlopeAndTarget(settings) => Arc::new(settings.build(context)?),
            Self::IndexTarget(settings) => Arc::new(settings.build(context)?),
            Self::SteppedIndex(settings) => Arc::new(settings.build(context)?),
            Self::Ices2Over3(settings) => Arc::new(settings.two_over_three(context)?),
            Self::IcesRb(settings) => Arc::new(settings.rb(context)?),
            Self::IcesRfb(settings) => Arc::new(settings.build(context)?),
            Self::IcesChr(settings) => Arc::new(settings.build(context)?),
            Self::Expression(settings) => Arc::new(settings.build(context)?),
            Self::Command(settings) => Arc::new(settings.build(context)?),
            Self::NoTac => Arc::new(no_tac::NoTac),
            Self::Library(settings) => Arc::new(settings.build(context)?),
        })
    }
}
