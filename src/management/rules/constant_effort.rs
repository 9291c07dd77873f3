use super::{Advice, Capabilities, Rule, Situation};
use crate::data::{Data, Measure, Part, Timing};
use crate::problem::{Checked, Problem, Under};
use crate::units::NonNegative;
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Settings {
    /// The effort, in the unit of catch over index, or in that of a series of effort.
    effort: NonNegative,
    /// The index or the series of effort whose catchability turns it into catch. It may be left out if there is one index.
    index: Option<String>,
}

pub struct ConstantEffort {
    effort: f64,
    index: usize,
    /// `None` for a series of effort, whose catchability gives the fishing rate itself.
    timing: Option<Timing>,
}

impl Settings {
    pub fn build(&self, data: &Data) -> Checked<ConstantEffort> {
        let index = self.index.as_ref().map_or_else(
            || data.one_index(None),
            |name| data.source(name).map(|places| places[0]).under(&["index"]),
        )?;
        let timing = match data.indices[index].measure {
            Measure::Effort => None,
            Measure::Biomass(Part::Exploitable) => Some(data.indices[index].timing),
            _ => {
                return Err(Problem::new(
                    "this series does not follow the fishery",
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
        let rate = situation.show("catchability", situation.catchability) * self.effort;
        let catch = self.timing.map_or_else(
            || situation.catch_at(rate),
            |timing| situation.of_stock(|stock| stock.catch_by_effort(rate, timing)),
        );
        Ok(catch.into())
    }
}
