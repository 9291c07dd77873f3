//! The numbers and F by year and age, and the solutions of the catch equation that compute them.

use super::by_cell::ByCell;
use super::model::{CohortModel, TERMINAL_F};
use super::structure::{Cell, OneCohort, Structure, Vpa};
use crate::data::AvailableData;
use crate::math::sparse::{Tape, Traced};
use crate::math::{Buffer, Lanes, Mask, vectorised};
use crate::population::age::AgeClass;
use crate::population::age::baranov::BackwardCell;
use crate::units::Year;
use std::ops::Range;

/// An F at or below this value is treated as a closure, in which the catch does not determine the numbers.
const CLOSED: f64 = 1e-9;

/// The catch at age, with the biology of the same years.
pub struct Catches {
    pub first_year: Year,
    pub numbers: ByCell<Lanes>,
    /// The biology by year and age, up to the year after the last catch.
    pub classes: Vec<Buffer<AgeClass>>,
    /// The survival from natural mortality until mid-year, exp(−M/2), by year and age.
    midway_survival: ByCell<Lanes>,
    /// Half the smallest positive catch of each age. It replaces a zero catch where numbers are computed from
    /// catch and F.
    zero_substitutes: Vec<Lanes>,
    pub largest: Lanes,
}

impl Catches {
    pub fn new(model: &CohortModel, available: AvailableData, m_multiplier: Lanes) -> Self {
        let years = available.index(model.catches[0]).years;
        let first_year = years.first().copied().unwrap_or(available.next_year());
        let classes: Vec<_> = (first_year..)
            .take(years.len() + 1)
            .map(|year| model.biology.classes(year, m_multiplier))
            .collect();
        let shape = (years.len(), model.catches.len());
        let (mut numbers, mut midway_survival) =
            (ByCell::filled(Lanes::ZERO, shape), ByCell::filled(Lanes::ZERO, shape));
        let (mut largest, mut smallest) = (Lanes::ZERO, vec![Lanes::splat(f64::INFINITY); shape.1]);
        vectorised(
            #[inline(always)]
            || {
                for (age, &index) in model.catches.iter().enumerate() {
                    let values = available.index(index);
                    for year in 0..years.len().min(values.years.len()) {
                        let catch = values.get(year).or_zero();
                        numbers[[year, age]] = catch;
                        largest = largest.max(catch);
                        smallest[age] = smallest[age].min(catch.above(0.0).select(catch, f64::INFINITY));
                    }
                    for year in 0..years.len() {
                        midway_survival[[year, age]] = (-0.5 * classes[year][age].m).fused_exp();
                    }
                }
            },
        );
        let zero_substitutes = smallest.iter().map(|smallest| 0.5 * smallest.min(largest)).collect();
        Self { first_year, classes, midway_survival, zero_substitutes, numbers, largest }
    }

    pub fn years(&self) -> usize {
        self.numbers.dim().0
    }

    #[inline(always)]
    pub fn m(&self, [year, age]: Cell) -> Lanes {
        self.classes[year][age].m
    }

    pub fn is_closed(&self, year: usize) -> Mask {
        self.numbers.year(year).iter().fold(Mask::ALL, |closed, catch| closed & catch.at_most(0.0))
    }

    #[inline(always)]
    pub fn positive_catch(&self, cell: Cell) -> Lanes {
        self.numbers[cell].above(0.0).select(self.numbers[cell], self.zero_substitutes[cell[1]])
    }
}

