//! What a scenario says of the truth, and of the size of the simulation.

use crate::data::Reader;
use crate::error::Result;
use crate::noise::multinomial::LARGEST_SAMPLE;
use crate::noise::{Centre, ErrorSettings, Noise, Residuals, Target};
use crate::population::age::AgeSettings;
use crate::population::length::AgeLengthSettings;
use crate::population::production::ProductionSettings;
use crate::population::{CapSettings, ProductivityChange};
use crate::problem::{Checked, Problem, Under};
use crate::units::{CalendarYear, Change, Positive, Year};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// The size of the closed loop.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
pub struct SimulationSettings {
    /// The replicates of each operating model and procedure. By default 500.
    #[schemars(range(min = 1, max = 100_000_000))]
    replicates: Option<usize>,
    /// The years to project. By default 30.
    #[schemars(range(min = 1, max = 2000))]
    years: Option<Year>,
    /// The first projected year, where there are no data.
    pub first_year: Option<CalendarYear>,
    /// The TACs that are agreed already for the first years, as in { 1999 = 11000 }. Procedures start in the year after.
    #[serde(default)]
    agreed_tacs: IndexMap<String, crate::units::NonNegative>,
}

#[derive(Clone, Debug)]
pub struct Horizon {
    pub replicates: usize,
    pub years: Range<Year>,
}

impl SimulationSettings {
    pub fn agreed_tacs(&self) -> Checked<std::collections::BTreeMap<Year, f64>> {
        let entry = |(name, tac): (&String, &crate::units::NonNegative)| {
            let year = name
                .parse()
                .ok()
                .filter(|year: &Year| (0..=9999).contains(year) && year.to_string() == *name);
            Ok((
                year.ok_or_else(|| {
                    Problem::new("this is not a calendar year", "write it as in { 1999 = 11000 }").at(name)
                })?,
                tac.0,
            ))
        };
        self.agreed_tacs.iter().map(entry).collect()
    }

    pub fn horizon(&self, first_year: Year) -> Horizon {
        Horizon {
            replicates: self.replicates.unwrap_or(500),
            years: first_year..first_year + self.years.unwrap_or(30),
        }
    }
}

impl Horizon {
    /// An error in the projected years of a series without weights.
    pub fn noise(&self, settings: &ErrorSettings, residuals: Option<&Residuals>) -> Checked<Noise> {
        let weights = vec![Some(1.0); self.years.len()];
        settings.build(&Target {
            first_year: self.years.start,
            weights: &weights,
            residuals,
            pooled: residuals,
            default_centre: Centre::Mean,
        })
    }

    /// The same for the entry `key` of a table of `errors`, if it is there.
    pub fn error(
        &self,
        key: &str,
        settings: &Option<ErrorSettings>,
        residuals: Option<&Residuals>,
    ) -> Checked<Option<Noise>> {
        settings.as_ref().map(|settings| self.noise(settings, residuals)).transpose().under(&["errors", key])
    }

    pub fn check_year(&self, year: Year) -> Checked<Year> {
        let fix = format!(
            "use a calendar year from {} to {}, or change `simulation.years`",
            self.years.start,
            self.years.end - 1
        );
        if self.years.contains(&year) {
            Ok(year)
        } else {
            Err(Problem::new(format!("{year} is not a projected year"), fix))
        }
    }
}

/// The truth that procedures are tested against.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct OperatingModelSettings {
    #[serde(flatten)]
    pub source: Source,
    /// Whether it is in the "reference" set, which is pooled, or a "robustness" test, which is reported apart. By default "reference".
    #[serde(default)]
    pub role: Role,
    /// Its weight in the pool of the reference set. By default 1.
    pub weight: Option<Positive>,
    /// The catchability of each series that no fit gives one for: one number, or one for each of a survey's ages.
    #[serde(default)]
    pub q: IndexMap<String, Catchabilities>,
    /// The errors. One that is left out is not there.
    #[serde(default)]
    pub errors: Errors,
    /// Each index's yearly rise in catchability from the first projected year on: 0.01 is 1% a year.
    #[serde(default)]
    pub catchability_creep: IndexMap<String, Change>,
    /// The power of biomass that each index follows. Below 1, it falls more slowly than the stock.
    #[serde(default)]
    pub hyperstability: IndexMap<String, Positive>,
    /// A lasting change of productivity from a given year.
    pub productivity_change: Option<ProductivityChange>,
    #[serde(flatten)]
    pub cap: CapSettings,
    /// Which index values procedures see for past years. By default the "recorded" ones.
    #[serde(default)]
    pub history: History,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub enum Role {
    /// One of the plausible states of nature on which procedures are judged and tuned.
    #[default]
    Reference,
    /// A less plausible state of nature that shows where procedures fail.
    Robustness,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum Source {
    /// A stock taken from a fit.
    Fitted {
        /// "estimators.NAME" for the best fit, or "uncertainty.NAME" for a draw in each replicate.
        from: String,
    },
    Given(Model),
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(tag = "model", rename_all = "kebab-case")]
#[schemars(inline)]
pub enum Model {
    /// A surplus production model with given parameters.
    Production(ProductionSettings),
    /// An age-structured model with given parameters.
    Age(Box<AgeSettings>),
    /// A model by age and length with given parameters.
    AgeLength(Box<AgeLengthSettings>),
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
pub enum Catchabilities {
    Even(Positive),
    ByAge(Vec<Positive>),
}

impl OperatingModelSettings {
    /// Reads the tables that it names.
    pub fn load(&mut self, key: &[&str], reader: &mut Reader) -> Result<()> {
        match &mut self.source {
            Source::Given(Model::Age(settings)) => settings.load(key, reader),
            Source::Given(Model::AgeLength(settings)) => settings.structure.load(key, reader),
            _ => Ok(()),
        }
    }
}

/// What a `from` key names.
#[derive(Clone, Debug, PartialEq)]
pub struct Origin {
    pub estimator: String,
    /// The analysis whose draws it uses, or `None` for the best fit.
    pub analysis: Option<String>,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(inline)]
pub struct Errors {
    /// The error in next year's biomass, or in its recruits where the stock has ages.
    pub process: Option<ErrorSettings>,
    /// The error between the TAC and the catch.
    pub implementation: Option<ErrorSettings>,
    /// The error between the catch and the reported catch.
    pub catch: Option<ErrorSettings>,
    /// The error in each index.
    pub observation: IndexMap<String, ErrorSettings>,
    /// The error in the numbers caught at each age.
    pub catch_at_age: Option<CatchAtAgeError>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
pub enum CatchAtAgeError {
    Sampled(AgeSample),
    ByAge(ErrorSettings),
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "kebab-case")]
#[schemars(inline)]
pub enum AgeSample {
    /// The total is right, and its ages are those of a sample.
    Multinomial {
        /// The effective number of fish aged each year.
        #[schemars(range(min = 1, max = LARGEST_SAMPLE))]
        sample_size: u32,
    },
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum History {
    /// The real data, in every replicate.
    #[default]
    Recorded,
    /// Values drawn from the operating model for each replicate, in the years that have real ones; in every year for a series that has none.
    Simulated,
}
