//! The structure of a JABBA model.

use crate::data::{AvailableData, Values};
use crate::estimation::parameter::Parameter;
use crate::estimation::priors::Distribution;
use crate::units::Year;
use schemars::JsonSchema;
use serde::Deserialize;

/// The slots of the stock's parameters. The catchabilities and the extra sigmas follow them.
pub const R: usize = 0;
pub const K: usize = 1;
pub const INITIAL: usize = 2;
pub const SHAPE: usize = 3;
pub const PROCESS_SIGMA: usize = 4;

/// The sigma of the process error before the first index value, if `early_process_error` is off.
pub const EARLY_SIGMA: f64 = 0.01;

#[derive(Clone)]
pub struct Jabba {
    pub parameters: Vec<Parameter>,
    /// The prior of each parameter. An estimated parameter without one is a q, which is uniform on its own scale.
    pub priors: Vec<Option<Distribution>>,
    pub status_priors: Vec<StatusPrior>,
    pub links: Vec<Link>,
    /// The first year whose process error has its full sigma.
    pub full_process_error_from: Year,
    pub catch_error: CatchError,
    pub catch_sigma: f64,
    /// The depletion below which surplus production is reduced.
    pub depletion_limit: Option<f64>,
    pub soft_bounds: Option<SoftBounds>,
    pub refit: Refit,
    /// The warnings raised while the model was built.
    pub notes: Vec<String>,
}

/// The observation model of one index.
#[derive(Clone)]
pub struct Link {
    pub index: usize,
    pub name: String,
    pub q: usize,
    /// The slot of the estimated part of the index's standard deviation.
    pub extra_sigma: Option<usize>,
    pub fixed_variance: f64,
    /// If true, the reciprocal of each weight is added to the variance. If false, it multiplies the variance.
    pub has_standard_errors: bool,
    /// The share of the year at which the index is observed.
    pub time: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub enum CatchError {
    /// The log ratio of the true to the reported catch is normal.
    #[default]
    Lognormal,
    /// That log ratio is half-normal, so the true catch is never below the reported one.
    UnderReported,
    /// The reported catch is exact.
    None,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub enum Refit {
    /// The mode of the Laplace approximation to the posterior.
    #[default]
    Approximation,
    /// The medians of a short sample from the exact posterior, which is hundreds of times slower.
    Mcmc,
}

/// The ranges outside which the posterior is penalised.
#[derive(Clone, Copy)]
pub struct SoftBounds {
    pub depletion: [f64; 2],
    pub k: [f64; 2],
    pub process_sigma: f64,
    pub extra_sigma: f64,
}

#[derive(Clone, Copy)]
pub struct StatusPrior {
    pub status: Status,
    pub year: Year,
    pub distribution: Distribution,
}

#[derive(Clone, Copy)]
pub enum Status {
    Depletion,
    BRatio,
    FRatio,
}

impl Jabba {
    /// Returns the number of states in a year: ln(B/K), and then the standardised catch error if there is one.
    pub fn states_in_a_year(&self) -> usize {
        1 + usize::from(self.catch_error != CatchError::None)
    }

    /// Returns the number of states. The year after the last catch has only its ln(B/K).
    pub fn state_count(&self, available: AvailableData) -> usize {
        available.catch().len() * self.states_in_a_year() + 1
    }

    /// Returns the values of an index that the model is fitted to. A value at the very start of the year after the last
    /// catch is among them.
    pub fn values<'a>(&self, link: &Link, available: AvailableData<'a>) -> Values<'a> {
        available
            .whole_index(link.index)
            .between(available.first_year(), available.next_year() + Year::from(link.time == 0.0))
    }
}
