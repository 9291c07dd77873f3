//! The numbers and the F of every age and year, and the steps that fill them in.

use super::{Cohorts, TERMINAL_F};
use crate::data::{AvailableData, Observation};
use crate::math::sparse::{Tape, Traced};
use crate::math::{Lanes, Mask, vectorised};
use crate::population::age::Class;
use crate::units::Year;
use ndarray::Array2;

/// An F below this is a closure, in which the catch says nothing of the numbers.
const CLOSED: f64 = 1e-9;

/// A year and an age, each counted from the first.
pub type Cell = [usize; 2];

/// The catch at age, with the biology of its years.
pub struct Catches {
    pub first_year: Year,
    pub numbers: Array2<Lanes>,
    /// For each year.
    pub classes: Vec<Vec<Class>>,
    /// Half of each age's smallest catch, which stands for a zero where numbers come from catch and F.
    least: Vec<Lanes>,
    pub largest: Lanes,
}

impl Catches {
    pub fn new(model: &Cohorts, available: AvailableData, mortality: Lanes) -> Self {
        let years = available.index(model.catches[0]).years;
        let first_year = years.first().copied().unwrap_or(available.next_year());
        let mut numbers = Array2::default((years.len(), model.catches.len()));
        for (mut column, &index) in numbers.columns_mut().into_iter().zip(&model.catches) {
            column
                .iter_mut()
                .zip(available.index(index).iter().map(Observation::or_zero))
                .for_each(|(cell, catch)| *cell = catch);
        }
        let largest = numbers.iter().copied().fold(Lanes::ZERO, Lanes::max);
        let least = numbers.columns().into_iter().map(|column| {
            0.5 * column
                .iter()
                .fold(largest, |least, &catch| least.min(catch.above(0.0).select(catch, least)))
        });
        Self {
            first_year,
            classes: years.iter().map(|&year| model.biology.classes(year, mortality)).collect(),
            least: least.collect(),
            numbers,
            largest,
        }
    }

    pub fn years(&self) -> usize {
        self.numbers.nrows()
    }

    #[inline(always)]
    pub fn m(&self, [year, age]: Cell) -> Lanes {
        self.classes[year][age].m
    }

    pub fn is_closed(&self, year: usize) -> Mask {
        self.numbers.row(year).iter().fold(Mask::ALL, |closed, catch| closed & catch.at_most(0.0))
    }

    pub fn or_least(&self, cell: Cell) -> Lanes {
        self.numbers[cell].above(0.0).select(self.numbers[cell], self.least[cell[1]])
    }
}

pub struct Grid {
    /// At the start of the year.
    pub ln_n: Array2<Traced>,
    pub f: Array2<Traced>,
    /// The lanes in which a closure leaves a cell's cohort with nothing later to be found from.
    adrift: Array2<Mask>,
}

/// What a solution works with.
pub struct Work<'a> {
    pub model: &'a Cohorts,
    pub available: AvailableData<'a>,
    pub catches: &'a Catches,
    pub tape: &'a mut Tape,
    pub at: &'a [Lanes],
    /// Each parameter's place among those that derivatives are wanted by.
    pub places: &'a [Option<usize>],
}

