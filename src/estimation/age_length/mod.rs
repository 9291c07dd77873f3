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
    Contradiction, Disturbances, Dynamics, Estimate, Estimator, Freedom, Likelihood, Nature, Parameter,
    Quantities, Relation, Squares,
};
use crate::data::{Age, Data, Observations, Seen};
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
    fn nature(&self) -> Nature {
        Nature { fresh_starts: 0, is_dear: true, reads_samples: true, ..Nature::of_spawners() }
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

    fn likelihood<'a>(&'a self, seen: Seen<'a>, freedom: Freedom) -> Box<dyn Likelihood + 'a> {
        Box::new(SumOfSquares::new(self, seen, freedom))
    }

    fn squares(&self, seen: Seen, at: &[Lanes]) -> Vec<Squares> {
        SumOfSquares::new(self, seen, Freedom::Searched).squares(at)
    }

    fn quantities(&self, seen: Seen, at: &[Lanes]) -> Quantities {
        Reconstruction::new(self, seen, at).quantities()
    }

    fn residuals(&self, seen: Seen, at: &[Lanes]) -> Vec<Residuals> {
        outputs::residuals(self, seen, at)
    }

    fn compositions(&self, seen: Seen, at: &[Lanes]) -> Vec<FittedShare> {
        outputs::compositions(self, seen, at)
    }

    fn simulate(&self, seen: Seen, at: &[Lanes], errors: &Disturbances) -> Observations {
        errors.refill(self, seen, at)
    }

    fn relations(&self, seen: Seen, at: &[Lanes]) -> Vec<Relation> {
        Reconstruction::new(self, seen, at).relations()
    }

    fn caveats(&self, seen: Seen, at: &[Lanes]) -> Vec<String> {
        Reconstruction::new(self, seen, at).caveats()
    }

    fn contradiction(&self, seen: Seen, at: &[Lanes]) -> Option<Contradiction> {
        let has_held_curve = self.assumptions.holds_the_shape();
        has_held_curve.then(|| Reconstruction::new(self, seen, at).productivity.contradiction())?
    }

    fn dynamics(&self) -> Option<&dyn Dynamics> {
        Some(self)
    }
}

impl Dynamics for AgeLength {
    fn assess(&self, seen: Seen, at: &[Lanes]) -> Estimate {
        Reconstruction::new(self, seen, at).estimate()
    }

    fn population(&self, seen: Seen, at: &[Lanes]) -> Population {
        Reconstruction::new(self, seen, at).population()
    }

    fn process_residuals(&self, seen: Seen, at: &[Lanes]) -> Option<Residuals> {
        let first = seen.first_year() + *self.structure.frame.ages.start() as i32;
        Some(Reconstruction::new(self, seen, at).productivity.residuals(first))
    }
}
