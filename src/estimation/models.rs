//! The estimation models that an estimator can name in `model`.

use super::estimator::{Estimator, ModelSettings};
use crate::data::Data;
use crate::noise::ErrorSettings;
use crate::problem::{Checked, Problem};
use crate::registry::registry;
use crate::units::Year;
use schemars::JsonSchema;
use serde::Deserialize;

registry! {
    #[derive(Clone, Debug, Deserialize, JsonSchema)]
    #[serde(tag = "model", rename_all = "kebab-case")]
    pub enum Model: ModelSettings {
        /// A surplus production model, fitted to abundance indices.
        Production(super::production::Settings),
        /// SPiCT, a state-space production model in continuous time, in which F follows a random walk.
        Spict(super::spict::Settings),
        /// JABBA, a Bayesian state-space production model in yearly steps.
        Jabba(super::jabba::Settings),
        /// A surplus production model with process error only, fitted by regression. It treats the index as exact.
        ProcessError(super::regression::ProcessErrorSettings),
        /// A regression of catch per unit effort on effort that assumes equilibrium in every year. For comparison only.
        Equilibrium(super::regression::EquilibriumSettings),
        /// Virtual population analysis of the catch at age.
        Vpa(super::cohort::VpaSettings),
        /// A separable cohort model, in which F is the product of a selectivity at age and a year effect.
        Separable(super::cohort::SeparableSettings),
        /// SAM, a state-space model of the catch at age and surveys, in which F follows a random walk.
        Sam(super::sam::Settings),
        /// A model structured by age and length, fitted to length samples.
        AgeLength(super::age_length::Settings),
        /// A shortcut assessment: the true stock with an error applied, and no fit.
        Shortcut(ShortcutSettings),
        /// An example of a Schaefer model with a known r.
        #[cfg(test)]
        KnownGrowth(super::example::Settings),
    }
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct ShortcutSettings {
    /// The error in the biomass. The reference points are the true ones.
    pub errors: ErrorSettings,
}

impl ModelSettings for ShortcutSettings {
    fn estimator(&self, _: &Data, _: Year) -> Checked<Box<dyn Estimator>> {
        Err(Problem::new("a shortcut is never fitted", "name another `model`"))
    }
}
