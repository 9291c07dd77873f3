//! A model by age and length, fitted to samples and to indices by length group (Elvarsson et al. 2014).

mod components;
mod likelihood;
mod outputs;
mod run;
mod settings;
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
use crate::population::length::{Life, Logistic, Structure, Traits};
use crate::problem::Problem;
use components::{Composition, GroupIndex};
use likelihood::SumOfSquares;
use outputs::Reconstruction;
use std::sync::Arc;

/// The slot of the first fleet's l50. Those of the other traits come before it, as in `AgeLength::life`.
const FLEETS: usize = 9;
const INITIAL_F: usize = 8;

pub struct AgeLength {
    parameters: Vec<Parameter>,
    structure: Arc<Structure>,
    compositions: Vec<Composition>,
    indices: Vec<GroupIndex>,
    /// The slot of the first year's numbers at the second age.
    initial: usize,
    /// The slot of the first year's recruits. Those of the later years end the parameters.
    recruits: usize,
    /// The logarithms of traits that the data suggest, by slot.
    rough: Vec<f64>,
    assumptions: Assumptions,
    /// The youngest age in `older_biomass`.
    biomass_age: Age,
}

impl AgeLength {
    fn life(&self, at: &[Lanes]) -> Life {
        let value = |slot: usize| at[slot].fast_exp();
        let curve = |slot: usize| Logistic { l50: value(slot), slope: value(slot + 1) };
        let traits = Traits {
            l_inf: value(0),
            growth_rate: value(1),
            beta: value(2),
            recruit_length: value(3),
            recruit_sd: value(4),
            maturation: curve(5),
            mortality: value(7),
            suitability: (FLEETS..self.initial).step_by(2).map(curve).collect(),
        };
        Life::new(&self.structure, &traits)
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
            Problem::new(format!("it needs {} years of landings", self.fewest_years()), "give more years")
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
        let has_held_curve = self.assumptions.holds_the_shape();
        has_held_curve.then(|| Reconstruction::new(self, available, at).productivity.contradiction())?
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
