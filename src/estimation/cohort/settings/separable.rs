//! The scenario settings of a separable VPA.

use super::common::{Common, undetermined};
use super::layout::Layout;
use super::links::LinkSettings;
use crate::data::{Age, Data, Measure, Reader};
use crate::error::Result;
use crate::estimation::cohort::model::{CohortModel, TERMINAL_F};
use crate::estimation::cohort::structure::{Separable, Structure};
use crate::estimation::estimator::{Estimator, ModelSettings};
use crate::estimation::parameter::{Parameter, Role, UNBOUNDED};
use crate::estimation::quantity::Quantity;
use crate::population::age::baranov::CatchEquation;
use crate::problem::{Checked, Problem, Under};
use crate::units::{Positive, Year, counted};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

const LARGEST_SIZE: usize = 500_000;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct SeparableSettings {
    #[serde(flatten)]
    common: Common,
    /// The F of the reference age in the last year.
    terminal_f: Option<Positive>,
    /// The age whose selectivity is 1. By default the oldest true age.
    reference_age: Option<Age>,
    /// The name of an effort series that gives the level of F in each year, so that only the catchability at age is estimated.
    effort: Option<String>,
}

impl ModelSettings for SeparableSettings {
    fn load(&mut self, key: &[&str], reader: &mut Reader) -> Result<()> {
        self.common.biology.load(key, reader)
    }

    fn estimator(&self, data: &Data, until: Year) -> Checked<Box<dyn Estimator>> {
        Ok(Box::new(self.common.with_alternatives(|links| self.build_with(links, data, until))?))
    }
}

impl SeparableSettings {
    /// Builds the model. `until` is the year after the last that it may be fitted to.
    fn build_with(
        &self,
        links: &IndexMap<String, LinkSettings>,
        data: &Data,
        until: Year,
    ) -> Checked<CohortModel> {
        let (mut layout, sources) =
            (Layout::new(data, until)?, self.common.sources(data, self.effort.as_deref())?);
        check_size(&layout)?;
        let has_a_catch = |year: Year| {
            data.missing_catches.iter().filter(|cell| cell.year == year).count() < layout.ages.len()
        };
        layout.check_missing_catches(
            "a separable model needs some catch in every year, and every catch of the last year and of the oldest ages",
            |year, age| age < layout.oldest && year + 1 < data.next_year() && has_a_catch(year),
        )?;
        let effort =
            self.effort.as_ref().map(|name| yearly_effort(&layout, name)).transpose().under(&["effort"])?;
        let reference = self.reference_age.unwrap_or(layout.ages[layout.oldest]);
        match (effort, self.terminal_f, self.reference_age) {
            (Some(_), Some(_), _) => {
                return Err(Problem::no_effect(
                    "terminal_f",
                    "the effort gives the level of F in every year",
                ));
            }
            (Some(_), _, Some(_)) => {
                return Err(Problem::no_effect(
                    "reference_age",
                    "with an effort, every age has its own catchability",
                ));
            }
            (None, None, _) if sources.is_empty() => {
                return Err(undetermined("the level of F in the last year"));
            }
            _ if !layout.ages.contains(&reference) => {
                return Err(Problem::unknown(
                    "age",
                    &reference.to_string(),
                    layout.ages.iter().map(Age::to_string),
                )
                .at("reference_age"));
            }
            _ => {}
        }
        // An effort that is only simulated has no known scale.
        let scale = effort.map_or(Some(1.0), |index| {
            data.indices[index].records.iter().map(|record| record.value).reduce(f64::max)
        });
        let bounds = scale.map_or(UNBOUNDED, |scale| [1e-6 / scale, 1e3 / scale]);
        let factor = |age: Age| Parameter::new(Quantity::named("f_factor").at_age(age), bounds);
        let selectivities = layout
            .ages
            .clone()
            .into_iter()
            .map(|age| (effort.is_some() || age != reference).then(|| layout.add([factor(age)])))
            .collect();
        let levels =
            if effort.is_some() { 0 } else { layout.yearly("f_level", self.terminal_f.is_some().into()) };
        if self.terminal_f.is_none() {
            layout.parameters[TERMINAL_F].role = Role::Tied;
        }
        let structure = Structure::Separable(Separable {
            selectivities,
            effort,
            levels,
            terminal_f: self.terminal_f.map(|f| f.0),
        });
        self.common.finish(
            layout,
            structure,
            CatchEquation::Baranov,
            &sources,
            links,
            Some(self.common.catch_weight.map_or(1.0, |weight| weight.0)),
        )
    }
}

/// Returns an error if the model is too large. The numbers in each cell depend on every later year and age of
/// their cohort, so a fit's memory grows with years × ages × the length of a cohort.
fn check_size(layout: &Layout) -> Checked<()> {
    let (years, ages) = (layout.years.len(), layout.ages.len());
    if years * ages * years.min(ages) <= LARGEST_SIZE {
        return Ok(());
    }
    Err(Problem::new(
        format!(
            "a separable model of {years} years and {ages} ages is too large: the limit on years × ages × the smaller of the two is {}",
            counted(LARGEST_SIZE)
        ),
        "use a younger plus group or fewer years, or use `model = \"vpa\"`",
    ))
}

/// Returns the position of the named effort series, which must have a value in every year of the catch at
/// age.
fn yearly_effort(layout: &Layout, name: &str) -> Checked<usize> {
    let (data, place) = (layout.data, layout.data.source(name)?[0]);
    let index = &data.indices[place];
    let is_complete = index.records.is_empty()
        || (layout.years.start..data.next_year())
            .all(|year| index.records.iter().any(|record| record.year == year));
    match index.measure == Measure::Effort
        && is_complete
        && (index.projected || layout.years.end == data.next_year())
    {
        true => Ok(place),
        false => Err(Problem::new(
            format!("`{name}` is not an effort with a value in every year"),
            "name one of `data.efforts`, and fill its gaps",
        )),
    }
}
