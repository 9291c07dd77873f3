//! Separable VPA: F is a selectivity by age times a level by year, and the catches are fitted (10.3.1).

use super::grid::{Grid, Work};
use crate::math::Lanes;
use crate::math::sparse::Traced;

pub struct Separable {
    /// The slot of each age's ln selectivity, and `None` for the age at which it is 1.
    pub selectivities: Vec<Option<usize>>,
    /// The series whose effort is the level of each year.
    pub effort: Option<usize>,
    /// Without it, the slot of the first year's ln level.
    pub levels: usize,
    /// The level of the last year, if it is given.
    pub terminal_f: Option<f64>,
}

impl Separable {
    fn ln_level(&self, work: &mut Work, year: usize) -> Traced {
        let calendar = work.catches.first_year + year as i32;
        match (self.effort, self.terminal_f) {
            (Some(index), _) => work
                .available
                .index(index)
                .between(calendar, calendar + 1)
                .iter()
                .next()
                .map_or(Lanes::ZERO, |point| point.or_zero())
                .max(1e-100)
                .fast_ln()
                .into(),
            (None, Some(f)) if year + 1 == work.catches.years() => work.given_f(f).value.fast_ln().into(),
            (None, _) => {
                let level = work.parameter(self.levels + year);
                work.choose(work.catches.is_closed(year), Lanes::splat(-200.0).into(), level)
            }
        }
    }

    pub fn solve(&self, work: &mut Work) -> Grid {
        let (mut grid, years, oldest) = (work.empty_grid(), work.catches.years(), work.oldest());
        for year in (0..years).rev() {
            let level = self.ln_level(work, year);
            for (age, slot) in self.selectivities.iter().enumerate() {
                let selectivity = slot.map_or(Traced::default(), |slot| work.parameter(slot));
                let value = (level.value + selectivity.value).fast_exp();
                let f = work.tape.derive(value, &[(value, &level), (value, &selectivity)]);
                if age >= oldest || year + 1 == years {
                    work.at_rate(&mut grid, [year, age], f);
                } else {
                    let survivors = grid.ln_n[[year + 1, age + 1]];
                    grid.f[[year, age]] = f;
                    grid.ln_n[[year, age]] = work.tape.derive(
                        survivors.value + f.value + work.catches.m([year, age]),
                        &[(Lanes::ONE, &survivors), (Lanes::ONE, &f)],
                    );
                    work.anchor(&mut grid, [year, age], |_, _| f);
                }
            }
        }
        work.bridge_closures(&mut grid);
        for year in (1..years).filter(|_| work.model.biology.plus_group) {
            grid.ln_n[[year, oldest + 1]] = work.plus_group(&grid, year);
        }
        grid
    }
}