impl Work<'_> {
    pub fn empty_grid(&self) -> Grid {
        Grid {
            ln_n: Array2::default(self.catches.numbers.dim()),
            f: Array2::default(self.catches.numbers.dim()),
            adrift: Array2::from_elem(self.catches.numbers.dim(), Mask::NONE),
        }
    }

    /// The oldest age that is no plus group.
    pub fn oldest(&self) -> usize {
        self.model.catches.len() - 1 - usize::from(self.model.biology.plus_group)
    }

    pub fn parameter(&mut self, slot: usize) -> Traced {
        self.tape.parameter(self.at[slot], self.places.get(slot).copied().flatten())
    }

    pub fn exp(&mut self, logarithm: Traced) -> Traced {
        let value = logarithm.value.fast_exp();
        self.tape.derive(value, &[(value, &logarithm)])
    }

    pub fn given_f(&self, f: f64) -> Traced {
        (f * self.at[TERMINAL_F].fast_exp()).into()
    }

    /// The logarithm of the true catch over the recorded one.
    #[inline(always)]
    pub fn correction(&mut self, [year, age]: Cell) -> Traced {
        match self.model.structure {
            super::Structure::Vpa(super::vpa::Vpa { corrections: Some(first), .. }) => {
                self.parameter(first + year * self.model.catches.len() + age)
            }
            super::Structure::OneCohort(super::vpa::OneCohort { corrections: Some(first), .. }) => {
                self.parameter(first + age)
            }
            _ => Traced::default(),
        }
    }

    /// The catch equation, solved from the logarithm of the survivors.
    #[inline(always)]
    pub fn back_from(&mut self, grid: &mut Grid, cell: Cell, survivors: Traced) {
        vectorised(
            #[inline(always)]
            || {
                let (correction, m) = (self.correction(cell), self.catches.m(cell));
                let f = self
                    .model
                    .equation
                    .backward(self.catches.numbers[cell] * (correction.value - survivors.value).exp(), m);
                grid.f[cell] = self.tape.derive(f.value, &[(-f.slope, &survivors), (f.slope, &correction)]);
                grid.ln_n[cell] = self.tape.derive(
                    survivors.value + f.value + m,
                    &[(1.0 - f.slope, &survivors), (f.slope, &correction)],
                );
            },
        );
    }

    /// The catch equation, solved from the logarithm of the numbers at the start.
    pub fn on_from(&mut self, grid: &mut Grid, cell: Cell, ln_n: Traced) {
        let correction = self.correction(cell);
        let f = self.model.equation.forward(
            self.catches.numbers[cell] * (correction.value - ln_n.value).fast_exp(),
            self.catches.m(cell),
        );
        grid.f[cell] = self.tape.derive(f.value, &[(-f.slope, &ln_n), (f.slope, &correction)]);
        grid.ln_n[cell] = ln_n;
    }

    /// The catch equation, solved from F. In a closure it says nothing, and until `bridge_closures`
    /// the numbers are those of a neighbour.
    pub fn at_rate(&mut self, grid: &mut Grid, cell @ [year, age]: Cell, f: Traced) {
        let (correction, open) = (self.correction(cell), f.value.above(CLOSED));
        let caught = self.model.equation.ln_caught(f.value.max(CLOSED), self.catches.m(cell));
        let ln_n = self.catches.or_least(cell).fast_ln() + correction.value - caught.value;
        grid.f[cell] = f;
        grid.ln_n[cell] = self.tape.derive(ln_n, &[(-caught.slope, &f), (Lanes::ONE, &correction)]);
        if (!open).any() {
            let (own, other) = (
                grid.ln_n[cell],
                grid.ln_n[if year + 1 < self.catches.years() {
                    [year + 1, age]
                } else {
                    [year, age.saturating_sub(1)]
                }],
            );
            grid.ln_n[cell] = self.choose(open, own, other);
        }
        grid.adrift[cell] = !open;
    }

    pub fn choose(&mut self, lanes: Mask, yes: Traced, no: Traced) -> Traced {
        if !lanes.any() {
            return no;
        }
        self.tape.derive(lanes.select(yes.value, no.value), &[(lanes.count(), &yes), ((!lanes).count(), &no)])
    }

    /// Where a cohort's later cells are all closed, finds this one from its catch and F instead.
    #[inline(always)]
    pub fn anchor(
        &mut self,
        grid: &mut Grid,
        cell @ [year, age]: Cell,
        f: impl FnOnce(&mut Self, &Grid) -> Traced,
    ) {
        let (adrift, ln_n, own_f) = (grid.adrift[[year + 1, age + 1]], grid.ln_n[cell], grid.f[cell]);
        if adrift.any() {
            let f = f(self, grid);
            self.at_rate(grid, cell, f);
            grid.ln_n[cell] = self.choose(adrift, grid.ln_n[cell], ln_n);
            grid.f[cell] = self.choose(adrift, f, own_f);
            grid.adrift[cell] &= adrift;
        }
    }

    /// Carries each cohort that ends in a closure forward from its last catch.
    pub fn bridge_closures(&mut self, grid: &mut Grid) {
        for (year, age) in ndarray::indices(grid.adrift.dim()).into_iter().filter(|&(year, _)| year > 0) {
            let adrift = grid.adrift[[year, age]];
            let carried = match age {
                _ if !adrift.any() => continue,
                0 => grid.ln_n[[year - 1, 0]],
                _ if age > self.oldest() => self.plus_group(grid, year),
                _ => self.survivors(grid, [year - 1, age - 1]),
            };
            grid.ln_n[[year, age]] = self.choose(adrift, carried, grid.ln_n[[year, age]]);
        }
    }

    /// The logarithm of a cell's survivors.
    pub fn survivors(&mut self, grid: &Grid, cell: Cell) -> Traced {
        let (ln_n, f) = (&grid.ln_n[cell], &grid.f[cell]);
        self.tape.derive(ln_n.value - f.value - self.catches.m(cell), &[(Lanes::ONE, ln_n), (-Lanes::ONE, f)])
    }

    /// The logarithm of the plus group in a year after the first: its own survivors and the oldest age's.
    pub fn plus_group(&mut self, grid: &Grid, year: usize) -> Traced {
        let terms = [0, 1].map(|older| (Lanes::ONE, self.survivors(grid, [year - 1, self.oldest() + older])));
        self.tape.ln_sum(&terms)
    }
}
