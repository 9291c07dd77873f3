//! The scenario settings of an age–length structured stock.

use super::dynamics::{LengthDynamics, LengthParameters, Logistic, Structure};
use super::equilibrium::Equilibrium;
use super::stock::LengthStock;
use crate::data::{AtAge, BiologyYears, Coverage, Data, LONG_TERM, Reader, Schedule};
use crate::error::Result;
use crate::math::{Batch, Lanes, pow};
use crate::noise::{DrawnParameter, Uncertain};
use crate::population::age::{RecruitmentSettings, equilibrium_f};
use crate::population::per_recruit::{PerRecruitModel, ProxySettings};
use crate::population::settings::PopulationSettings;
use crate::population::stock::Stock;
use crate::problem::{Checked, Problem, Under};
use crate::units::{Positive, rounded};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use std::sync::Arc;

/// The settings that both an operating model and an estimator treat as known.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct StructureSettings {
    /// The natural mortality M at each age. By default the value in `[data.biology]`.
    natural_mortality: Option<AtAge>,
    /// The [first, last] year over which M is averaged, for the reference points and for years after the end of its table. By default the value in `[data.biology]`.
    biology_years: Option<BiologyYears>,
    /// The length-weight relationship, weight = a × length^b. Numbers times weight must be in the unit of catch.
    weight_at_length: Allometry,
    /// The length-weight relationship of mature fish, if it differs from `weight_at_length`.
    mature_weight_at_length: Option<Allometry>,
    /// The largest number of length bins that a fish can grow in one time step. By default 4.
    #[schemars(range(min = 2, max = 30))]
    max_jump: Option<usize>,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
struct Allometry {
    /// The weight at a length of 1.
    a: Positive,
    /// The exponent of length.
    #[schemars(range(max = 6))]
    b: Positive,
}

impl StructureSettings {
    pub fn load(&mut self, key: &[&str], reader: &mut Reader) -> Result<()> {
        self.natural_mortality
            .iter_mut()
            .try_for_each(|mortality| mortality.load(&[key, &["natural_mortality"]].concat(), reader))
    }

    pub fn build(&self, data: &Data) -> Checked<Arc<Structure>> {
        let lengths = data.lengths.as_ref().ok_or_else(|| {
            Problem::new("an age-length model needs ages, length bins and fleets", "add `[data.lengths]`")
        })?;
        let (frame, mortality) =
            (&lengths.frame, self.natural_mortality.as_ref().or(data.biology.natural_mortality.as_ref()));
        if data.biology.spawning_time.is_some_and(|time| time > 0.0)
            || data.biology.f_before_spawning.is_some()
            || data.biology.m_before_spawning.is_some()
        {
            return Err(Problem::new(
                "an age-length model spawns at the start of the year, so it cannot use `data.biology.spawning_time` or the shares of mortality before spawning",
                "set these keys only in the models without lengths",
            ));
        }
        let biology_years = self.biology_years.or(data.biology.biology_years);
        let coverage = Coverage { ages: &frame.ages, first_year: data.first_year, biology_years };
        let mortality = Schedule::mortality(mortality, coverage)?;
        if self.biology_years.is_some() && !mortality.varies_by_year() {
            return Err(BiologyYears::no_effect());
        }
        let weights_at_length =
            |Allometry { a, b }| (0..frame.bins).map(move |bin| a.0 * pow(frame.middle(bin), b.0));
        Ok(Arc::new(Structure {
            frame: frame.clone(),
            fleets: lengths.fleets.clone(),
            max_jump: self.max_jump.unwrap_or(4),
            mortality,
            weights: weights_at_length(self.weight_at_length)
                .chain(weights_at_length(self.mature_weight_at_length.unwrap_or(self.weight_at_length)))
                .collect(),
            first_year: data.first_year,
            seasons: lengths.seasons.clone(),
        }))
    }
}

