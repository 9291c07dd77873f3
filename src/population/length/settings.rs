//! What a scenario says of a stock by age and length.

use super::{Equilibrium, LengthStock, Life, Logistic, Structure, Traits};
use crate::data::{AtAge, BiologyYears, Coverage, Data, LONG_TERM, Reader, Schedule};
use crate::error::Result;
use crate::math::{Batch, Lanes, pow};
use crate::noise::{DrawnParameter, Uncertain};
use crate::population::age::{RecruitmentSettings, steady_rate};
use crate::population::{LifeCycle, ProxySettings};
use crate::problem::{Checked, Problem, Under};
use crate::units::{Positive, rounded};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use std::sync::Arc;

/// What an estimator takes as known too.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct StructureSettings {
    /// The natural mortality M at each age. By default that of `[data.biology]`.
    natural_mortality: Option<AtAge>,
    /// [first, last] year. Their mean M applies after the end of its table, and in the reference points. By default that of `[data.biology]`.
    biology_years: Option<BiologyYears>,
    /// The weight of a fish, a × length^b. Numbers times this must be in the unit of catch.
    weight_at_length: Allometry,
    /// That of a mature fish, if it differs.
    mature_weight_at_length: Option<Allometry>,
    /// The most bins that a fish can grow in one step. By default 4.
    #[schemars(range(min = 2, max = 30))]
    max_jump: Option<usize>,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
struct Allometry {
    /// The weight at a length of 1.
    a: Positive,
    /// The power.
    #[schemars(range(max = 6))]
    b: Positive,
}

impl StructureSettings {
    pub fn load(&mut self, key: &[&str], reader: &mut Reader) -> Result<()> {
        self.natural_mortality
            .iter_mut()
            .try_for_each(|own| own.load(&[key, &["natural_mortality"]].concat(), reader))
    }

    pub fn build(&self, data: &Data) -> Checked<Arc<Structure>> {
        let lengths = data
            .lengths
            .as_ref()
            .ok_or_else(|| Problem::new("this needs its ages, bins and fleets", "add `[data.lengths]`"))?;
        let (frame, mortality) =
            (&lengths.frame, self.natural_mortality.as_ref().or(data.biology.natural_mortality.as_ref()));
        if data.biology.spawning_time.is_some_and(|time| time > 0.0) {
            return Err(Problem::new(
                "this model spawns at the start of the year, and cannot follow `data.biology.spawning_time`",
                "give that key only to the models without lengths",
            ));
        }
        let biology_years = self.biology_years.or(data.biology.biology_years);
        let coverage = Coverage { ages: &frame.ages, first_year: data.first_year, biology_years };
        let mortality = Schedule::mortality(mortality, coverage)?;
        if self.biology_years.is_some() && !mortality.varies_by_year() {
            return Err(BiologyYears::no_effect());
        }
        let weigh = |Allometry { a, b }| (0..frame.bins).map(move |bin| a.0 * pow(frame.middle(bin), b.0));
        Ok(Arc::new(Structure {
            frame: frame.clone(),
            fleets: lengths.fleets.clone(),
            max_jump: self.max_jump.unwrap_or(4),
            mortality,
            weights: weigh(self.weight_at_length)
                .chain(weigh(self.mature_weight_at_length.unwrap_or(self.weight_at_length)))
                .collect(),
            first_year: data.first_year,
            seasons: lengths.seasons.clone(),
        }))
    }
}

