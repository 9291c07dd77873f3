//! The scenario's settings for an estimator.

use super::optimiser::Optimiser;
use super::reweighting::ReweightingSettings;
use super::{Estimator, Reweighting, age_length, cohort, production, regression};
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

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(tag = "model", rename_all = "kebab-case")]
enum Model {
    /// A surplus production model, fitted to abundance indices.
    Production(Box<production::Settings>),
    /// A surplus production model with process error only, fitted by regression. It treats the index as exact.
    ProcessError(regression::Settings),
    /// A regression of catch per unit effort on effort that assumes equilibrium in every year. For comparison only.
    Equilibrium(regression::Settings),
    /// Virtual population analysis of the catch at age.
    Vpa(Box<cohort::VpaSettings>),
    /// A separable cohort model, in which F is the product of a selectivity at age and a year effect.
    Separable(Box<cohort::SeparableSettings>),
    /// A model structured by age and length, fitted to length samples.
    AgeLength(Box<age_length::Settings>),
    /// A shortcut assessment: the true stock with an error applied, and no fit.
    Shortcut {
        /// The error in the biomass. The reference points are the true ones.
        errors: ErrorSettings,
    },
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

    /// Reads the data tables that the settings name.
    pub fn load(&mut self, key: &[&str], reader: &mut Reader) -> Result<()> {
        match &mut self.model {
            Model::Vpa(settings) => settings.common.biology.load(key, reader),
            Model::Separable(settings) => settings.common.biology.load(key, reader),
            Model::AgeLength(settings) => settings.structure.load(key, reader),
            _ => Ok(()),
        }
    }

    /// Builds and validates the estimator, without fitting it. `until` is the year after the last year of data
    /// that the estimator may be fitted to.
    pub fn build(&self, data: &Data, until: Year) -> Checked<Declared> {
        let unfitted = matches!(self.model, Model::Shortcut { .. }) || data.catch.is_empty();
        if unfitted && self.optimiser.is_some() {
            return Err(Problem::no_effect("optimiser", "this estimator is not fitted to recorded data"));
        }
        let model = match &self.model {
            Model::Shortcut { .. } if self.peels.is_some() || self.reweighting.is_some() => {
                return Err(Problem::no_effect(
                    if self.peels.is_some() { "peels" } else { "reweighting" },
                    "a shortcut is never fitted",
                ));
            }
            Model::Shortcut { errors } => return Ok(Declared::Shortcut(errors.clone())),
            _ => self.model(data, until)?,
        };
        if self.peels.is_some() && (unfitted || model.dynamics().is_none()) {
            return Err(Problem::no_effect("peels", "this estimator gives no history of the stock"));
        }
        if model.capabilities().reads_samples && until > data.next_year() {
            return Err(Problem::new(
                "a procedure cannot use this model, because the closed loop draws no samples of lengths",
                "use this model as an operating model, and give the procedure another estimator or an index-based rule",
            ));
        }
        if let Some(reweighting) = &self.reweighting {
            reweighting.build(&*model, data).under(&["reweighting"])?;
        }
        Ok(Declared::Model(model.into()))
    }

    /// Runs the iterative reweighting on the recorded data. Returns `None` if the estimator has no `reweighting`.
    pub fn reweight(&self, data: &Data, until: Year) -> Checked<Option<Reweighted>> {
        let Some(settings) = &self.reweighting else { return Ok(None) };
        let mut model = self.model(data, until)?;
        let reweighting = settings.apply(&mut *model, data).under(&["reweighting"])?;
        Ok(Some(Reweighted { estimator: model.into(), reweighting }))
    }

    fn model(&self, data: &Data, until: Year) -> Checked<Box<dyn Estimator>> {
        Ok(match &self.model {
            Model::Production(settings) => Box::new(settings.build(data)?),
            Model::ProcessError(settings) => Box::new(settings.process_error(data)?),
            Model::Equilibrium(settings) => Box::new(settings.equilibrium(data)?),
            Model::Vpa(settings) => Box::new(settings.build(data, until)?),
            Model::Separable(settings) => Box::new(settings.build(data, until)?),
            Model::AgeLength(settings) => Box::new(settings.build(data)?),
            Model::Shortcut { .. } => {
                return Err(Problem::new("a shortcut is never fitted", "name another `model`"));
            }
        })
    }
}

/// An estimator whose sigmas are fixed at the results of an iterative reweighting.
#[derive(Clone)]
pub struct Reweighted {
    pub estimator: Arc<dyn Estimator>,
    pub reweighting: Reweighting,
}
