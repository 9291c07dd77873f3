//! Symmetric matrices with a variable band, and their Cholesky factorisation (Golub and Van Loan 2013, 4.3).

use crate::math::{Lanes, Mask, dot, keep_lanes, vectorised};

/// The lower triangle of a symmetric matrix, or its Cholesky factor L. Row i holds the columns `first[i]..=i`.
#[derive(Clone)]
pub struct Banded {
    first: Vec<usize>,
    /// The entry (i, j) is at `base[i] + j`.
    base: Vec<usize>,
    /// In a factor, the diagonal holds the reciprocal of each diagonal entry of L.
    entries: Vec<Lanes>,
}

impl Banded {
    /// Returns a matrix of zeros, given the first column of each row that can differ from zero. The band is widened
    /// so that it never starts earlier in a later row, which makes it hold the factor and the part of the inverse
    /// that `invert_into` needs.
    pub fn new(mut first: Vec<usize>) -> Self {
        (1..first.len()).rev().for_each(|row| first[row - 1] = first[row - 1].min(first[row]));
        let (mut base, mut length) = (Vec::with_capacity(first.len()), 0);
        for (row, &first) in first.iter().enumerate() {
            base.push(length - first);
            length += row + 1 - first;
        }
        Self { first, base, entries: vec![Lanes::ZERO; length] }
    }

    pub fn size(&self) -> usize {
        self.first.len()
    }

    /// Returns the largest number of entries in a row.
    pub fn width(&self) -> usize {
        self.first.iter().enumerate().map(|(row, first)| row + 1 - first).max().unwrap_or(0)
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.entries.fill(Lanes::ZERO);
    }

    /// Returns the entry in a row and a column that is not after it.
    #[inline(always)]
    pub fn at(&self, row: usize, column: usize) -> Lanes {
        self.entries[self.base[row] + column]
    }

    #[inline(always)]
    pub fn at_mut(&mut self, row: usize, column: usize) -> &mut Lanes {
        &mut self.entries[self.base[row] + column]
    }

    #[inline(always)]
    fn row(&self, row: usize, columns: std::ops::Range<usize>) -> &[Lanes] {
        &self.entries[self.base[row] + columns.start..self.base[row] + columns.end]
    }

    /// Replaces the matrix by its factor, and returns the lanes in which it was positive definite.
    pub fn factorise(&mut self) -> Mask {
        vectorised(
            #[inline(always)]
            || {
                let mut is_definite = Mask::ALL;
                for i in 0..self.size() {
                    let first = self.first[i];
                    for j in first..i {
                        let rest = self.at(i, j) - dot(self.row(i, first..j), self.row(j, first..j));
                        *self.at_mut(i, j) = rest * self.at(j, j);
                    }
                    let pivot = self.at(i, i) - dot(self.row(i, first..i), self.row(i, first..i));
                    is_definite &= pivot.above(0.0);
                    *self.at_mut(i, i) = 1.0 / pivot.above(0.0).select(pivot, f64::INFINITY).sqrt();
                }
                is_definite
            },
        )
    }

    /// Returns half the logarithm of the determinant of the matrix that this is the factor of.
    pub fn half_ln_determinant(&self) -> Lanes {
        vectorised(
            #[inline(always)]
            || {
                let mut total = Lanes::ZERO;
                for i in 0..self.size() {
                    total -= self.at(i, i).ln();
                }
                total
            },
        )
    }

    /// Replaces b by the solution of L Lᵀ x = b.
    pub fn solve(&self, b: &mut [Lanes]) {
        vectorised(
            #[inline(always)]
            || {
                for (i, &first) in self.first.iter().enumerate() {
                    b[i] = (b[i] - dot(self.row(i, first..i), &b[first..i])) * self.at(i, i);
                }
            },
        );
        self.solve_transposed(b);
    }

    /// Replaces b by the solution of Lᵀ x = b.
    pub fn solve_transposed(&self, b: &mut [Lanes]) {
        vectorised(
            #[inline(always)]
            || {
                for (i, &first) in self.first.iter().enumerate().rev() {
                    let x = b[i] * self.at(i, i);
                    b[i] = x;
                    for (b, &entry) in b[first..i].iter_mut().zip(self.row(i, first..i)) {
                        keep_lanes();
                        *b -= entry * x;
                    }
                }
            },
        );
    }

    /// Computes the entries of (L Lᵀ)⁻¹ that lie within the band, by the recursion of Takahashi et al. (1973).
    pub fn invert_into(&self, inverse: &mut Self) {
        let (mut column, mut product) = (vec![Lanes::ZERO; self.width()], vec![Lanes::ZERO; self.width()]);
        vectorised(
            #[inline(always)]
            || {
                let mut end = self.size();
                for j in (0..self.size()).rev() {
                    while self.first[end - 1] > j {
                        end -= 1;
                    }
                    // `column` is the part of L below the diagonal, divided by the diagonal entry, and `product` is
                    // the later block of the inverse times that column.
                    let reciprocal = self.at(j, j);
                    for (k, i) in (j + 1..end).enumerate() {
                        let (own, row) = (self.at(i, j) * reciprocal, inverse.row(i, j + 1..i));
                        let mut total = inverse.at(i, i) * own;
                        for ((&entry, &other), product) in row.iter().zip(&column).zip(&mut product) {
                            keep_lanes();
                            total += entry * other;
                            *product += entry * own;
                        }
                        (column[k], product[k]) = (own, total);
                    }
                    for (i, &product) in (j + 1..end).zip(&product) {
                        keep_lanes();
                        *inverse.at_mut(i, j) = -product;
                    }
                    *inverse.at_mut(j, j) = reciprocal.squared() + dot(&column[..end - j - 1], &product);
                }
            },
        );
    }
}