/// Returns the error for a mean growth increment that is not below `max_jump`.
pub fn max_jump_error(dynamics: &LengthDynamics) -> Problem {
    let max_mean_jump = dynamics.max_mean_jump.0.into_iter().fold(0.0, f64::max);
    let message = format!(
        "the shortest fish would grow {} bins in a step on average, but `max_jump` allows at most {}",
        rounded(max_mean_jump, 3),
        dynamics.structure.max_jump
    );
    Problem::new(message, "raise `max_jump`, or use wider bins or more steps").at("max_jump")
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct AgeLengthSettings {
    #[serde(flatten)]
    structure: StructureSettings,
    /// The asymptotic length of the von Bertalanffy growth curve.
    l_inf: Uncertain,
    /// The growth coefficient k of the von Bertalanffy growth curve.
    growth_rate: Uncertain,
    /// The parameter β of the beta-binomial growth increments. A smaller value makes growth more variable.
    beta: Uncertain,
    /// The mean length of the recruits.
    recruit_length: Uncertain,
    /// The standard deviation of the length of the recruits.
    recruit_sd: Uncertain,
    /// The probability that an immature fish matures within a year, as a logistic function of length.
    maturation: Ogive,
    /// The suitability (selectivity) of each fleet, as a logistic function of length.
    suitability: IndexMap<String, Ogive>,
    /// The stock-recruit curve.
    recruitment: RecruitmentSettings,
    #[serde(flatten)]
    proxy: ProxySettings,
    /// The recruitment in each recorded year, in place of the values from the stock-recruit curve.
    recruits: Option<Vec<Positive>>,
    /// The spawning biomass in the first year as a share of its unfished value. The stock starts in equilibrium at the F that gives this depletion. By default 1.
    initial_depletion: Option<Uncertain>,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
struct Ogive {
    /// The length at which the logistic curve equals 0.5.
    l50: Positive,
    /// The increase in the log-odds per unit of length.
    slope: Positive,
}

impl Ogive {
    fn curve(self) -> Logistic {
        Logistic { l50: self.l50.0.into(), slope: self.slope.0.into() }
    }
}

impl AgeLengthSettings {
    fn parameters(&self, fleets: &[String], batch: Option<Batch>) -> Checked<LengthParameters> {
        if let Some(unknown_name) = self.suitability.keys().find(|name| !fleets.contains(name)) {
            return Err(Problem::unknown("fleet", unknown_name, fleets).under(&["suitability", unknown_name]));
        }
        let suitability = |fleet: &String| {
            let missing = || {
                Problem::new(
                    format!("the fleet `{fleet}` has no suitability"),
                    format!("add `suitability.{fleet}`"),
                )
                .at("suitability")
            };
            self.suitability.get(fleet).map(|ogive| ogive.curve()).ok_or_else(missing)
        };
        Ok(LengthParameters {
            l_inf: self.l_inf.draw("l_inf", batch)?,
            growth_rate: self.growth_rate.draw("growth_rate", batch)?,
            beta: self.beta.draw("beta", batch)?,
            recruit_length: self.recruit_length.draw("recruit_length", batch)?,
            recruit_sd: self.recruit_sd.draw("recruit_sd", batch)?,
            maturation: self.maturation.curve(),
            suitability: fleets.iter().map(suitability).collect::<Checked<_>>()?,
            m_multiplier: Lanes::ONE,
        })
    }
}

impl PopulationSettings for AgeLengthSettings {
    fn load(&mut self, key: &[&str], reader: &mut Reader) -> Result<()> {
        self.structure.load(key, reader)
    }

    fn drawn_parameters(&self) -> Vec<DrawnParameter> {
        let stock_parameters = DrawnParameter::among([
            ("l_inf", Some(self.l_inf)),
            ("growth_rate", Some(self.growth_rate)),
            ("beta", Some(self.beta)),
            ("recruit_length", Some(self.recruit_length)),
            ("recruit_sd", Some(self.recruit_sd)),
            ("initial_depletion", self.initial_depletion),
        ]);
        [stock_parameters, self.recruitment.drawn_parameters()].concat()
    }

    fn stock(&self, data: &Data, batch: Option<Batch>) -> Checked<Box<dyn Stock>> {
        let structure = self.structure.build(data)?;
        let dynamics = Arc::new(LengthDynamics::new(&structure, &self.parameters(&structure.fleets, batch)?));
        if (!dynamics.growth_is_feasible()).any() {
            return Err(max_jump_error(&dynamics));
        }
        let (initial, long_term) =
            (Equilibrium(&dynamics, data.first_year), Equilibrium(&dynamics, LONG_TERM));
        let (recruitment, has_r0) =
            self.recruitment.curve(initial.unfished_ssb_per_recruit(), batch).under(&["recruitment"])?;
        if !has_r0 {
            return Err(Problem::new("nothing sets the size of the stock", "add `r0`").at("recruitment"));
        }
        let depletion = Uncertain::draw_if_given(self.initial_depletion, "initial_depletion", batch)?;
        let f = equilibrium_f(&initial, &recruitment, depletion).under(&["initial_depletion"])?;
        let equilibrium_recruits = recruitment.equilibrium(initial.per_recruit(f).ssb);
        let mut numbers: Vec<Lanes> =
            initial.numbers(f).into_iter().map(|number| number * equilibrium_recruits).collect();
        let recruits: Vec<Lanes> = self.recruits.iter().flatten().map(|recruits| recruits.0.into()).collect();
        if self.recruits.is_some() && recruits.len() != data.catch.len() {
            let message = format!(
                "`recruits` has {} values, but there are {} years of catch",
                recruits.len(),
                data.catch.len()
            );
            return Err(Problem::new(message, "give one for each year").at("recruits"));
        }
        dynamics.recruit(&mut numbers, recruits.first().copied().unwrap_or(equilibrium_recruits));
        let msy_basis = self.proxy.basis_of_given_stock()?;
        Ok(Box::new(LengthStock {
            points: long_term.reference_points(msy_basis, &recruitment),
            msy_basis,
            pending_ssb: vec![dynamics.ssb(&numbers); *structure.frame.ages.start() as usize - 1],
            year: data.first_year,
            recruits: Arc::new(recruits),
            dynamics: dynamics.clone(),
            numbers,
            recruitment,
        }))
    }
}
