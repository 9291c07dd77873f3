//! The settings of the operating models, and of the size of the simulation.

use super::errors::{Errors, WrittenErrors};
use crate::data::{Literal, Reader, Selection, Supplied};
use crate::error::Result;
use crate::noise::{Centre, ErrorSettings, Noise, Residuals, Target};
use crate::population::{CapSettings, Model, PopulationSettings, ProductivityChange, Records};
use crate::problem::{Checked, Problem, Under};
use crate::units::{CalendarYear, Change, Positive, Year};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::sync::Arc;

/// The size of the closed loop.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
pub struct SimulationSettings {
    /// The number of replicates of each operating model and procedure. By default 500.
    #[schemars(range(min = 1, max = 100_000_000))]
    replicates: Option<usize>,
    /// The number of years to project. By default 30.
    #[schemars(range(min = 1, max = 2000))]
    years: Option<Year>,
    /// The first projected year, for a scenario without data.
    pub first_year: Option<CalendarYear>,
    /// The TACs that are already agreed for the first years, as in { 1999 = 11000 }. Procedures start in the
    /// year after the last of them, or after the last recorded catch if that is later.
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
    /// Builds an error structure over the projected years, with equal weights and centred on the mean by
    /// default.
    pub fn noise(&self, settings: &ErrorSettings, residuals: Option<&Residuals>) -> Checked<Noise> {
        let weights = vec![Some(1.0); self.years.len()];
        settings.build(&Target {
            age: None,
            first_year: self.years.start,
            weights: &weights,
            residuals,
            pooled: residuals,
            default_centre: Centre::Mean,
        })
    }

    /// Builds the error structure `errors.<key>` with `noise`, or returns `None` if the scenario leaves it
    /// out.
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

/// An operating model: the true stock and fishery that procedures are tested against.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct OperatingModelSettings {
    #[serde(flatten)]
    pub source: Source,
    /// Whether the operating model is in the "reference" set, which is pooled, or is a "robustness" test,
    /// which is reported separately. By default "reference".
    #[serde(default)]
    pub role: Role,
    /// The operating model's weight in the pooled results of the reference set. By default 1.
    pub weight: Option<Positive>,
    /// The catchability of each series that has no fitted one: a single number, or one for each of a
    /// survey's ages.
    #[serde(default)]
    pub q: IndexMap<String, Catchabilities>,
    /// The process error, observation error and implementation error. An error that is left out is not
    /// simulated.
    #[serde(default)]
    #[schemars(with = "WrittenErrors<Errors>")]
    pub errors: Errors,
    /// The yearly increase in each index's catchability from the first projected year on: 0.01 is 1% a year.
    #[serde(default)]
    pub catchability_creep: IndexMap<String, Change>,
    /// The power of biomass that each index is proportional to. Below 1, the index is hyperstable: it falls
    /// more slowly than the stock.
    #[serde(default)]
    pub hyperstability: IndexMap<String, Supplied>,
    /// The [first, last] past year from which each projected year draws its biology, and separately its selectivity. By default it is the last five for SAM with `errors = "fitted"`, and otherwise [], which means the long-term means.
    #[schemars(length(max = 2))]
    pub resampled_years: Option<Vec<CalendarYear>>,
    /// A lasting change of productivity from a given year.
    pub productivity_change: Option<ProductivityChange>,
    #[serde(flatten)]
    pub cap: CapSettings,
    /// Which index values procedures see for past years. By default the "recorded" ones.
    #[serde(default)]
    pub history: History,
    /// The rows to keep in every table of this operating model that has these columns, such as { om = 1 }.
    #[serde(default, rename = "where")]
    pub selection: Selection,
    /// Declares a grid with one operating model for each value of a column, as in { om = [1, 2, 3] }. Each keeps the matching rows of its tables.
    #[serde(default)]
    pub for_each: IndexMap<String, Vec<Literal>>,
    /// The operating model's level of each factor, such as { steepness = "low" }. Performance is also pooled by level.
    #[serde(default)]
    pub factors: IndexMap<String, Literal>,
    /// The weight of each level of a factor, such as { growth = { slow = 1, fast = 2 } }. These weights multiply `weight`.
    #[serde(default)]
    pub factor_weights: IndexMap<String, IndexMap<String, Positive>>,
    /// The name of the grid that declares this operating model, if one does.
    #[serde(skip)]
    pub grid: Option<String>,
}

/// The part that an operating model plays in a study.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
#[non_exhaustive]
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
#[serde(untagged)]
#[schemars(inline)]
pub enum Catchabilities {
    Even(Positive),
    ByAge(Vec<Positive>),
}

impl OperatingModelSettings {
    /// Returns the settings of the population model, unless the stock comes from a fit.
    pub(super) fn given(&self) -> Option<&dyn PopulationSettings> {
        if let Source::Given(model) = &self.source { Some(model.settings()) } else { None }
    }

    /// Returns the names of the fleets whose catches are reported.
    pub fn fleets(&self) -> Vec<String> {
        self.given().map_or(Vec::new(), |model| model.fleets())
    }

    /// Reads the tables that the settings name.
    pub fn load(&mut self, key: &[&str], reader: &mut Reader) -> Result<()> {
        let selection = self.selection.clone();
        let unused = reader.with_selection(&selection, |reader| {
            if let Source::Given(model) = &mut self.source {
                model.settings_mut().load(key, reader)?;
            }
            self.errors.load(&[key, &["errors"]].concat(), reader)?;
            self.hyperstability
                .iter_mut()
                .try_for_each(|(name, power)| power.load(&[key, &["hyperstability", name]].concat(), reader))
        })?;
        let Some(name) = unused.first() else { return Ok(()) };
        let problem = Problem::new(
            format!("no table of this operating model has a column `{name}`"),
            "correct the name, or remove it",
        );
        reader.at(
            key,
            Err(problem.under(&[if self.for_each.contains_key(name) { "for_each" } else { "where" }, name])),
        )
    }

    pub fn is_imported(&self) -> bool {
        self.given().is_some_and(|model| model.is_imported())
    }

    /// Returns the history that an imported model brings with it.
    pub fn records(&self) -> Option<Arc<Records>> {
        self.given()?.records()
    }

    /// Returns the name of the scenario's table that declares the operating model `name`.
    pub fn table_name<'a>(&'a self, name: &'a str) -> &'a str {
        self.grid.as_deref().unwrap_or(name)
    }
}

/// The estimator and the uncertainty analysis that a `from` key refers to.
#[derive(Clone, Debug, PartialEq)]
pub struct Origin {
    pub estimator: String,
    /// The uncertainty analysis that supplies the draws, or `None` for the best fit.
    pub analysis: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum History {
    /// The real data, in every replicate.
    #[default]
    Recorded,
    /// Values simulated from the operating model in each replicate, for the years that have real values. A
    /// series with no real values is simulated in every year.
    Simulated,
}
