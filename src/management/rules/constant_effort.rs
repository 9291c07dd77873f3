//! The constant effort harvest control rule.

use crate::data::{Data, Measure, Part, Timing};
use crate::management::rule::{Capabilities, Rule};
use crate::management::situation::{Advice, Situation};
use crate::problem::{Checked, Problem, Under};
use crate::units::NonNegative;
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Settings {
    /// The effort, in units of catch divided by the index, or in the unit of the effort series.
    effort: NonNegative,
    /// The index or effort series whose catchability converts effort to catch. It may be left out if there
    /// is only one index.
    index: Option<String>,
}

/// The constant effort rule, with effort E and estimated catchability q:
///
/// ```text
/// TAC = q E B, for an index at the start of the year
/// TAC = C(q E), for a mid-year index or an effort series
/// ```
///
/// B is the estimated exploitable biomass, and C(f) is the catch that fishing rate f takes from the
/// estimated stock.
pub struct ConstantEffort {
    effort: f64,
    index: usize,
    /// The timing of the index, or `None` for an effort series, whose catchability gives the fishing rate
    /// directly.
    timing: Option<Timing>,
}

impl Settings {
    pub fn build(&self, data: &Data) -> Checked<ConstantEffort> {
        let index = self.index.as_ref().map_or_else(
            || data.one_index(None),
            |name| data.source(name).map(|positions| positions[0]).under(&["index"]),
        )?;
        let timing = match data.indices[index].measure {
            Measure::Effort => None,
            Measure::Biomass(Part::Exploitable) => Some(data.indices[index].timing),
            _ => {
                return Err(Problem::new(
                    "this series measures neither exploitable biomass nor effort",
                    "name an index of the exploitable biomass, or one of `data.efforts`",
                )
                .at("index"));
            }
        };
        Ok(ConstantEffort { effort: self.effort.0, index, timing })
    }
}

impl Rule for ConstantEffort {
    fn capabilities(&self) -> Capabilities {
        Capabilities { catchability: Some(self.index), ..Capabilities::on_estimate() }
    }

    fn advise(&self, situation: &Situation) -> Checked<Advice> {
        let rate = situation.record("catchability", situation.catchability) * self.effort;
        let catch = self.timing.map_or_else(
            || situation.catch_at(rate),
            |timing| situation.of_stock(|stock| stock.catch_by_effort(rate, timing)),
        );
        Ok(catch.into())
    }
}
