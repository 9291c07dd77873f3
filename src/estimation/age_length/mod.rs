//! An age–length structured model, fitted to composition samples and to survey indices by length group
//! (Elvarsson et al. 2014).

mod components;
mod likelihood;
mod outputs;
mod settings;
mod state;
mod sums;

pub use components::FittedShare;
pub use settings::Settings;

use super::productivity::{Assumptions, FEWEST_PAIRS};
use super::{
    Capabilities, Contradiction, Dynamics, Estimate, Estimator, Freedom, Likelihood, Parameter, Quantities,
    Relation, SimulatedErrors, Squares,
};
use crate::data::{Age, AvailableData, Data, Observations};
use crate::math::Lanes;
use crate::noise::Residuals;
use crate::population::Population;
use crate::population::length::{LengthDynamics, LengthParameters, Logistic, Structure};
use crate::problem::Problem;
use components::{Composition, GroupIndex};
use likelihood::SumOfSquares;
use outputs::Reconstruction;
use std::sync::Arc;

/// The positions of the leading parameters in the parameter vector, where each is stored as its logarithm.
/// `settings::leading_parameters` declares them in this order.
mod slots {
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
    parameters: Vec<Parameter>,
    structure: Arc<Structure>,
    compositions: Vec<Composition>,
    indices: Vec<GroupIndex>,
    /// The slot of the initial numbers at the second age. The older ages follow it.
    initial_numbers: usize,
    /// The slot of the first year's recruitment. The later years follow it, and are the last parameters.
    recruits: usize,
    /// The starting values of the leading parameters, as logarithms by slot, derived from the samples.
    starting_values: Vec<f64>,
    assumptions: Assumptions,
    /// The youngest age in `older_biomass`.
    biomass_age: Age,
}

impl AgeLength {
    /// Returns the population dynamics at the parameter vector `at`.
    fn length_dynamics(&self, at: &[Lanes]) -> LengthDynamics {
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

    fn fewest_years(&self) -> usize {
        FEWEST_PAIRS + *self.structure.frame.ages.start() as usize
    }
}

impl Estimator for AgeLength {
    fn capabilities(&self) -> Capabilities {
        Capabilities { fresh_starts: 0, is_expensive: true, reads_samples: true, ..Capabilities::of_ssb() }
    }

    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn parameters_mut(&mut self) -> &mut [Parameter] {
        &mut self.parameters
    }

    fn indices(&self) -> Vec<usize> {
        self.indices.iter().map(|index| index.place).collect()
    }

    fn shortage(&self, data: &Data) -> Option<Problem> {
        let enough = data.catch.len() >= self.fewest_years() && data.catch.iter().any(|&catch| catch > 0.0);
        (!enough).then(|| {
            Problem::new(
                format!("the age-length model needs {} years of landings", self.fewest_years()),
                "give more years",
            )
        })
    }

    fn likelihood<'a>(&'a self, available: AvailableData<'a>, freedom: Freedom) -> Box<dyn Likelihood + 'a> {
        Box::new(SumOfSquares::new(self, available, freedom))
    }

    fn squares(&self, available: AvailableData, at: &[Lanes]) -> Vec<Squares> {
        SumOfSquares::new(self, available, Freedom::Searched).squares(at)
    }

    fn quantities(&self, available: AvailableData, at: &[Lanes]) -> Quantities {
        Reconstruction::new(self, available, at).quantities()
    }

    fn residuals(&self, available: AvailableData, at: &[Lanes]) -> Vec<Residuals> {
        outputs::residuals(self, available, at)
    }

    fn compositions(&self, available: AvailableData, at: &[Lanes]) -> Vec<FittedShare> {
        outputs::compositions(self, available, at)
    }

    fn simulate(&self, available: AvailableData, at: &[Lanes], errors: &SimulatedErrors) -> Observations {
        errors.refill(self, available, at)
    }

    fn relations(&self, available: AvailableData, at: &[Lanes]) -> Vec<Relation> {
        Reconstruction::new(self, available, at).relations()
    }

    fn caveats(&self, available: AvailableData, at: &[Lanes]) -> Vec<String> {
        Reconstruction::new(self, available, at).caveats()
    }

    fn contradiction(&self, available: AvailableData, at: &[Lanes]) -> Option<Contradiction> {
        let has_fixed_curve = self.assumptions.holds_the_shape();
        has_fixed_curve.then(|| Reconstruction::new(self, available, at).productivity.contradiction())?
    }

    fn dynamics(&self) -> Option<&dyn Dynamics> {
        Some(self)
    }
}

impl Dynamics for AgeLength {
    fn assess(&self, available: AvailableData, at: &[Lanes]) -> Estimate {
        Reconstruction::new(self, available, at).estimate()
    }

    fn population(&self, available: AvailableData, at: &[Lanes]) -> Population {
        Reconstruction::new(self, available, at).population()
    }

    fn process_residuals(&self, available: AvailableData, at: &[Lanes]) -> Option<Residuals> {
        let first = available.first_year() + *self.structure.frame.ages.start() as i32;
        Some(Reconstruction::new(self, available, at).productivity.residuals(first))
    }
}
