//! The structure of the age–length estimator: its parameters and its likelihood components.

use crate::data::Age;
use crate::estimation::parameter::Parameter;
use crate::estimation::productivity::{Assumptions, FEWEST_PAIRS};
use crate::math::Lanes;
use crate::population::length::{LengthDynamics, LengthParameters, Logistic, Structure};
use crate::units::Year;
use schemars::JsonSchema;
use serde::Deserialize;
use std::sync::Arc;

/// The positions of the leading parameters in the parameter vector, where each is stored as its logarithm.
/// `settings::leading_parameters` declares them in this order.
pub mod slots {
    pub const L_INF: usize = 0;
    pub const GROWTH_RATE: usize = 1;
    pub const BETA: usize = 2;
    pub const RECRUIT_LENGTH: usize = 3;
    pub const RECRUIT_SD: usize = 4;
    pub const MATURATION_L50: usize = 5;
    pub const MATURATION_SLOPE: usize = 6;
    pub const M_MULTIPLIER: usize = 7;
    pub const INITIAL_F: usize = 8;
    /// The start of the suitability parameters: an l50 and then a slope for each fleet.
    pub const SUITABILITY: usize = 9;
}

pub struct AgeLength {
    pub parameters: Vec<Parameter>,
    pub structure: Arc<Structure>,
    pub compositions: Vec<Composition>,
    pub indices: Vec<GroupIndex>,
    /// The slot of the initial numbers at the second age. The older ages follow it.
    pub initial_numbers: usize,
    /// The slot of the first year's recruitment. The later years follow it, and are the last parameters.
    pub recruits: usize,
    /// The starting values of the leading parameters, as logarithms by slot, derived from the samples.
    pub starting_values: Vec<f64>,
    pub assumptions: Assumptions,
    /// The youngest age in `older_biomass`.
    pub biomass_age: Age,
}

impl AgeLength {
    /// Returns the population dynamics at the parameter vector `at`.
    pub fn length_dynamics(&self, at: &[Lanes]) -> LengthDynamics {
        let value = |slot: usize| at[slot].fast_exp();
        let suitability = |slot: usize| Logistic { l50: value(slot), slope: value(slot + 1) };
        let parameters = LengthParameters {
            l_inf: value(slots::L_INF),
            growth_rate: value(slots::GROWTH_RATE),
            beta: value(slots::BETA),
            recruit_length: value(slots::RECRUIT_LENGTH),
            recruit_sd: value(slots::RECRUIT_SD),
            maturation: Logistic { l50: value(slots::MATURATION_L50), slope: value(slots::MATURATION_SLOPE) },
            m_multiplier: value(slots::M_MULTIPLIER),
            suitability: (slots::SUITABILITY..self.initial_numbers).step_by(2).map(suitability).collect(),
        };
        LengthDynamics::new(&self.structure, &parameters)
    }

    pub fn fewest_years(&self) -> usize {
        FEWEST_PAIRS + *self.structure.frame.ages.start() as usize
    }
}

/// A kind of composition computed from a fleet's samples.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum View {
    /// The proportions at length of the measured fish.
    Lengths,
    /// The proportions by age and length of the aged fish.
    AgeLengths,
    /// The proportions by maturity and length of the fish examined for maturity.
    Maturity,
    /// The proportions at age of the measured fish, from the age-length key.
    Ages,
    /// The mean length at age of the measured fish, from the age-length key.
    MeanLengths,
}

pub struct Composition {
    pub fleet: usize,
    pub view: View,
    /// The slot of the composition's ln sigma.
    pub sigma: usize,
}

/// A survey index of one length group, with the slots of its parameters.
pub struct GroupIndex {
    /// The position of the index in `Data::indices`.
    pub place: usize,
    pub fleet: usize,
    pub step: usize,
    pub bins: [usize; 2],
    pub q: usize,
    pub power: usize,
    pub sigma: usize,
}

/// A time step of a recorded year.
#[derive(Clone, Copy, PartialEq)]
pub struct TimeStep {
    pub year: Year,
    pub step: usize,
}
