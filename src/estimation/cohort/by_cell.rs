//! A table by year and age whose memory is reused, since a cohort model fills several for each evaluation.

use super::structure::Cell;
use crate::math::Buffer;
use crate::math::buffer::Pooled;
use std::ops::{Index, IndexMut};

pub struct ByCell<T: Pooled> {
    values: Buffer<T>,
    years: usize,
    ages: usize,
}

impl<T: Pooled + Clone> ByCell<T> {
    #[inline(always)]
    pub fn filled(value: T, (years, ages): (usize, usize)) -> Self {
        Self { values: Buffer::filled(value, years * ages), years, ages }
    }

    /// Returns the numbers of years and of ages.
    #[inline(always)]
    pub fn dim(&self) -> (usize, usize) {
        (self.years, self.ages)
    }

    pub fn year(&self, year: usize) -> &[T] {
        &self.values[year * self.ages..][..self.ages]
    }

    pub fn years(&self) -> impl Iterator<Item = &[T]> {
        (0..self.years).map(|year| self.year(year))
    }

    pub fn cells(&self) -> impl Iterator<Item = (Cell, &T)> {
        self.values
            .iter()
            .enumerate()
            .map(|(position, value)| ([position / self.ages, position % self.ages], value))
    }
}

impl<T: Pooled> Index<Cell> for ByCell<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, [year, age]: Cell) -> &T {
        debug_assert!(age < self.ages);
        &self.values[year * self.ages + age]
    }
}

impl<T: Pooled> IndexMut<Cell> for ByCell<T> {
    #[inline(always)]
    fn index_mut(&mut self, [year, age]: Cell) -> &mut T {
        debug_assert!(age < self.ages);
        &mut self.values[year * self.ages + age]
    }
}
