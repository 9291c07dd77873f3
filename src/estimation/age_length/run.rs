//! The stock of one set of parameters, taken through the recorded years step by step.

use super::{AgeLength, INITIAL_F};
use crate::data::AvailableData;
use crate::math::Lanes;
use crate::population::length::{Equilibrium, Fishing, Haul, Life};
use crate::units::Year;
use std::rc::Rc;

#[derive(Clone)]
pub struct Run {
    pub life: Rc<Life>,
    pub at: Vec<Lanes>,
    pub numbers: Vec<Lanes>,
    survival: Vec<Lanes>,
}

/// A step of a recorded year.
#[derive(Clone, Copy, PartialEq)]
pub struct Moment {
    pub year: Year,
    pub step: usize,
}

impl AgeLength {
    pub fn moments(&self, available: AvailableData) -> impl Iterator<Item = Moment> {
        (available.first_year()..available.next_year())
            .flat_map(|year| (0..self.structure.frame.steps).map(move |step| Moment { year, step }))
    }

    pub fn recruits_slot(&self, year: Year) -> usize {
        self.recruits + (year - self.structure.first_year) as usize
    }

    /// Shows `visit` the stock at the start of each step, with that step's fishing, and returns it at the end.
    pub fn follow(
        &self,
        available: AvailableData,
        at: &[Lanes],
        mut visit: impl FnMut(Moment, &Run, &Haul),
    ) -> Run {
        let mut run = Run::new(self, at.to_vec());
        for moment in self.moments(available) {
            let haul = run.begin(self, available, moment);
            visit(moment, &run, &haul);
            run.end(moment, &haul);
        }
        run
    }
}

impl Run {
    pub fn new(model: &AgeLength, at: Vec<Lanes>) -> Self {
        let life = model.life(&at);
        // Each age starts with the lengths that steady fishing would leave it.
        let mut numbers = Equilibrium(&life, model.structure.first_year).numbers(at[INITIAL_F].fast_exp());
        for (cohort, at) in numbers.chunks_mut(life.cohort_size()).skip(1).zip(&at[model.initial..]) {
            let scale = at.fast_exp() / cohort.iter().copied().sum::<Lanes>();
            cohort.iter_mut().for_each(|cell| *cell *= scale);
        }
        Self { numbers, life: Rc::new(life), at, survival: Vec::new() }
    }

    /// Brings in the recruits if the year is new, and works out the step's fishing.
    pub fn begin(
        &mut self,
        model: &AgeLength,
        available: AvailableData,
        Moment { year, step }: Moment,
    ) -> Haul {
        if step == 0 {
            self.life.recruit(&mut self.numbers, self.at[model.recruits_slot(year)].fast_exp());
            self.survival = self.life.survival(year);
        }
        let shares = &model.structure.seasons[(year - model.structure.first_year) as usize];
        self.life.haul(&self.numbers, Fishing::Landings(available.catch_in(year), shares), step)
    }

    pub fn end(&mut self, moment: Moment, haul: &Haul) {
        self.life.live_all(&mut self.numbers, &haul.taken, &self.survival);
        if moment.step + 1 == self.life.frame().steps {
            self.life.age(&mut self.numbers);
        }
    }
}
