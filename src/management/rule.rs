//! The interface of a harvest control rule.

use super::functions::ExternalProcedures;
use super::situation::{Advice, Situation};
use crate::data::Data;
use crate::problem::Checked;
use crate::units::Year;

/// The data and lags that are needed to build and check a rule.
#[derive(Clone, Copy)]
pub struct RuleContext<'a> {
    pub data: &'a Data,
    /// The last year of data for the first TAC.
    pub last_data_year: Year,
    pub data_lag: Year,
    /// Each series' lag in addition to `data_lag`, in years. It is empty if the procedure has no
    /// `data_lags`.
    pub delays: &'a [Year],
    pub external_procedures: &'a ExternalProcedures,
}

impl RuleContext<'_> {
    /// Returns the last year of a series that is available for the first TAC.
    pub(super) fn last_year_of(&self, index: usize) -> Year {
        self.last_data_year - self.delays.get(index).unwrap_or(&0)
    }
}

/// A harvest control rule, which calculates catch advice from the available data and estimates.
pub trait Rule: Send + Sync {
    fn capabilities(&self) -> Capabilities;

    /// Returns the advised TAC before any limit, with NaN in a lane where the rule has no advice. An error
    /// ends the run.
    fn advise(&self, situation: &Situation) -> Checked<Advice>;
}

/// The inputs that a rule needs, and the properties that its procedure depends on.
#[derive(Default)]
pub struct Capabilities {
    pub needs_estimate: bool,
    /// If true, the rule projects the estimate through the intermediate years itself.
    pub makes_forecast: bool,
    /// If true, the rule needs the distribution of the catch, which only SPiCT forecasts.
    pub needs_continuous_time: bool,
    /// If true, each TAC is a multiple of the last, so a closure is permanent.
    pub scales_last_tac: bool,
    pub indices: Vec<usize>,
    /// The series whose catchability the rule needs from the estimator.
    pub catchability: Option<usize>,
    /// If true, the procedure has no TAC, and its controls limit the fishery.
    pub sets_no_tac: bool,
    pub has_trigger: bool,
    /// The trigger, if the scenario gives it in the unit of the catch.
    pub trigger_biomass: Option<f64>,
    /// The level at which the rule aims its index, if it has one.
    pub index_target: Option<TargetLevel>,
    /// The rule's default limits on the TAC's increase and decrease, which apply at or above any trigger.
    pub default_change_limits: Option<ChangeLimits>,
    /// If true, the rule is user-defined, so it may fail or read the catches.
    pub is_user_defined: bool,
}

/// A target for the level of an index.
#[derive(Clone, Copy)]
pub struct TargetLevel {
    pub level: f64,
    /// Whether the level is relative to the index's mean in a reference period, and not in the index's unit.
    pub is_relative: bool,
}

/// The largest increase and decrease of the TAC, as shares of the previous TAC.
#[derive(Clone, Copy)]
pub struct ChangeLimits {
    pub increase: f64,
    pub decrease: f64,
}

impl Capabilities {
    pub(super) fn on_estimate() -> Self {
        Self { needs_estimate: true, ..Self::default() }
    }
}
