//! The settings of a SAM model that either a scenario or a `model.cfg` can give.

use crate::data::Age;
use crate::units::{Share, Year};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use std::collections::BTreeMap;
use std::path::PathBuf;

/// The settings that a `model.cfg` can also give.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
pub(super) struct Options {
    /// The state of F that each age uses, counted from 0, or -1 for an age that is not fished. By default each age has its own, except that the last two share.
    pub f_states: Option<Vec<i32>>,
    /// The correlation between the yearly steps of the states of ln F. By default "autoregressive".
    pub f_correlation: Option<StepCorrelation>,
    /// A key for each age. Ages with equal keys share the sigma of the steps in ln F. By default all do.
    pub f_sigmas: Option<Vec<Key>>,
    /// A key for each age, for the sigma of the process error in ln N. By default the recruits have one, and the older ages share another.
    pub n_sigmas: Option<Vec<Key>>,
    /// The mean recruitment within the model. By default "random-walk".
    pub stock_recruit: Option<StockRecruit>,
    /// The years in which a multiplier on the recorded catch is estimated, each with a key for every age, as in { 1993 = [0, 0, 0] }.
    pub catch_multipliers: Option<IndexMap<String, Vec<Key>>>,
    /// How each survey or index is fitted, by name. The catch has the name `catch_at_age`.
    #[serde(default)]
    pub fleets: IndexMap<String, FleetOptions>,
}

/// Ages with equal keys share a parameter. A number holds within one fleet, a name holds across fleets, and -1 means no parameter.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(rename = "ParameterKey")]
pub(super) enum Key {
    Number(i32),
    Name(String),
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub(super) enum StepCorrelation {
    /// The steps are independent.
    Independent,
    /// Every pair of states has the same correlation.
    Equal,
    /// The correlation falls with the distance between two states.
    Autoregressive,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub(super) enum StockRecruit {
    /// The mean of ln recruitment is last year's value.
    RandomWalk,
    /// The mean follows a Ricker curve.
    Ricker,
    /// The mean follows a Beverton-Holt curve.
    BevertonHolt,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[schemars(inline)]
pub(super) struct FleetOptions {
    /// A key for each of the fleet's ages, for its catchability. By default each age has its own, except that the last two share.
    pub catchabilities: Option<Vec<Key>>,
    /// A key for each age, for the power of the abundance that the index follows. By default the power is 1.
    pub powers: Option<Vec<Key>>,
    /// A key for each age, for the sigma of its observation error. By default all ages share one.
    pub sigmas: Option<Vec<Key>>,
    /// The correlation between the errors of the ages in one year. By default "independent".
    pub correlation: Option<ErrorCorrelation>,
    /// A key for each pair of neighbouring ages, for their distance in an "autoregressive" correlation. By default all pairs share one.
    pub distances: Option<Vec<Key>>,
    /// Whether a survey's oldest age includes all older fish. By default it does only if it is the plus group of the catch.
    pub plus_group: Option<bool>,
    /// What an index without ages follows. By default "total-biomass" if it `measures` the total, and otherwise "spawning-biomass".
    pub predicts: Option<Predicts>,
    /// The time of the year of an index of "total-biomass" or "total-numbers", from 0 to 1.
    pub time: Option<Share>,
    /// A table of weights by year and age. An observation's sigma is divided by the square root of its weight.
    pub weights: Option<WeightTable>,
    /// Whether each of the `weights` is the variance itself. By default it is not.
    pub weights_are_variances: Option<bool>,
    /// Whether a `model.cfg` asks for a correlation without the keys that it needs.
    #[serde(skip)]
    pub lacks_distances: bool,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub(super) struct WeightTable {
    /// A wide or long table, or a Lowestoft file. An empty cell leaves its observation unweighted.
    pub file: PathBuf,
    /// The column that holds the values in a long table.
    pub column: Option<String>,
    #[serde(skip)]
    pub values: BTreeMap<(Year, Age), f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub(super) enum ErrorCorrelation {
    /// The errors are independent.
    Independent,
    /// The correlation is 0.5 to the power of the distance between two ages.
    Autoregressive,
    /// Every pair of ages has its own correlation.
    Unstructured,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub(super) enum Predicts {
    /// The spawning biomass at the time of spawning.
    SpawningBiomass,
    /// The catch in weight.
    Catch,
    /// The biomass in the middle of the year, weighted by each age's share of the F.
    SelectedBiomass,
    /// The biomass of all ages at `time`.
    TotalBiomass,
    /// The numbers of all ages at `time`.
    TotalNumbers,
    /// The mean F over `f_ages`.
    MeanF,
}

impl Options {
    /// Returns these options, with those that are left out taken from `other`.
    pub fn or(self, mut other: Self) -> Self {
        for (name, given) in self.fleets {
            let fleet = other.fleets.entry(name).or_default();
            *fleet = given.or(fleet.clone());
        }
        Self {
            f_states: self.f_states.or(other.f_states),
            f_correlation: self.f_correlation.or(other.f_correlation),
            f_sigmas: self.f_sigmas.or(other.f_sigmas),
            n_sigmas: self.n_sigmas.or(other.n_sigmas),
            stock_recruit: self.stock_recruit.or(other.stock_recruit),
            catch_multipliers: self.catch_multipliers.or(other.catch_multipliers),
            fleets: other.fleets,
        }
    }
}

impl FleetOptions {
    fn or(self, other: Self) -> Self {
        let keeps_distances = self.correlation.is_none_or(|kind| kind == ErrorCorrelation::Autoregressive);
        Self {
            catchabilities: self.catchabilities.or(other.catchabilities),
            powers: self.powers.or(other.powers),
            sigmas: self.sigmas.or(other.sigmas),
            correlation: self.correlation.or(other.correlation),
            distances: self.distances.or(other.distances.filter(|_| keeps_distances)),
            plus_group: self.plus_group.or(other.plus_group),
            predicts: self.predicts.or(other.predicts),
            weights_are_variances: self.weights_are_variances.or(other.weights_are_variances),
            lacks_distances: other.lacks_distances && self.correlation.is_none(),
            ..self
        }
    }
}