/// Why a life is not possible.
pub fn too_fast(life: &Life) -> Problem {
    let fastest = life.fastest.0.into_iter().fold(0.0, f64::max);
    let message = format!(
        "the shortest fish would grow {} bins in a step on average, but can jump at most {}",
        rounded(fastest, 3),
        life.structure.max_jump
    );
    Problem::new(message, "raise `max_jump`, or use wider bins or more steps").at("max_jump")
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct AgeLengthSettings {
    #[serde(flatten)]
    pub structure: StructureSettings,
    /// The length that fish grow toward.
    l_inf: Uncertain,
    /// Von Bertalanffy's k.
    growth_rate: Uncertain,
    /// The β of the beta-binomial jumps. A smaller one spreads growth more.
    beta: Uncertain,
    /// The mean length of the recruits.
    recruit_length: Uncertain,
    /// Its standard deviation.
    recruit_sd: Uncertain,
    /// The chance that an immature fish matures within a year.
    maturation: Ogive,
    /// Each fleet's suitability.
    suitability: IndexMap<String, Ogive>,
    /// The stock-recruit curve.
    recruitment: RecruitmentSettings,
    #[serde(flatten)]
    proxy: ProxySettings,
    /// The recruits of each recorded year, in place of the curve's.
    recruits: Option<Vec<Positive>>,
    /// The spawning biomass in the first year over the unfished one, reached by steady fishing. By default 1.
    initial_depletion: Option<Uncertain>,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
struct Ogive {
    /// The length at which it is a half.
    l50: Positive,
    /// The rise in its log-odds with each unit of length.
    slope: Positive,
}

impl Ogive {
    fn curve(self) -> Logistic {
        Logistic { l50: self.l50.0.into(), slope: self.slope.0.into() }
    }
}

impl AgeLengthSettings {
    pub fn drawn_parameters(&self) -> Vec<DrawnParameter> {
        let of_stock = DrawnParameter::among([
            ("l_inf", Some(self.l_inf)),
            ("growth_rate", Some(self.growth_rate)),
            ("beta", Some(self.beta)),
            ("recruit_length", Some(self.recruit_length)),
            ("recruit_sd", Some(self.recruit_sd)),
            ("initial_depletion", self.initial_depletion),
        ]);
        [of_stock, self.recruitment.drawn_parameters()].concat()
    }

    fn traits(&self, fleets: &[String], batch: Option<Batch>) -> Checked<Traits> {
        if let Some(stray) = self.suitability.keys().find(|name| !fleets.contains(name)) {
            return Err(Problem::unknown("fleet", stray, fleets).under(&["suitability", stray]));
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
        Ok(Traits {
            l_inf: self.l_inf.draw("l_inf", batch)?,
            growth_rate: self.growth_rate.draw("growth_rate", batch)?,
            beta: self.beta.draw("beta", batch)?,
            recruit_length: self.recruit_length.draw("recruit_length", batch)?,
            recruit_sd: self.recruit_sd.draw("recruit_sd", batch)?,
            maturation: self.maturation.curve(),
            suitability: fleets.iter().map(suitability).collect::<Checked<_>>()?,
            mortality: Lanes::ONE,
        })
    }

    /// The stock in the first year, with each lane's draws, or without a batch the medians.
    pub fn stock(&self, data: &Data, batch: Option<Batch>) -> Checked<LengthStock> {
        let structure = self.structure.build(data)?;
        let life = Arc::new(Life::new(&structure, &self.traits(&structure.fleets, batch)?));
        if (!life.is_possible()).any() {
            return Err(too_fast(&life));
        }
        let (first, last) = (Equilibrium(&life, data.first_year), Equilibrium(&life, LONG_TERM));
        let (recruitment, is_sized) =
            self.recruitment.curve(first.unfished_spawners(), batch).under(&["recruitment"])?;
        if !is_sized {
            return Err(Problem::new("nothing sets the size of the stock", "add `r0`").at("recruitment"));
        }
        let depletion = Uncertain::draw_if_given(self.initial_depletion, "initial_depletion", batch)?;
        let f = steady_rate(&first, &recruitment, depletion).under(&["initial_depletion"])?;
        let equilibrium = recruitment.equilibrium(first.per_recruit(f).ssb);
        let mut numbers: Vec<Lanes> =
            first.numbers(f).into_iter().map(|number| number * equilibrium).collect();
        let recruits: Vec<Lanes> = self.recruits.iter().flatten().map(|recruits| recruits.0.into()).collect();
        if self.recruits.is_some() && recruits.len() != data.catch.len() {
            let message = format!(
                "this has {} values, but there are {} years of catch",
                recruits.len(),
                data.catch.len()
            );
            return Err(Problem::new(message, "give one for each year").at("recruits"));
        }
        life.recruit(&mut numbers, recruits.first().copied().unwrap_or(equilibrium));
        let msy_basis = self.proxy.basis_of_given_stock()?;
        Ok(LengthStock {
            points: last.reference_points(msy_basis, &recruitment),
            msy_basis,
            waiting: vec![life.ssb(&numbers); *structure.frame.ages.start() as usize - 1],
            year: data.first_year,
            recruits: Arc::new(recruits),
            life: life.clone(),
            numbers,
            recruitment,
        })
    }
}
