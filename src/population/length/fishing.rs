//! The catch of an age–length structured stock in one time step.

use super::dynamics::{LengthDynamics, MAX_HARVEST_RATE};
use crate::math::Lanes;

/// The way in which a year's fishing is specified.
#[derive(Clone, Copy)]
pub enum Fishing<'a> {
    /// The year's catch in weight, and the share of it taken in each time step.
    Landings(Lanes, &'a [f64]),
    /// A constant fishing mortality on fully selected fish.
    Rate(Lanes),
}

/// The outcome of fishing in one time step.
pub struct StepCatch {
    /// The harvest rate in each length bin.
    pub harvest_rates: Vec<Lanes>,
    pub catch: Lanes,
    /// The landings that could not be taken.
    pub shortfall: Lanes,
    /// The fishing mortality in this time step on fish of suitability 1: −ln(1 − harvest rate).
    pub f: Lanes,
}

impl LengthDynamics {
    /// Returns the outcome of fishing in one time step. Landings are divided among the cells in proportion to
    /// suitability × numbers × weight.
    pub fn step_catch(&self, numbers: &[Lanes], fishing: Fishing, step: usize) -> StepCatch {
        match fishing {
            Fishing::Landings(catch, shares) => self.land(numbers, catch * shares[step]),
            Fishing::Rate(f) => self.harvest(numbers, self.step_harvest_rate(f), Lanes::ZERO),
        }
    }

    /// Returns the outcome of landing the weight `target` in one time step.
    pub fn land(&self, numbers: &[Lanes], target: Lanes) -> StepCatch {
        self.harvest(
            numbers,
            target / self.selected_biomass(numbers, &self.suitability[0]).max(1e-300),
            target,
        )
    }

    fn harvest(&self, numbers: &[Lanes], rate: Lanes, target: Lanes) -> StepCatch {
        let (harvest_rates, capped) = (self.harvest_rates_at_length(rate), rate.above(MAX_HARVEST_RATE));
        let is_taken_in_full = !capped & target.above(0.0);
        let catch = if (!is_taken_in_full).any() {
            is_taken_in_full.select(target, self.selected_biomass(numbers, &harvest_rates))
        } else {
            target
        };
        StepCatch {
            harvest_rates,
            catch,
            shortfall: (target - catch).max(0.0),
            f: -(1.0 - rate.min(MAX_HARVEST_RATE)).fast_ln(),
        }
    }
}