pub struct Grid {
    /// The logarithm of the numbers at the start of the year.
    pub ln_n: ByCell<Traced>,
    pub f: ByCell<Traced>,
    /// The lanes in which the cell's numbers cannot be back-calculated, because its cohort is not fished in
    /// this year or any later one.
    undetermined: ByCell<Mask>,
    /// Whether any cell is undetermined in any lane.
    has_closure: bool,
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
    #[inline(always)]
    pub fn empty_grid(&self) -> Grid {
        Grid {
            ln_n: ByCell::filled(Traced::default(), self.catches.numbers.dim()),
            f: ByCell::filled(Traced::default(), self.catches.numbers.dim()),
            undetermined: ByCell::filled(Mask::NONE, self.catches.numbers.dim()),
            has_closure: false,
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
        logarithm.then(value, value)
    }

    pub fn given_f(&self, f: f64) -> Traced {
        (f * self.at[TERMINAL_F].fast_exp()).into()
    }

    /// Returns the slot of the logarithm of the ratio of the true catch to the recorded catch, if that is estimated.
    #[inline(always)]
    fn correction_slot(&self, [year, age]: Cell) -> Option<usize> {
        match self.model.structure {
            Structure::Vpa(Vpa { corrections, .. }) => {
                Some(corrections? + year * self.model.catches.len() + age)
            }
            Structure::OneCohort(OneCohort { corrections, .. }) => Some(corrections? + age),
            _ => None,
        }
    }

    /// Returns the logarithm of the ratio of the true catch to the recorded catch.
    #[inline(always)]
    pub fn correction(&mut self, cell: Cell) -> Traced {
        match self.correction_slot(cell) {
            Some(slot) => self.parameter(slot),
            None => Traced::default(),
        }
    }

    /// Solves the catch equation backward: finds a cell's F and numbers from the logarithm of its survivors.
    pub fn solve_backward(&mut self, grid: &mut Grid, [year, age]: Cell, survivors: Traced) {
        self.solve_ages_backward(grid, year, age..age + 1, Some(&survivors));
    }

    /// Solves the catch equation backward for several ages of one year. Without `given` survivors, they are the numbers of
    /// the next age in the next year.
    pub fn solve_ages_backward(
        &mut self,
        grid: &mut Grid,
        year: usize,
        ages: Range<usize>,
        given: Option<&Traced>,
    ) {
        let (catches, mut cells) = (self.catches, Buffer::with_capacity(ages.len()));
        vectorised(
            #[inline(always)]
            || {
                for age in ages.clone() {
                    let survivors =
                        if let Some(given) = given { given } else { &grid.ln_n[[year + 1, age + 1]] };
                    let cell = [year, age];
                    let correction = self.correction_slot(cell).map_or(&Lanes::ZERO, |slot| &self.at[slot]);
                    let ratio = catches.numbers[cell] * (*correction - survivors.value).fused_exp();
                    cells.push(BackwardCell::new(ratio, catches.m(cell), catches.midway_survival[cell]));
                }
                self.model.equation.backward(&mut cells);
                for (age, BackwardCell { f, .. }) in ages.clone().zip(&cells) {
                    let survivors =
                        if let Some(given) = given { given } else { &grid.ln_n[[year + 1, age + 1]] };
                    let cell = [year, age];
                    let ln_n = survivors.value + f.value + catches.m(cell);
                    if let Some(slot) = self.correction_slot(cell) {
                        let correction = self.parameter(slot);
                        grid.f[cell] =
                            self.tape.derive(f.value, &[(-f.slope, survivors), (f.slope, &correction)]);
                        grid.ln_n[cell] =
                            self.tape.derive(ln_n, &[(1.0 - f.slope, survivors), (f.slope, &correction)]);
                    } else {
                        grid.f[cell] = survivors.then(f.value, -f.slope);
                        grid.ln_n[cell] = survivors.then(ln_n, 1.0 - f.slope);
                    }
                }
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
    pub fn solve_from_f(&mut self, grid: &mut Grid, cell: Cell, f: Traced) {
        vectorised(
            #[inline(always)]
            || self.numbers_from_f(grid, cell, f),
        );
    }

    #[inline(always)]
    fn numbers_from_f(&mut self, grid: &mut Grid, cell @ [year, age]: Cell, f: Traced) {
        let (correction, open) = (self.correction(cell), f.value.above(CLOSED));
        let caught = self.model.equation.ln_catch_fraction(f.value.max(CLOSED), self.catches.m(cell));
        let ln_n = self.catches.positive_catch(cell).ln() + correction.value - caught.value;
        grid.f[cell] = f;
        grid.ln_n[cell] = self.tape.derive(ln_n, &[(-caught.slope, &f), (Lanes::ONE, &correction)]);
        if (!open).any() {
            grid.has_closure = true;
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
        if grid.has_closure && grid.undetermined[[year + 1, age + 1]].any() {
            let (undetermined, ln_n, previous_f) =
                (grid.undetermined[[year + 1, age + 1]], grid.ln_n[cell], grid.f[cell]);
            let f = f(self, grid);
            self.solve_from_f(grid, cell, f);
            grid.ln_n[cell] = self.choose(undetermined, grid.ln_n[cell], ln_n);
            grid.f[cell] = self.choose(undetermined, f, previous_f);
            grid.undetermined[cell] &= undetermined;
        }
    }

    /// Projects each cohort that ends in a closure forward from its last catch.
    pub fn bridge_closures(&mut self, grid: &mut Grid) {
        if !grid.has_closure {
            return;
        }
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
