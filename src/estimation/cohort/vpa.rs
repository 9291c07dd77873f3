//! Virtual population analysis: each cohort's catches taken as they are, from one number or F of its own.

use super::grid::{Cell, Grid, Work};
use crate::math::Lanes;
use crate::math::sparse::Traced;
use schemars::JsonSchema;
use serde::Deserialize;

/// By default, a tied F is the mean of this many younger ages.
pub const NEIGHBOURS: usize = 3;

pub struct Vpa {
    /// For each age but the plus group.
    pub last_year: Vec<End>,
    pub oldest: Oldest,
    pub plus_group: PlusGroup,
    /// The first slot of the corrections to the catch, by year and then age, if it is uncertain.
    pub corrections: Option<usize>,
}

/// What fixes a cohort at one end.
#[derive(Clone, Copy)]
pub enum End {
    /// The slot of the logarithm of its survivors.
    Survivors(usize),
    F(f64),
    /// The rule for the oldest age.
    Oldest,
    /// The mean F of the ages before it.
    Neighbours,
    /// The numbers at its first age.
    Recruits(f64),
}

#[derive(Clone, Copy)]
pub enum Oldest {
    /// Its F is `ratio` times the mean of the `ages` before it.
    Tied { ages: usize, ratio: f64 },
    /// The slot of the first year's ln F.
    Free(usize),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum PlusGroup {
    /// Each year's numbers come from its catch, at the F of the oldest age.
    #[default]
    FromCatch,
    /// Only the first year's do; then it takes in the oldest age's survivors.
    Forward,
}

impl Vpa {
    pub fn solve(&self, work: &mut Work) -> Grid {
        let (mut grid, years, oldest) = (work.empty_grid(), work.catches.years(), work.oldest());
        for year in (0..years).rev() {
            for age in 0..=oldest {
                match self.last_year[age] {
                    End::Survivors(slot) if year + 1 == years => {
                        let survivors = work.parameter(slot);
                        work.back_from(&mut grid, [year, age], survivors);
                    }
                    End::F(f) if year + 1 == years => work.at_rate(&mut grid, [year, age], work.given_f(f)),
                    End::Neighbours if year + 1 == years => {
                        let f = mean_of_younger(work, &grid, [year, age], NEIGHBOURS, 1.0);
                        work.at_rate(&mut grid, [year, age], f);
                    }
                    _ if age == oldest => {
                        let f = self.oldest_f(work, &grid, [year, age]);
                        work.at_rate(&mut grid, [year, age], f);
                    }
                    _ => {
                        let survivors = grid.ln_n[[year + 1, age + 1]];
                        work.back_from(&mut grid, [year, age], survivors);
                        work.anchor(&mut grid, [year, age], |work, grid| {
                            self.oldest_f(work, grid, [year, age])
                        });
                    }
                }
            }
            if work.model.biology.plus_group {
                let f = grid.f[[year, oldest]];
                work.at_rate(&mut grid, [year, oldest + 1], f);
            }
        }
        work.bridge_closures(&mut grid);
        for year in (1..years).filter(|_| self.plus_group == PlusGroup::Forward) {
            let ln_n = work.plus_group(&grid, year);
            work.on_from(&mut grid, [year, oldest + 1], ln_n);
        }
        grid
    }

    /// The F of the age at which a cohort was last fished.
    fn oldest_f(&self, work: &mut Work, grid: &Grid, [year, last]: Cell) -> Traced {
        match self.oldest {
            Oldest::Free(first) => {
                let ln_f = work.parameter(first + year);
                let f = work.exp(ln_f);
                work.choose(work.catches.is_closed(year), Traced::default(), f)
            }
            Oldest::Tied { .. } if last == 0 => grid.f[[year, 0]],
            Oldest::Tied { ages, ratio } => mean_of_younger(work, grid, [year, last], ages, ratio),
        }
    }
}

/// Returns `ratio` times the mean F of up to `ages` ages before a cell, in the same year.
fn mean_of_younger(work: &mut Work, grid: &Grid, [year, age]: Cell, ages: usize, ratio: f64) -> Traced {
    let ages = ages.min(age);
    let share = Lanes::splat(ratio / ages as f64);
    let parts: Vec<(Lanes, &Traced)> =
        (age - ages..age).map(|younger| (share, &grid.f[[year, younger]])).collect();
    work.tape.derive(parts.iter().map(|(share, f)| *share * f.value).sum(), &parts)
}

/// One year class on its own, as in the chapter's section 10.2.
pub struct OneCohort {
    /// The year of its first age, counted from the first of the catch.
    pub year: usize,
    /// How many ages it is followed through.
    pub ages: usize,
    pub end: End,
    /// The first slot of the corrections to the catch, by age, if it is uncertain.
    pub corrections: Option<usize>,
}

impl OneCohort {
    pub fn solve(&self, work: &mut Work) -> Grid {
        let (mut grid, cell, last) = (work.empty_grid(), |age: usize| [self.year + age, age], self.ages - 1);
        match self.end {
            End::Recruits(recruits) => {
                let mut ln_n: Traced = Lanes::splat(recruits).ln().into();
                for age in 0..=last {
                    work.on_from(&mut grid, cell(age), ln_n);
                    ln_n = work.survivors(&grid, cell(age));
                }
                return grid;
            }
            End::Survivors(slot) => {
                let survivors = work.parameter(slot);
                work.back_from(&mut grid, cell(last), survivors);
            }
            End::F(f) => work.at_rate(&mut grid, cell(last), work.given_f(f)),
            End::Oldest | End::Neighbours => {}
        }
        for age in (0..last).rev() {
            let survivors = grid.ln_n[cell(age + 1)];
            work.back_from(&mut grid, cell(age), survivors);
        }
        grid
    }
}
