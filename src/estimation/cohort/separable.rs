//! Separable VPA (Pope and Shepherd 1982; Lassen and Medley 2001, 10.3.1). Fishing mortality is the product
//! of a selectivity at age and a yearly level, F(a, y) = s(a) f(y), and the catches are fitted with error.

use super::grid::{Grid, Solver};
use super::structure::Separable;
use crate::math::Lanes;
use crate::math::sparse::Traced;

impl Separable {
    fn ln_level(&self, solver: &mut Solver, year: usize) -> Traced {
        let calendar_year = solver.catches.first_year + year as i32;
        match (self.effort, self.terminal_f) {
            (Some(index), _) => solver
                .available
                .index(index)
                .between(calendar_year, calendar_year + 1)
                .iter()
                .next()
                .map_or(Lanes::ZERO, |point| point.or_zero())
                .max(1e-100)
                .fast_ln()
                .into(),
            (None, Some(f)) if year + 1 == solver.catches.years() => solver.given_f(f).value.fast_ln().into(),
            (None, _) => {
                let level = solver.parameter(self.levels + year);
                solver.choose(solver.catches.is_closed(year), Lanes::splat(-200.0).into(), level)
            }
        }
    }

    pub fn solve(&self, solver: &mut Solver) -> Grid {
        let (mut grid, years, oldest) = (solver.empty_grid(), solver.catches.years(), solver.oldest());
        for year in (0..years).rev() {
            let level = self.ln_level(solver, year);
            for (age, slot) in self.selectivities.iter().enumerate() {
                let selectivity = slot.map_or(Traced::default(), |slot| solver.parameter(slot));
                let value = (level.value + selectivity.value).fast_exp();
                let f = solver.tape.derive(value, &[(value, &level), (value, &selectivity)]);
                if age >= oldest || year + 1 == years {
                    solver.solve_from_f(&mut grid, [year, age], f);
                } else {
                    let survivors = grid.ln_n[[year + 1, age + 1]];
                    grid.f[[year, age]] = f;
                    grid.ln_n[[year, age]] = solver.tape.derive(
                        survivors.value + f.value + solver.catches.m([year, age]),
                        &[(Lanes::ONE, &survivors), (Lanes::ONE, &f)],
                    );
                    solver.restart_before_closure(&mut grid, [year, age], |_, _| f);
                }
            }
        }
        solver.bridge_closures(&mut grid);
        for year in (1..years).filter(|_| solver.model.biology.plus_group) {
            grid.ln_n[[year, oldest + 1]] = solver.plus_group(&grid, year);
        }
        grid
    }
}
