//! The past of a stock as an assessment estimated it.

use super::biology::Biology;
use super::schedule::{Schedules, Spawner, YearSchedule};
use super::selected::Selected;
use crate::math::{Buffer, Lanes};
use crate::units::Year;
use std::sync::Arc;

/// Numbers and fishing rates that the stock follows in past years, whatever catch it is given.
pub trait KnownHistory: Send + Sync {
    /// Returns the numbers in each cell at the start of a year, if they are known. Unless `has_recruits`, the
    /// recruits among them are replaced by those of the stock–recruit curve.
    fn numbers(&self, year: Year) -> Option<Buffer>;

    fn fishing(&self, year: Year) -> Option<KnownFishing>;

    fn has_recruits(&self, year: Year) -> bool {
        self.fishing(year).is_some()
    }
}

pub enum KnownFishing {
    /// The F of each season and fleet, from which the catch follows.
    ByFleet(Buffer),
    /// The F of each age in a stock with one fleet. The catch is the recorded one.
    ByAge(Buffer),
}

/// The numbers at age and F at age in past years, as an assessment estimated them.
pub struct EstimatedHistory {
    pub first_year: Year,
    /// The numbers by year and age, up to the year after the last F.
    pub numbers: Vec<Vec<Lanes>>,
    /// The F at age in each year of catch.
    pub f: Vec<Vec<Lanes>>,
    /// The F at age in the year after the last catch, if the model estimates that year from a survey.
    pub next_f: Option<Vec<Lanes>>,
}

impl EstimatedHistory {
    /// Returns the F at age of every year that is estimated.
    pub fn all_f(&self) -> impl Iterator<Item = &Vec<Lanes>> {
        self.f.iter().chain(&self.next_f)
    }

    /// Returns the recruits of every year that is estimated.
    pub fn recruits(&self) -> impl Iterator<Item = Lanes> {
        self.numbers.iter().zip(self.all_f()).map(|(numbers, _)| numbers[0])
    }
}

impl KnownHistory for EstimatedHistory {
    fn numbers(&self, year: Year) -> Option<Buffer> {
        self.has_recruits(year).then(|| Buffer::copy_of(&self.numbers[(year - self.first_year) as usize]))
    }

    fn has_recruits(&self, year: Year) -> bool {
        ((year - self.first_year) as usize) < self.f.len() + usize::from(self.next_f.is_some())
    }

    fn fishing(&self, year: Year) -> Option<KnownFishing> {
        self.f.get((year - self.first_year) as usize).map(|f| KnownFishing::ByAge(Buffer::copy_of(f)))
    }
}

/// A given biology, with the selectivity at age that a cohort model estimated.
pub struct EstimatedSchedules {
    pub biology: Arc<Biology>,
    pub selectivity: Buffer,
}

impl Schedules for EstimatedSchedules {
    fn in_year(&self, year: Year) -> YearSchedule {
        let classes = self.biology.classes(year, Lanes::ONE);
        let selected = classes.iter().zip(&self.selectivity);
        YearSchedule::simple(
            classes.iter().map(|class| class.m).collect(),
            classes.iter().map(|class| class.weight.into()).collect(),
            classes.iter().map(Spawner::from).collect(),
            selected
                .map(|(class, &selectivity)| Selected::all_landed(selectivity, class.catch_weight.into()))
                .collect(),
        )
    }

    fn constant_from(&self) -> Year {
        self.biology.constant_from()
    }
}

/// Returns the fully selected F that matches these F at age in total: Σ F / Σ selectivity.
pub fn fully_selected_f(f: &[Lanes], selectivity: &[Lanes]) -> Lanes {
    f.iter().copied().sum::<Lanes>() / selectivity.iter().copied().sum::<Lanes>()
}
