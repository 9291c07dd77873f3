//! The numbers and F by year and age, and the solutions of the catch equation that compute them.

use super::model::{CohortModel, TERMINAL_F};
use super::structure::{Cell, OneCohort, Structure, Vpa};
use crate::data::{AvailableData, Observation};
use crate::math::sparse::{Tape, Traced};
use crate::math::{Buffer, Lanes, Mask, vectorised};
use crate::population::age::AgeClass;
use crate::units::Year;
use ndarray::Array2;

/// An F at or below this value is treated as a closure, in which the catch does not determine the numbers.
const CLOSED: f64 = 1e-9;

/// The catch at age, with the biology of the same years.
pub struct Catches {
    pub first_year: Year,
    pub numbers: Array2<Lanes>,
    /// The biology by year and age, up to the year after the last catch.
    pub classes: Vec<Buffer<AgeClass>>,
    /// Half the smallest positive catch of each age. It replaces a zero catch where numbers are computed from
    /// catch and F.
    zero_substitutes: Vec<Lanes>,
    pub largest: Lanes,
}

impl Catches {
    pub fn new(model: &CohortModel, available: AvailableData, m_multiplier: Lanes) -> Self {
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
        let zero_substitutes = numbers.columns().into_iter().map(|column| {
            0.5 * column
                .iter()
                .fold(largest, |smallest, &catch| smallest.min(catch.above(0.0).select(catch, smallest)))
        });
        Self {
            first_year,
            classes: (first_year..)
                .take(years.len() + 1)
                .map(|year| model.biology.classes(year, m_multiplier))
                .collect(),
            zero_substitutes: zero_substitutes.collect(),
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

    pub fn positive_catch(&self, cell: Cell) -> Lanes {
        self.numbers[cell].above(0.0).select(self.numbers[cell], self.zero_substitutes[cell[1]])
    }
}

pub struct Grid {
    /// The logarithm of the numbers at the start of the year.
    pub ln_n: Array2<Traced>,
    pub f: Array2<Traced>,
    /// The lanes in which the cell's numbers cannot be back-calculated, because its cohort is not fished in
    /// this year or any later one.
    undetermined: Array2<Mask>,
}

/// The data, parameters and derivative tape used to solve for the numbers and F.
pub struct Solver<'a> {
    pub model: &'a CohortModel,
    pub available: AvailableData<'a>,
    pub catches: &'a Catches,
    pub tape: &'a mut Tape,
    pub at: &'a [Lanes],
    /// Each parameter's position among the free parameters, for which derivatives are computed.
    pub places: &'a [Option<usize>],
}

impl Solver<'_> {
    pub fn empty_grid(&self) -> Grid {
        Grid {
            ln_n: Array2::default(self.catches.numbers.dim()),
            f: Array2::default(self.catches.numbers.dim()),
            undetermined: Array2::from_elem(self.catches.numbers.dim(), Mask::NONE),
        }
    }

    /// Returns the index of the oldest true age, which excludes the plus group.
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

    /// Returns the logarithm of the ratio of the true catch to the recorded catch.
    #[inline(always)]
    pub fn correction(&mut self, [year, age]: Cell) -> Traced {
        match self.model.structure {
            Structure::Vpa(Vpa { corrections: Some(first), .. }) => {
                self.parameter(first + year * self.model.catches.len() + age)
            }
            Structure::OneCohort(OneCohort { corrections: Some(first), .. }) => self.parameter(first + age),
            _ => Traced::default(),
        }
    }

