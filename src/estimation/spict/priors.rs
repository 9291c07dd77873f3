//! The scenario's priors for SPiCT, and SPiCT's default ones.

use super::model::{CATCH_SIGMA, F_SIGMA, Grid, K, Link, MSY, PROCESS_SIGMA, Prior, SHAPE, State, Subject};
use crate::estimation::priors::{Distribution, PriorSettings};
use crate::estimation::quantity::Quantity;
use crate::math::exp;
use crate::problem::{Checked, Problem, Under};
use crate::units::Year;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

/// The standard deviation of a default prior, and of the very wide one that replaces it when it is switched off.
const DEFAULT_SIGMA: f64 = 2.0;
const STABILISING_SIGMA: f64 = 10.0;
/// The mean of the very wide priors on the first ln(B/K) and ln F.
const STABILISING_MEAN: f64 = -0.2234;

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(inline)]
pub struct Priors {
    /// The shape n, or "off". By default its median is 2 and its sigma is 2.
    n: Option<Switchable>,
    /// The ratio of each index's sigma to `process_sigma`, or "off". By default its median is 1 and its sigma is 2.
    alpha: Option<Switchable>,
    /// The ratio of `catch_sigma` to `f_sigma`, or "off". By default its median is 1 and its sigma is 2.
    beta: Option<Switchable>,
    /// The first biomass as a share of K.
    initial_depletion: Option<PriorSettings>,
    /// The intrinsic growth rate.
    r: Option<PriorSettings>,
    /// The carrying capacity.
    k: Option<PriorSettings>,
    /// The deterministic MSY, which SPiCT calls m.
    deterministic_msy: Option<PriorSettings>,
    /// The standard deviation of the process error in ln B.
    process_sigma: Option<PriorSettings>,
    /// The standard deviation of the random walk in ln F.
    f_sigma: Option<PriorSettings>,
    /// The standard deviation of the error in the log catch.
    catch_sigma: Option<PriorSettings>,
    /// Each index's catchability.
    q: IndexMap<String, PriorSettings>,
    /// Each index's standard deviation.
    sigma: IndexMap<String, PriorSettings>,
    /// The biomass at a time.
    biomass: Option<AtTime>,
    /// B / B_MSY at a time.
    b_ratio: Option<AtTime>,
    /// F at a time.
    f: Option<AtTime>,
    /// F / F_MSY at a time.
    f_ratio: Option<AtTime>,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum Switchable {
    Off,
    #[serde(untagged)]
    Given(PriorSettings),
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
struct AtTime {
    /// The time, in years, such as 1990.5.
    #[schemars(range(min = 0, max = 9999))]
    time: f64,
    #[serde(flatten)]
    prior: PriorSettings,
}

/// Returns the link of a named index.
pub fn named<'a>(links: &'a [Link], name: &str) -> Checked<&'a Link> {
    let unknown = || Problem::unknown("fitted index", name, links.iter().map(|link| &link.name)).at(name);
    links.iter().find(|link| link.name == name).ok_or_else(unknown)
}

impl Priors {
    /// Returns the priors of a model whose recorded catches end before `until`.
    pub fn build(&self, links: &[Link], grid: Grid, until: Year) -> Checked<Vec<Prior>> {
        let mut priors = self.on_shape_and_sigmas(links)?;
        let mut add = |subject: Subject, given: PriorSettings, key: &[&str]| {
            given.lognormal().under(key).map(|distribution| priors.push(Prior { subject, distribution }))
        };
        let first_depletion = Subject::State(State::Depletion, 0);
        for (key, subject, given) in [
            ("initial_depletion", first_depletion, self.initial_depletion),
            ("r", Subject::GrowthRate, self.r),
            ("k", Subject::Parameter(K), self.k),
            ("deterministic_msy", Subject::Parameter(MSY), self.deterministic_msy),
            ("process_sigma", Subject::Parameter(PROCESS_SIGMA), self.process_sigma),
            ("f_sigma", Subject::Parameter(F_SIGMA), self.f_sigma),
            ("catch_sigma", Subject::Parameter(CATCH_SIGMA), self.catch_sigma),
        ] {
            given.map_or(Ok(()), |given| add(subject, given, &[key]))?;
        }
        for (name, &given) in &self.q {
            add(Subject::Parameter(named(links, name).under(&["q"])?.q), given, &["q", name])?;
        }
        for (name, &given) in &self.sigma {
            add(Subject::Parameter(named(links, name).under(&["sigma"])?.sigma), given, &["sigma", name])?;
        }
        for (key, state, given) in [
            ("biomass", State::Biomass, self.biomass),
            ("b_ratio", State::BRatio, self.b_ratio),
            ("f", State::F, self.f),
            ("f_ratio", State::FRatio, self.f_ratio),
        ] {
            let Some(AtTime { time, prior }) = given else { continue };
            let point = grid.point(time as Year, time.fract());
            if !(0..=grid.point(until, 0.0)).contains(&point) {
                let fix =
                    format!("give a time from {} to {until}", f64::from(grid.start) / f64::from(grid.steps));
                return Err(Problem::new("this time is outside the data", fix).under(&[key, "time"]));
            }
            add(Subject::State(state, point), prior, &[key])?;
        }
        // The first states need some density, unless a prior of the scenario takes its place.
        let distribution =
            Distribution::Lognormal { median: exp(STABILISING_MEAN), sigma: STABILISING_SIGMA };
        priors.extend(
            self.initial_depletion.is_none().then_some(Prior { subject: first_depletion, distribution }),
        );
        priors
            .extend(self.f.is_none().then_some(Prior { subject: Subject::State(State::F, 0), distribution }));
        Ok(priors)
    }

    fn on_shape_and_sigmas(&self, links: &[Link]) -> Checked<Vec<Prior>> {
        let distribution = |given: Option<Switchable>, median: f64| match given {
            None => Ok(Distribution::Lognormal { median, sigma: DEFAULT_SIGMA }),
            Some(Switchable::Off) => Ok(Distribution::Lognormal { median, sigma: STABILISING_SIGMA }),
            Some(Switchable::Given(given)) => given.lognormal(),
        };
        let alpha = distribution(self.alpha, 1.0).under(&["alpha"])?;
        let mut priors = vec![
            Prior {
                subject: Subject::Parameter(SHAPE),
                distribution: distribution(self.n, 2.0).under(&["n"])?,
            },
            Prior {
                subject: Subject::Ratio { numerator: CATCH_SIGMA, denominator: F_SIGMA },
                distribution: distribution(self.beta, 1.0).under(&["beta"])?,
            },
        ];
        priors.extend(links.iter().map(|link| Prior {
            subject: Subject::Ratio { numerator: link.sigma, denominator: PROCESS_SIGMA },
            distribution: alpha,
        }));
        Ok(priors)
    }

    /// Returns whether the scenario gives a parameter a prior.
    pub fn describe(&self, quantity: &Quantity) -> bool {
        match (quantity.name, &quantity.series) {
            ("n", _) => matches!(self.n, Some(Switchable::Given(_))),
            ("k", _) => self.k.is_some(),
            ("deterministic_msy", _) => self.deterministic_msy.is_some(),
            ("process_sigma", _) => self.process_sigma.is_some(),
            ("f_sigma", _) => self.f_sigma.is_some(),
            ("catch_sigma", _) => self.catch_sigma.is_some(),
            ("q", Some(series)) => self.q.contains_key(series),
            (_, series) => series.as_ref().is_some_and(|series| self.sigma.contains_key(series)),
        }
    }
}
