//! The scenario's keys for a JABBA model, and the construction of the model from them.

use super::indices::{Declared, IndexSettings, timing_note};
use super::model::{CatchError, Jabba, Link, Refit, SHAPE, SoftBounds};
use super::priors::Priors;
use crate::data::Data;
use crate::estimation::estimator::{Estimator, ModelSettings};
use crate::estimation::parameter::{Parameter, Role, UNBOUNDED};
use crate::estimation::priors::Distribution;
use crate::math::{ln, mean, pow};
use crate::problem::{Checked, Problem, Under};
use crate::units::{GivenOrEstimated, NonNegative, Positive, Probability, Year};
use schemars::JsonSchema;
use serde::Deserialize;

/// The shape that stands for the Fox model, which is the limit as m approaches 1.
const FOX: f64 = 1.001;
/// JABBA's soft bounds on K, as multiples of the mean catch.
const RELATIVE_K_BOUNDS: [f64; 2] = [0.01, 1e10];

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(inline)]
pub struct Settings {
    /// The shape of the production curve. By default "schaefer".
    shape: Shape,
    /// B_MSY / K, for the shapes "pella-tomlinson" and "estimate". By default 0.4.
    #[schemars(range(min = 0.05, max = 0.8))]
    b_msy_over_k: Option<f64>,
    /// The priors.
    priors: Priors,
    /// The standard deviation of the process error in ln B, or "estimate", which is the default.
    process_sigma: Option<GivenOrEstimated<Positive>>,
    /// If false, the process error has a sigma of 0.01 before the first index value. By default it is true.
    early_process_error: Option<bool>,
    #[serde(flatten)]
    indices: IndexSettings,
    /// The error in the reported catch. By default "lognormal".
    catch_error: CatchError,
    /// The standard deviation of the error in the log catch. By default 0.1.
    catch_sigma: Option<Positive>,
    /// The depletion B/K below which surplus production is multiplied by B/K over this limit. By default there is none.
    depletion_limit: Option<Probability>,
    /// The values beyond which the posterior is penalised, or "off".
    soft_bounds: Option<SoftBoundSettings>,
    /// The estimate that a procedure uses. By default the "approximation".
    refit: Refit,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum Shape {
    /// m = 2.
    #[default]
    Schaefer,
    /// m = 1.001.
    Fox,
    /// m follows from `b_msy_over_k`.
    PellaTomlinson,
    /// m is estimated.
    Estimate,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum SoftBoundSettings {
    Off,
    #[serde(untagged)]
    Given(GivenBounds),
}

#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema)]
#[schemars(inline)]
struct GivenBounds {
    /// The [lower, upper] depletion B/K. By default [0.02, 1.3].
    depletion: Option<[NonNegative; 2]>,
    /// The [lower, upper] carrying capacity. By default 0.01 and 10¹⁰ times the mean catch.
    k: Option<[NonNegative; 2]>,
    /// The highest `process_sigma`. By default 0.2.
    process_sigma: Option<Positive>,
    /// The highest `extra_sigma`. By default 1.
    extra_sigma: Option<Positive>,
}

/// Returns B_MSY / K = m^(−1/(m − 1)).
fn relative_b_msy(m: f64) -> f64 {
    pow(m, -1.0 / (m - 1.0))
}

impl ModelSettings for Settings {
    fn estimator(&self, data: &Data, _: Year) -> Checked<Box<dyn Estimator>> {
        self.check()?;
        let mut declared = self.stock_parameters(data).under(&["priors"])?;
        self.check_shape(declared[SHAPE].prior.map_or_else(|| self.m(), Distribution::centre))?;
        let links = self.indices.links(data, &self.priors, &mut declared)?;
        let first_value = |link: &Link| {
            data.indices[link.index].records.first().map_or(data.first_year, |record| record.year)
        };
        Ok(Box::new(Jabba {
            priors: declared.iter().map(|declared| declared.prior).collect(),
            parameters: declared.into_iter().map(|declared| declared.parameter).collect(),
            status_priors: self.priors.on_status(data).under(&["priors"])?,
            full_process_error_from: links
                .iter()
                .map(first_value)
                .min()
                .filter(|_| self.early_process_error == Some(false))
                .unwrap_or(Year::MIN),
            catch_error: self.catch_error,
            catch_sigma: self.catch_sigma.map_or(0.1, |sigma| sigma.0),
            depletion_limit: self.depletion_limit.map(|limit| limit.0),
            soft_bounds: self.soft_bounds(data).under(&["soft_bounds"])?,
            refit: self.refit,
            notes: Vec::from_iter(timing_note(data, &links)),
            links,
        }))
    }
}

impl Settings {
    /// Returns the fixed shape, or the median of its default prior. As in JABBA, it is a multiple of 0.001.
    fn m(&self) -> f64 {
        let gap = |m: f64| (relative_b_msy(m) - self.b_msy_over_k.unwrap_or(0.4)).abs();
        let candidates = (1..=15_000).filter(|&step| step != 1000).map(|step| f64::from(step) / 1000.0);
        match self.shape {
            Shape::Schaefer => 2.0,
            Shape::Fox => FOX,
            Shape::PellaTomlinson | Shape::Estimate => {
                candidates.min_by(|&a, &b| gap(a).total_cmp(&gap(b))).unwrap_or(FOX)
            }
        }
    }

    fn fixed_process_sigma(&self) -> Option<f64> {
        if let Some(GivenOrEstimated::Given(sigma)) = self.process_sigma { Some(sigma.0) } else { None }
    }

    fn check(&self) -> Checked<()> {
        Err(match () {
            () if self.b_msy_over_k.is_some() && matches!(self.shape, Shape::Schaefer | Shape::Fox) => {
                Problem::no_effect(
                    "b_msy_over_k",
                    "only the shapes \"pella-tomlinson\" and \"estimate\" use it",
                )
            }
            () if self.priors.m.is_some() && self.shape != Shape::Estimate => {
                Problem::no_effect("m", "the shape is not estimated").at("priors")
            }
            () if self.priors.m.is_some() && self.b_msy_over_k.is_some() => {
                Problem::no_effect("b_msy_over_k", "`priors.m` takes its place")
            }
            () if self.priors.process_precision.is_some() && self.fixed_process_sigma().is_some() => {
                Problem::no_effect("process_precision", "`process_sigma` is fixed").at("priors")
            }
            () if self.catch_sigma.is_some() && self.catch_error == CatchError::None => {
                Problem::no_effect("catch_sigma", "the catch is exact")
            }
            () => return Ok(()),
        })
    }

    /// Checks the settings that depend on `m`, which is the fixed shape or the median of its prior.
    fn check_shape(&self, m: f64) -> Checked<()> {
        if (m - 1.0).abs() < 1e-4 {
            return Err(Problem::new(
                "the fit starts from the median of this prior, but the production curve is undefined at m = 1",
                "to centre the prior on the Fox model, give a median of 1.001",
            )
            .under(&["priors", "m"]));
        }
        if self.depletion_limit.is_some_and(|limit| limit.0 >= relative_b_msy(m)) {
            return Err(Problem::new(
                "this limit is not below B_MSY / K, so it would change the reference points",
                format!("give a value below {:.3}", relative_b_msy(m)),
            )
            .at("depletion_limit"));
        }
        Ok(())
    }

    /// Returns the stock's parameters, in the order of their slots.
    fn stock_parameters(&self, data: &Data) -> Checked<Vec<Declared>> {
        let estimated = |name: &'static str, prior: Distribution| Declared {
            parameter: if matches!(prior, Distribution::Beta { .. }) {
                Parameter::share(name)
            } else {
                Parameter::new(name, UNBOUNDED)
            },
            prior: Some(prior),
        };
        let fixed = |name: &'static str, value: f64| Declared {
            parameter: Parameter::new(name, UNBOUNDED).with_role(Role::Fixed(ln(value))),
            prior: None,
        };
        Ok(vec![
            estimated("r", self.priors.r()?),
            estimated("k", self.priors.k(data)?),
            estimated("initial_depletion", self.priors.initial_depletion()?),
            if self.shape == Shape::Estimate {
                estimated("m", self.priors.shape(self.m())?)
            } else {
                fixed("m", self.m())
            },
            self.fixed_process_sigma()
                .map_or(estimated("process_sigma", self.priors.process_sigma()), |sigma| {
                    fixed("process_sigma", sigma)
                }),
        ])
    }

    fn soft_bounds(&self, data: &Data) -> Checked<Option<SoftBounds>> {
        let given = match self.soft_bounds {
            Some(SoftBoundSettings::Off) => return Ok(None),
            Some(SoftBoundSettings::Given(given)) => given,
            None => GivenBounds::default(),
        };
        let range = |key: &str, given: Option<[NonNegative; 2]>, default: [f64; 2]| match given {
            Some([lower, upper]) if lower.0 >= upper.0 => {
                Err(Problem::new("the lower bound is not below the upper one", "give [lower, upper]").at(key))
            }
            _ => Ok(given.map_or(default, |ends| ends.map(|end| end.0))),
        };
        let mean_catch = Some(mean(&data.catch)).filter(|&catch| catch > 0.0);
        Ok(Some(SoftBounds {
            depletion: range("depletion", given.depletion, [0.02, 1.3])?,
            k: range(
                "k",
                given.k,
                mean_catch.map_or(UNBOUNDED, |catch| RELATIVE_K_BOUNDS.map(|bound| bound * catch)),
            )?,
            process_sigma: given.process_sigma.map_or(0.2, |sigma| sigma.0),
            extra_sigma: given.extra_sigma.map_or(1.0, |sigma| sigma.0),
        }))
    }
}
