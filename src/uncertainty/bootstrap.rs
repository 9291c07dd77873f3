//! The conditional bootstrap: each index is simulated from its fitted values and an error structure, and the
//! model is refitted (Haddon 2011, 11.6.2).
//!
//! Resampled residuals give the residual bootstrap, and the other error structures give a parametric
//! bootstrap.

use super::refits::{Resampled, Resampler};
use super::request::FitContext;
use crate::estimation::{SeriesErrors, SimulatedErrors};
use crate::math::{Batch, Lanes};
use crate::noise::{Centre, ErrorSettings, Noise, Residuals, Target};
use crate::problem::{Checked, Problem, Under};
use crate::units::counted;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Settings {
    #[serde(flatten)]
    pub refits: super::refits::Settings,
    /// One error structure for every index, or one for each index by name. By default the Pearson residuals
    /// are resampled; with equal weights they are the ordinary residuals.
    errors: Option<Errors>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
enum Errors {
    Shared(ErrorSettings),
    ByIndex(IndexMap<String, ErrorSettings>),
}

pub struct Bootstrap {
    /// The error structure of each fitted series, with the series' position in the fit's residuals.
    noises: Vec<(usize, Noise)>,
}

impl Settings {
    pub fn build(&self, subject: FitContext) -> Checked<Bootstrap> {
        if subject.fit.estimator.length_samples().is_some() {
            return Err(Problem::new(
                "length samples cannot be simulated from residuals, so this bootstrap would leave out most of the error",
                "use `method = \"block-bootstrap\"`",
            )
            .at("method"));
        }
        if subject.fit.estimator.simulator().is_none() {
            let problem = Problem::new(
                "this estimator cannot simulate data from its fit",
                "use `method = \"hessian\"` or `\"mcmc\"`",
            );
            return Err(problem.at("method"));
        }
        let noises = self.noises(subject)?;
        if self.refits.inputs.is_empty() && noises.iter().all(|(_, noise)| noise.is_deterministic()) {
            return Err(Problem::new(
                "the errors have zero variance and no inputs are drawn, so every refit would be the same",
                "give the errors a `sigma` above zero, or draw some `inputs`",
            )
            .at("errors"));
        }
        Ok(Bootstrap { noises })
    }

    fn noises(&self, FitContext { fit, data, .. }: FitContext) -> Checked<Vec<(usize, Noise)>> {
        let (sources, errors) =
            (fit.sources(data), self.errors.clone().unwrap_or(Errors::Shared(ErrorSettings::pearson())));
        if let Errors::ByIndex(by_index) = &errors
            && let Some(unknown_name) =
                by_index.keys().find(|&name| sources.iter().all(|(source, _)| source != name))
        {
            return Err(Problem::unknown(
                "fitted source",
                unknown_name,
                sources.iter().map(|(name, _)| name),
            )
            .under(&["errors", unknown_name]));
        }
        if sources.is_empty() && self.errors.is_some() {
            return Err(Problem::no_effect("errors", "this estimator fits no series"));
        }
        let noise = |(position, residuals): (usize, &Residuals)| {
            let name = data.indices[residuals.index].name.as_str();
            let (settings, key) = match &errors {
                Errors::Shared(settings) => (settings, vec!["errors"]),
                Errors::ByIndex(by_index) => {
                    let missing = || {
                        Problem::new(
                            format!("`{name}` is fitted, but has no error structure here"),
                            format!("add `errors.{name}`"),
                        )
                        .at("errors")
                    };
                    (by_index.get(name).ok_or_else(missing)?, vec!["errors", name])
                }
            };
            if settings.bias.is_some() {
                return Err(Problem::no_effect("bias", "it would only rescale q").under(&key));
            }
            let (weights, pooled) = (
                residuals.by_year(|point| point.weight),
                sources.iter().find(|(source, _)| *source == name).map(|(_, pooled)| pooled),
            );
            let target = Target {
                age: None,
                first_year: residuals.first_year(),
                weights: &weights,
                residuals: Some(residuals),
                pooled,
                default_centre: Centre::Median,
            };
            Ok((position, settings.build(&target).under(&key)?))
        };
        fit.residuals.iter().enumerate().map(noise).collect()
    }
}

impl Resampler for Bootstrap {
    fn describe(&self, refits: usize) -> String {
        format!("a bootstrap of {} refits", counted(refits))
    }

    fn resample(&self, FitContext { fit, data, recorded, .. }: FitContext, batch: Batch) -> Resampled {
        let draw = |(position, noise): &(usize, Noise)| {
            let residuals = &fit.residuals[*position];
            SeriesErrors {
                index: residuals.index,
                first_year: residuals.first_year(),
                deviations: noise.draw(batch.streams(&data.purpose("bootstrap", residuals.index))),
            }
        };
        let errors = SimulatedErrors(self.noises.iter().map(draw).collect());
        Resampled {
            observations: fit.estimator.simulator().map_or_else(
                || recorded.clone(),
                |model| model.simulate(recorded.all(), &fit.solution.at, &errors),
            ),
            lost_samples: Lanes::ZERO,
        }
    }

    fn warnings(&self, lost: usize) -> Vec<String> {
        Vec::from_iter((lost > 0).then(|| format!("{} simulated index values were zero or less, and were left out of their refits. A lognormal error avoids this.", counted(lost))))
    }
}
