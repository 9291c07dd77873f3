//! The scenario's settings for an estimator.

use super::estimator::Estimator;
use super::models::Model;
use super::optimiser::Optimiser;
use super::reweighting::{Reweighting, ReweightingSettings};
use crate::data::{Data, Reader};
use crate::error::Result;
use crate::noise::ErrorSettings;
use crate::problem::{Checked, Problem, Under};
use crate::units::Year;
use schemars::JsonSchema;
use serde::Deserialize;
use std::sync::Arc;

/// An estimation model.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct EstimatorSettings {
    #[serde(flatten)]
    model: Model,
    /// An additional search method for the fit to the recorded data. The best optimum from any method is kept.
    pub optimiser: Option<Optimiser>,
    /// The number of years that are removed, one at a time, for the retrospective analysis and the hindcast. By default 5, where the data allow.
    #[schemars(range(min = 0, max = 50))]
    pub peels: Option<Year>,
    /// Estimates the weights of the data sources by iterative reweighting.
    reweighting: Option<ReweightingSettings>,
}

/// The estimator that an `[estimators.NAME]` table declares.
#[derive(Clone)]
pub enum Declared {
    Model(Arc<dyn Estimator>),
    Shortcut(ErrorSettings),
}

impl EstimatorSettings {
    pub fn ignores_time(&self) -> bool {
        matches!(self.model, Model::Equilibrium(_))
    }

    /// Returns whether the model can fit a survey's recruits in the year after the last catch.
    pub fn fits_next_recruits(&self) -> bool {
        matches!(self.model, Model::Sam(_))
    }

    /// Reads the data tables that the settings name.
    pub fn load(&mut self, key: &[&str], reader: &mut Reader) -> Result<()> {
        match &mut self.model {
            Model::Shortcut(shortcut) => shortcut.errors.load(&[key, &["errors"]].concat(), reader),
            model => model.settings_mut().load(key, reader),
        }
    }

    /// Builds and validates the estimator, without fitting it. `until` is the year after the last year of data
    /// that the estimator may be fitted to.
    pub fn build(&self, data: &Data, until: Year) -> Checked<Declared> {
        let unfitted = matches!(self.model, Model::Shortcut(_)) || data.catch.is_empty();
        if unfitted && self.optimiser.is_some() {
            return Err(Problem::no_effect("optimiser", "this estimator is not fitted to recorded data"));
        }
        let model = match &self.model {
            Model::Shortcut(_) if self.peels.is_some() || self.reweighting.is_some() => {
                return Err(Problem::no_effect(
                    if self.peels.is_some() { "peels" } else { "reweighting" },
                    "a shortcut is never fitted",
                ));
            }
            Model::Shortcut(shortcut) => return Ok(Declared::Shortcut(shortcut.errors.clone())),
            _ => self.model.settings().estimator(data, until)?,
        };
        if self.peels.is_some() && (unfitted || model.dynamics().is_none()) {
            return Err(Problem::no_effect("peels", "this estimator gives no history of the stock"));
        }
        if self.optimiser.is_some() && model.likelihood_model().is_none() {
            return Err(Problem::no_effect("optimiser", "this estimator has no likelihood to search"));
        }
        if let Some(reweighting) = &self.reweighting {
            reweighting.build(&*model, data).under(&["reweighting"])?;
        }
        Ok(Declared::Model(model.into()))
    }

    /// Runs the iterative reweighting on the recorded data. Returns `None` if the estimator has no `reweighting`.
    pub fn reweight(&self, data: &Data, until: Year) -> Checked<Option<Reweighted>> {
        let Some(settings) = &self.reweighting else { return Ok(None) };
        let mut model = self.model.settings().estimator(data, until)?;
        let reweighting = settings.apply(&mut *model, data).under(&["reweighting"])?;
        Ok(Some(Reweighted { estimator: model.into(), reweighting }))
    }
}

/// An estimator whose sigmas are fixed at the results of an iterative reweighting.
#[derive(Clone)]
pub struct Reweighted {
    pub estimator: Arc<dyn Estimator>,
    pub reweighting: Reweighting,
}