    /// Solves the catch equation backward: finds a cell's F and numbers from the logarithm of its survivors.
    #[inline(always)]
    pub fn solve_backward(&mut self, grid: &mut Grid, cell: Cell, survivors: Traced) {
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

    /// Solves the catch equation forward: finds a cell's F from the logarithm of its starting numbers.
    pub fn solve_forward(&mut self, grid: &mut Grid, cell: Cell, ln_n: Traced) {
        let correction = self.correction(cell);
        let f = self.model.equation.forward(
            self.catches.numbers[cell] * (correction.value - ln_n.value).fast_exp(),
            self.catches.m(cell),
        );
        grid.f[cell] = self.tape.derive(f.value, &[(-f.slope, &ln_n), (f.slope, &correction)]);
        grid.ln_n[cell] = ln_n;
    }

    /// Solves the catch equation for a cell's numbers, given its F. In a closure there is no solution, so the
    /// numbers of a neighbouring cell are a placeholder until `bridge_closures` runs.
    pub fn solve_from_f(&mut self, grid: &mut Grid, cell @ [year, age]: Cell, f: Traced) {
        let (correction, open) = (self.correction(cell), f.value.above(CLOSED));
        let caught = self.model.equation.ln_catch_fraction(f.value.max(CLOSED), self.catches.m(cell));
        let ln_n = self.catches.positive_catch(cell).fast_ln() + correction.value - caught.value;
        grid.f[cell] = f;
        grid.ln_n[cell] = self.tape.derive(ln_n, &[(-caught.slope, &f), (Lanes::ONE, &correction)]);
        if (!open).any() {
            let (from_catch, placeholder) = (
                grid.ln_n[cell],
                grid.ln_n[if year + 1 < self.catches.years() {
                    [year + 1, age]
                } else {
                    [year, age.saturating_sub(1)]
                }],
            );
            grid.ln_n[cell] = self.choose(open, from_catch, placeholder);
        }
        grid.undetermined[cell] = !open;
    }

    /// Returns `yes` in `lanes` and `no` in the other lanes, with the matching derivatives.
    pub fn choose(&mut self, lanes: Mask, yes: Traced, no: Traced) -> Traced {
        if !lanes.any() {
            return no;
        }
        self.tape.derive(lanes.select(yes.value, no.value), &[(lanes.count(), &yes), ((!lanes).count(), &no)])
    }

    /// In lanes where the cohort is never fished after this cell, recomputes the cell from its catch and the
    /// fishing mortality that `f` returns.
    #[inline(always)]
    pub fn restart_before_closure(
        &mut self,
        grid: &mut Grid,
        cell @ [year, age]: Cell,
        f: impl FnOnce(&mut Self, &Grid) -> Traced,
    ) {
        let (undetermined, ln_n, previous_f) =
            (grid.undetermined[[year + 1, age + 1]], grid.ln_n[cell], grid.f[cell]);
        if undetermined.any() {
            let f = f(self, grid);
            self.solve_from_f(grid, cell, f);
            grid.ln_n[cell] = self.choose(undetermined, grid.ln_n[cell], ln_n);
            grid.f[cell] = self.choose(undetermined, f, previous_f);
            grid.undetermined[cell] &= undetermined;
        }
    }

    /// Projects each cohort that ends in a closure forward from its last catch.
    pub fn bridge_closures(&mut self, grid: &mut Grid) {
        for (year, age) in ndarray::indices(grid.undetermined.dim()).into_iter().filter(|&(year, _)| year > 0)
        {
            let undetermined = grid.undetermined[[year, age]];
            let carried = match age {
                _ if !undetermined.any() => continue,
                0 => grid.ln_n[[year - 1, 0]],
                _ if age > self.oldest() => self.plus_group(grid, year),
                _ => self.survivors(grid, [year - 1, age - 1]),
            };
            grid.ln_n[[year, age]] = self.choose(undetermined, carried, grid.ln_n[[year, age]]);
        }
    }

    /// Returns the logarithm of a cell's survivors, ln N − F − M.
    pub fn survivors(&mut self, grid: &Grid, cell: Cell) -> Traced {
        let (ln_n, f) = (&grid.ln_n[cell], &grid.f[cell]);
        self.tape.derive(ln_n.value - f.value - self.catches.m(cell), &[(Lanes::ONE, ln_n), (-Lanes::ONE, f)])
    }

    /// Returns the logarithm of the numbers in the plus group in a year after the first: the survivors of the
    /// plus group and of the oldest true age.
    pub fn plus_group(&mut self, grid: &Grid, year: usize) -> Traced {
        let terms = [0, 1].map(|older| (Lanes::ONE, self.survivors(grid, [year - 1, self.oldest() + older])));
        self.tape.ln_sum(&terms)
    }
}
