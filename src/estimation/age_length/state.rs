//! The forward run of the stock through the recorded years, one time step at a time.

use super::model::{AgeLength, TimeStep, slots};
use crate::data::AvailableData;
use crate::math::Lanes;
use crate::population::length::{Equilibrium, LengthDynamics, StepCatch};
use crate::units::Year;
use std::rc::Rc;

/// The state of the stock during a forward run at the parameter vector `at`.
#[derive(Clone)]
pub struct ModelState {
    pub dynamics: Rc<LengthDynamics>,
    pub at: Vec<Lanes>,
    pub numbers: Vec<Lanes>,
    survival: Vec<Lanes>,
}

impl AgeLength {
    pub fn time_steps(&self, available: AvailableData) -> impl Iterator<Item = TimeStep> {
        (available.first_year()..available.next_year())
            .flat_map(|year| (0..self.structure.frame.steps).map(move |step| TimeStep { year, step }))
    }

    pub fn recruits_slot(&self, year: Year) -> usize {
        self.recruits + (year - self.structure.first_year) as usize
    }

    /// Runs the stock through the recorded years and returns its final state. `visit` is called with the
    /// state at the start of each time step and that step's catch.
    pub fn run_forward(
        &self,
        available: AvailableData,
        at: &[Lanes],
        mut visit: impl FnMut(TimeStep, &ModelState, &StepCatch),
    ) -> ModelState {
        let mut state = ModelState::new(self, at.to_vec());
        for time in self.time_steps(available) {
            let step_catch = state.begin_step(self, available, time);
            visit(time, &state, &step_catch);
            state.end_step(time, &step_catch);
        }
        state
    }
}

impl ModelState {
    pub fn new(model: &AgeLength, at: Vec<Lanes>) -> Self {
        let dynamics = model.length_dynamics(&at);
        // Each age starts with its equilibrium length distribution at the initial F.
        let mut numbers =
            Equilibrium(&dynamics, model.structure.first_year).numbers(at[slots::INITIAL_F].fast_exp());
        for (cohort, at) in
            numbers.chunks_mut(dynamics.cohort_size()).skip(1).zip(&at[model.initial_numbers..])
        {
            let scale = at.fast_exp() / cohort.iter().copied().sum::<Lanes>();
            cohort.iter_mut().for_each(|cell| *cell *= scale);
        }
        Self { numbers, dynamics: Rc::new(dynamics), at, survival: Vec::new() }
    }

    /// Adds the recruits in the first time step of a year, and returns the step's catch.
    pub fn begin_step(
        &mut self,
        model: &AgeLength,
        available: AvailableData,
        TimeStep { year, step }: TimeStep,
    ) -> StepCatch {
        if step == 0 {
            self.dynamics.recruit(&mut self.numbers, self.at[model.recruits_slot(year)].fast_exp());
            self.survival = self.dynamics.survival(year);
        }
        // The samples of a simulated year say how its landings were divided among the time steps.
        let seasons = &model.structure.seasons;
        let recorded = seasons[((year - model.structure.first_year) as usize).min(seasons.len() - 1)][step];
        let sample = available.samples().iter().rfind(|sample| sample.occasion.year == year);
        let share =
            sample.and_then(|sample| sample.landings_shares.get(step).copied()).unwrap_or(recorded.into());
        self.dynamics.land(&self.numbers, available.catch_in(year) * share)
    }

    /// Applies the step's mortality, growth and maturation, and ages the fish at the end of the year.
    pub fn end_step(&mut self, time: TimeStep, step_catch: &StepCatch) {
        self.dynamics.step_all_cohorts(&mut self.numbers, &step_catch.harvest_rates, &self.survival);
        if time.step + 1 == self.dynamics.frame().steps {
            self.dynamics.age(&mut self.numbers);
        }
    }
}
