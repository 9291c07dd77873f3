//! An age-structured stock with given parameters.

use super::dynamics::{AgeDynamics, LifeCycle};
use super::parts::PartSettings;
use super::schedule::Schedules;
use super::start::{conditioned_on_depletion, equilibrium_stock};
use crate::data::{Ages, BiologySettings, BiologyYears, Coverage, Data, Reader};
use crate::error::Result;
use crate::math::{Batch, Lanes};
use crate::noise::{DrawnParameter, Uncertain};
use crate::population::per_recruit::ProxySettings;
use crate::population::recruitment::{CurveSettings, Recruitment};
use crate::population::settings::PopulationSettings;
use crate::population::stock::Stock;
use crate::problem::{Checked, Problem, Under};
use crate::units::Year;
use schemars::JsonSchema;
use serde::Deserialize;
use std::sync::Arc;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct AgeSettings {
    /// The [first, last] age. The last age is a plus group.
    ages: Ages,
    #[serde(flatten)]
    biology: BiologySettings,
    /// The multiplier on natural mortality at every age. By default 1.
    natural_mortality_multiplier: Option<Uncertain>,
    #[serde(flatten)]
    parts: PartSettings,
    /// The stock-recruit curve.
    recruitment: RecruitmentSettings,
    #[serde(flatten)]
    proxy: ProxySettings,
    /// The spawning biomass in the first year as a share of its unfished value. The stock starts in equilibrium at the F that gives this depletion. By default 1.
    initial_depletion: Option<Uncertain>,
    /// The spawning biomass after the recorded catches, as a share of its unfished value. It sets the size of the stock, in place of `r0`.
    depletion: Option<Uncertain>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct RecruitmentSettings {
    #[serde(flatten)]
    curve: CurveSettings<Uncertain>,
    /// The unfished recruitment.
    r0: Option<Uncertain>,
}

impl RecruitmentSettings {
    pub fn drawn_parameters(&self) -> Vec<DrawnParameter> {
        let shape = self.curve.shape().map(|(key, setting)| (key, Some(setting)));
        DrawnParameter::among([("r0", self.r0)].into_iter().chain(shape))
    }

    /// Returns the stock–recruit relationship, and whether `r0` was given. Without `r0`, R0 is 1.
    pub fn curve(&self, unfished_spr: Lanes, batch: Option<Batch>) -> Checked<(Recruitment, bool)> {
        let curve = self.curve.given_curve(|key, setting| setting.draw(key, batch))?;
        let r0 = Uncertain::draw_if_given(self.r0, "r0", batch)?;
        Ok((Recruitment::new(curve, r0.unwrap_or(Lanes::ONE), unfished_spr), r0.is_some()))
    }
}

impl PopulationSettings for AgeSettings {
    fn load(&mut self, key: &[&str], reader: &mut Reader) -> Result<()> {
        self.biology.load(key, reader)?;
        self.parts.load(key, reader)
    }

    fn fleets(&self) -> Vec<String> {
        self.parts.fleet_names()
    }

    fn drawn_parameters(&self) -> Vec<DrawnParameter> {
        let stock_parameters = DrawnParameter::among([
            ("natural_mortality_multiplier", self.natural_mortality_multiplier),
            ("initial_depletion", self.initial_depletion),
            ("depletion", self.depletion),
        ]);
        [stock_parameters, self.recruitment.drawn_parameters()].concat()
    }

    fn stock(&self, data: &Data, batch: Option<Batch>) -> Checked<Box<dyn Stock>> {
        let ages = self.ages.range().under(&["ages"])?;
        if ages.start() == ages.end() {
            return Err(Problem::new(
                "an age-structured stock needs two ages or more",
                "give [first, last], or use `model = \"production\"`",
            )
            .at("ages"));
        }
        let draw = |name, setting| Uncertain::draw_if_given(setting, name, batch);
        let biology = self.biology.or(&data.biology);
        let coverage =
            Coverage { ages: &ages, first_year: data.first_year, biology_years: biology.biology_years };
        let (structure, schedules) = self.parts.build(&biology, coverage, data)?;
        if self.biology.biology_years.is_some() && schedules.constant_from() == Year::MIN {
            return Err(BiologyYears::no_effect());
        }
        let m_multiplier = draw("natural_mortality_multiplier", self.natural_mortality_multiplier)?;
        let cycle =
            LifeCycle::new(Arc::new(structure), Arc::new(schedules), m_multiplier.unwrap_or(Lanes::ONE));
        let (recruitment, has_r0) = self
            .recruitment
            .curve(cycle.unfished_ssb_per_recruit(data.first_year), batch)
            .under(&["recruitment"])?;
        let dynamics = AgeDynamics::new(cycle, recruitment, self.proxy.basis_of_given_stock()?);
        let start = equilibrium_stock(dynamics, data, draw("initial_depletion", self.initial_depletion)?)
            .under(&["initial_depletion"])?;
        match (has_r0, draw("depletion", self.depletion)?) {
            (true, None) => Ok(Box::new(start)),
            (false, Some(depletion)) => {
                Ok(Box::new(conditioned_on_depletion(&start, data, depletion).under(&["depletion"])?))
            }
            (true, Some(_)) => {
                Err(Problem::no_effect("r0", "`depletion` sets the size of the stock").at("recruitment"))
            }
            (false, None) => Err(Problem::new(
                "nothing sets the size of the stock",
                "add `r0`, or add `depletion` if there are recorded catches",
            )
            .at("recruitment")),
        }
    }
}
