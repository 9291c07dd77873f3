//! The scenario's priors for JABBA, and JABBA's default ones.

use super::model::{Status, StatusPrior};
use crate::data::Data;
use crate::estimation::priors::{Distribution, PriorSettings, sigma_of_cv};
use crate::math::exp;
use crate::problem::{Checked, Problem, Under};
use crate::units::{CalendarYear, Positive};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(inline)]
pub struct Priors {
    /// The intrinsic growth rate. By default its median is 0.2 and its sigma is 0.5.
    r: Option<PriorSettings>,
    /// The carrying capacity. By default its median is 8 times the largest recorded catch, and its CV is 1.
    k: Option<PriorSettings>,
    /// The expected first biomass as a share of K. By default its median is 0.9 and its CV is 0.25.
    initial_depletion: Option<PriorSettings>,
    /// The shape, if it is estimated. By default its median follows from `b_msy_over_k`, and its sigma is 0.3.
    pub m: Option<PriorSettings>,
    /// The gamma prior on 1 / `process_sigma`². By default its shape is 4 and its rate is 0.01.
    pub process_precision: Option<Gamma>,
    /// The gamma prior on 1 / `extra_sigma`². By default its shape and its rate are 0.001.
    pub extra_precision: Option<Gamma>,
    /// Each index's catchability. By default it is uniform.
    pub q: IndexMap<String, PriorSettings>,
    /// B / K at the start of a year.
    depletion: Option<InYear>,
    /// B / B_MSY at the start of a year.
    b_ratio: Option<InYear>,
    /// F / F_MSY in a year.
    f_ratio: Option<InYear>,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Gamma {
    /// The shape of the gamma distribution.
    shape: Positive,
    /// The rate of the gamma distribution.
    rate: Positive,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
struct InYear {
    /// A year of the catch, after the first.
    year: CalendarYear,
    #[serde(flatten)]
    prior: PriorSettings,
}

fn lognormal_or(given: Option<PriorSettings>, median: f64, sigma: f64) -> Checked<Distribution> {
    given.map_or(Ok(Distribution::Lognormal { median, sigma }), PriorSettings::lognormal)
}

fn gamma_or(given: Option<Gamma>, shape: f64, rate: f64) -> Distribution {
    let [shape, rate] = given.map_or([shape, rate], |gamma| [gamma.shape.0, gamma.rate.0]);
    Distribution::GammaPrecision { shape, rate }
}

impl Priors {
    pub fn r(&self) -> Checked<Distribution> {
        lognormal_or(self.r, 0.2, 0.5).under(&["r"])
    }

    /// As in JABBA, the median of a range of K is exp(sigma²/2) times the geometric mean of its ends.
    pub fn k(&self, data: &Data) -> Checked<Distribution> {
        let largest_catch = data.catch.iter().copied().fold(0.0, f64::max);
        if self.k.is_none() && largest_catch == 0.0 {
            return Err(Problem::new(
                "the default prior on K needs recorded catches, and there are none",
                "give `priors.k`",
            ));
        }
        Ok(match lognormal_or(self.k, 8.0 * largest_catch, sigma_of_cv(1.0)).under(&["k"])? {
            Distribution::Lognormal { median, sigma } if self.k.is_some_and(PriorSettings::is_a_range) => {
                Distribution::Lognormal { median: median * exp(0.5 * sigma * sigma), sigma }
            }
            prior => prior,
        })
    }

    pub fn initial_depletion(&self) -> Checked<Distribution> {
        self.initial_depletion
            .map_or_else(|| lognormal_or(None, 0.9, sigma_of_cv(0.25)), PriorSettings::lognormal_or_beta)
            .under(&["initial_depletion"])
    }

    pub fn shape(&self, median: f64) -> Checked<Distribution> {
        lognormal_or(self.m, median, 0.3).under(&["m"])
    }

    pub fn process_sigma(&self) -> Distribution {
        gamma_or(self.process_precision, 4.0, 0.01)
    }

    pub fn extra_sigma(&self) -> Distribution {
        gamma_or(self.extra_precision, 0.001, 0.001)
    }

    pub fn on_status(&self, data: &Data) -> Checked<Vec<StatusPrior>> {
        let given = [
            ("depletion", Status::Depletion, self.depletion),
            ("b_ratio", Status::BRatio, self.b_ratio),
            ("f_ratio", Status::FRatio, self.f_ratio),
        ];
        let build = |(key, status, given): (&str, Status, Option<InYear>)| {
            let InYear { year: CalendarYear(year), prior } = given?;
            let catch = usize::try_from(year - data.first_year)
                .ok()
                .filter(|&elapsed| elapsed > 0)
                .and_then(|elapsed| data.catch.get(elapsed));
            let problem = match catch {
                None => Problem::new(
                    format!("{year} is not a year of the catch after the first"),
                    format!("give a year from {} to {}", data.first_year + 1, data.next_year() - 1),
                ),
                Some(0.0) if matches!(status, Status::FRatio) => Problem::new(
                    format!("there is no catch in {year}, so its F is zero"),
                    "give another year",
                ),
                Some(_) => {
                    return Some(
                        prior
                            .lognormal()
                            .map(|distribution| StatusPrior { status, year, distribution })
                            .under(&[key]),
                    );
                }
            };
            Some(Err(problem.under(&[key, "year"])))
        };
        given.into_iter().filter_map(build).collect()
    }
}
