//! Virtual population analysis (Gulland 1965; Lassen and Medley 2001, chapter 10).
//!
//! Each cohort is back-calculated from its catches and one terminal number or F. At each age, the catch
//! equation is solved for F, and then N(a, y) = N(a + 1, y + 1) exp(F + M).

use super::grid::{Grid, Solver};
use super::structure::{BoundaryCondition, Cell, OldestAgeF, OneCohort, PlusGroup, Vpa};
use crate::data::RECENT;
use crate::math::sparse::Traced;
use crate::math::{Lanes, vectorised};

/// The default number of younger ages whose mean F sets the F of an older age.
pub const NEIGHBOURS: usize = 3;

/// The terminal F that stands in for a recent mean until the older cohorts are solved.
const STARTING_F: f64 = 0.2;

impl Vpa {
    pub fn solve(&self, solver: &mut Solver) -> Grid {
        let mut recent_f = vec![Traced::from(Lanes::splat(STARTING_F)); self.last_year.len()];
        let mut grid = self.back_calculate(solver, &recent_f);
        // The recent F of an age belongs to older cohorts, so each pass settles one more cohort.
        let follows_recent_years =
            |&age: &usize| matches!(self.last_year[age], BoundaryCondition::RecentMean);
        for age in (0..self.last_year.len()).rev().filter(follows_recent_years) {
            let years = (0..solver.catches.years() - 1).rev().take(RECENT);
            let share = Lanes::splat(1.0 / years.len() as f64);
            let parts: Vec<_> = years.map(|year| (share, &grid.f[[year, age]])).collect();
            recent_f[age] = solver.tape.derive(parts.iter().map(|(share, f)| *share * f.value).sum(), &parts);
            grid = self.back_calculate(solver, &recent_f);
        }
        grid
    }

    /// Solves every cohort. `recent_f` has the terminal F of the ages that follow their recent mean.
    fn back_calculate(&self, solver: &mut Solver, recent_f: &[Traced]) -> Grid {
        vectorised(
            #[inline(always)]
            || self.solve_years(solver, recent_f),
        )
    }

    #[inline(always)]
    fn solve_years(&self, solver: &mut Solver, recent_f: &[Traced]) -> Grid {
        let (mut grid, years, oldest) = (solver.empty_grid(), solver.catches.years(), solver.oldest());
        for year in (0..years).rev() {
            if year + 1 < years {
                solver.solve_ages_backward(&mut grid, year, 0..oldest, None);
            }
            for (age, (&condition, recent_f)) in self.last_year.iter().zip(recent_f).enumerate() {
                match condition {
                    BoundaryCondition::Survivors(slot) if year + 1 == years => {
                        let survivors = solver.parameter(slot);
                        solver.solve_backward(&mut grid, [year, age], survivors);
                    }
                    BoundaryCondition::F(f) if year + 1 == years => {
                        solver.solve_from_f(&mut grid, [year, age], solver.given_f(f))
                    }
                    BoundaryCondition::Neighbours if year + 1 == years => {
                        let f = mean_of_younger(solver, &grid, [year, age], NEIGHBOURS, 1.0);
                        solver.solve_from_f(&mut grid, [year, age], f);
                    }
                    BoundaryCondition::RecentMean if year + 1 == years => {
                        solver.solve_from_f(&mut grid, [year, age], *recent_f)
                    }
                    _ if age == oldest => {
                        let f = self.oldest_f(solver, &grid, [year, age]);
                        solver.solve_from_f(&mut grid, [year, age], f);
                    }
                    _ => {
                        solver.restart_before_closure(&mut grid, [year, age], |solver, grid| {
                            self.oldest_f(solver, grid, [year, age])
                        });
                    }
                }
            }
            if solver.model.biology.plus_group {
                let f = grid.f[[year, oldest]];
                solver.solve_from_f(&mut grid, [year, oldest + 1], f);
            }
        }
        solver.bridge_closures(&mut grid);
        for year in (1..years).filter(|_| self.plus_group == PlusGroup::Forward) {
            let ln_n = solver.plus_group(&grid, year);
            solver.solve_forward(&mut grid, [year, oldest + 1], ln_n);
        }
        grid
    }

    /// Returns the F of the last age at which a cohort was fished, by the rule for the oldest age.
    fn oldest_f(&self, solver: &mut Solver, grid: &Grid, [year, last]: Cell) -> Traced {
        match self.oldest {
            OldestAgeF::Free(first) => {
                let ln_f = solver.parameter(first + year);
                let f = solver.exp(ln_f);
                solver.choose(solver.catches.is_closed(year), Traced::default(), f)
            }
            OldestAgeF::Tied { .. } if last == 0 => grid.f[[year, 0]],
            OldestAgeF::Tied { ages, ratio } => mean_of_younger(solver, grid, [year, last], ages, ratio),
        }
    }
}

/// Returns `ratio` times the mean F of up to `ages` ages before a cell, in the same year.
#[inline(always)]
fn mean_of_younger(solver: &mut Solver, grid: &Grid, [year, age]: Cell, ages: usize, ratio: f64) -> Traced {
    let ages = ages.min(age);
    let share = Lanes::splat(ratio / ages as f64);
    let part = |i: usize| (share, &grid.f[[year, age - ages + i]]);
    let mean = (0..ages).map(|i| share * part(i).1.value).sum();
    // The usual number of ages needs no allocation.
    if ages == NEIGHBOURS {
        return solver.tape.derive(mean, &std::array::from_fn::<_, NEIGHBOURS, _>(part));
    }
    solver.tape.derive(mean, &(0..ages).map(part).collect::<Vec<_>>())
}

impl OneCohort {
    pub fn solve(&self, solver: &mut Solver) -> Grid {
        let (mut grid, cell, last) =
            (solver.empty_grid(), |age: usize| [self.year + age, age], self.ages - 1);
        match self.end {
            BoundaryCondition::Recruits(recruits) => {
                let mut ln_n: Traced = Lanes::splat(recruits).ln().into();
                for age in 0..=last {
                    solver.solve_forward(&mut grid, cell(age), ln_n);
                    ln_n = solver.survivors(&grid, cell(age));
                }
                return grid;
            }
            BoundaryCondition::Survivors(slot) => {
                let survivors = solver.parameter(slot);
                solver.solve_backward(&mut grid, cell(last), survivors);
            }
            BoundaryCondition::F(f) => solver.solve_from_f(&mut grid, cell(last), solver.given_f(f)),
            BoundaryCondition::OldestAgeF | BoundaryCondition::Neighbours | BoundaryCondition::RecentMean => {
            }
        }
        for age in (0..last).rev() {
            let survivors = grid.ln_n[cell(age + 1)];
            solver.solve_backward(&mut grid, cell(age), survivors);
        }
        grid
    }
}
