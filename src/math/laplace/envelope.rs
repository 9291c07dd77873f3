//! Symmetric matrices in envelope storage, and their L D Lᵀ factorisation (George and Liu 1981, chapter 4).

use crate::math::{Lanes, dot, keep_lanes, vectorised};
use std::sync::Arc;

/// The lower triangle of a symmetric matrix, or its factors. Each row holds the columns from its first to the diagonal.
#[derive(Clone)]
pub struct Envelope {
    shape: Arc<Shape>,
    /// After `factorise`, these are the entries of L, with the reciprocals of D on the diagonal.
    entries: Vec<Lanes>,
}

struct Shape {
    first: Vec<usize>,
    /// The entry (i, j) is at `base[i] + j`.
    base: Vec<usize>,
    /// The rows below the diagonal that reach column j are `rows[row_starts[j]..row_starts[j + 1]]`.
    rows: Vec<usize>,
    row_starts: Vec<usize>,
    /// The largest number of entries in a row.
    width: usize,
}

impl Envelope {
    /// Returns a matrix of zeros, given the first column of each row that can differ from zero.
    pub fn new(first: Vec<usize>) -> Self {
        let (mut base, mut length, mut row_starts) =
            (Vec::with_capacity(first.len()), 0, vec![0; first.len() + 2]);
        for (row, &first) in first.iter().enumerate() {
            base.push(length - first);
            length += row + 1 - first;
            (first..row).for_each(|column| row_starts[column + 2] += 1);
        }
        (1..row_starts.len()).for_each(|column| row_starts[column] += row_starts[column - 1]);
        let mut rows = vec![0; length - first.len()];
        for (row, column) in
            first.iter().enumerate().flat_map(|(row, &first)| (first..row).map(move |column| (row, column)))
        {
            rows[row_starts[column + 1]] = row;
            row_starts[column + 1] += 1;
        }
        let width = first.iter().enumerate().map(|(row, first)| row + 1 - first).max().unwrap_or(0);
        Self {
            shape: Arc::new(Shape { first, base, rows, row_starts, width }),
            entries: vec![Lanes::ZERO; length],
        }
    }

    pub fn size(&self) -> usize {
        self.shape.first.len()
    }

    pub fn width(&self) -> usize {
        self.shape.width
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        for entry in &mut self.entries {
            keep_lanes();
            *entry = Lanes::ZERO;
        }
    }

    /// Returns the entries of a row, indexed by column. Only those from its first column to its diagonal belong to it.
    #[inline(always)]
    pub fn row(&self, row: usize) -> &[Lanes] {
        &self.entries[self.shape.base[row]..]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [Lanes] {
        &mut self.entries[self.shape.base[row]..]
    }

    /// Replaces the matrix by its factors, without pivoting. Returns the number of negative entries of D, which is the
    /// number of negative eigenvalues, or NaN in a lane where the factors do not exist.
    pub fn factorise(&mut self) -> Lanes {
        let (Shape { first, base, width, .. }, entries) = (&*self.shape, &mut self.entries[..]);
        let (first, base, scaled) = (&first[..], &base[..], &mut vec![Lanes::ZERO; *width][..]);
        vectorised(
            #[inline(always)]
            move || {
                let mut negative = Lanes::ZERO;
                for (i, (&start, &row)) in first.iter().zip(base).enumerate() {
                    // `scaled` holds row i of L D.
                    let mut pivot = entries[row + i];
                    for j in start..i {
                        let shared = start.max(first[j]);
                        let entry = entries[row + j]
                            - dot(&scaled[shared - start..j - start], &entries[base[j] + shared..]);
                        let factor = entry * entries[base[j] + j];
                        (scaled[j - start], entries[row + j]) = (entry, factor);
                        pivot -= entry * factor;
                    }
                    entries[row + i] = 1.0 / pivot;
                    negative += pivot.above(0.0).select(0.0, pivot.below(0.0).select(1.0, f64::NAN));
                }
                negative
            },
        )
    }

    /// Replaces b by the solution of L D Lᵀ x = b.
    pub fn solve(&self, b: &mut [Lanes]) {
        let (first, base, entries) = (&self.shape.first[..], &self.shape.base[..], &self.entries[..]);
        vectorised(
            #[inline(always)]
            || {
                for (i, (&start, &row)) in first.iter().zip(base).enumerate() {
                    let known = dot(&b[start..i], &entries[row + start..]);
                    b[i] -= known;
                }
                for (i, (b, &row)) in b.iter_mut().zip(base).enumerate() {
                    keep_lanes();
                    *b *= entries[row + i];
                }
            },
        );
        self.solve_transposed(b);
    }

    /// Replaces b by the solution of Lᵀ x = b.
    pub fn solve_transposed(&self, b: &mut [Lanes]) {
        let (first, base, entries) = (&self.shape.first[..], &self.shape.base[..], &self.entries[..]);
        vectorised(
            #[inline(always)]
            move || {
                for (i, (&start, &row)) in first.iter().zip(base).enumerate().rev() {
                    let x = b[i];
                    for (b, &entry) in b[start..i].iter_mut().zip(&entries[row + start..]) {
                        keep_lanes();
                        *b -= entry * x;
                    }
                }
            },
        );
    }

    /// Computes the entries of (L D Lᵀ)⁻¹ that lie within the envelope, by the recursion of Takahashi et al. (1973).
    pub fn invert_into(&self, inverse: &mut Self) {
        let (base, all_rows, row_starts) =
            (&self.shape.base[..], &self.shape.rows[..], &self.shape.row_starts[..]);
        let (factors, inverse) = (&self.entries[..], &mut inverse.entries[..]);
        let longest_column = row_starts.windows(2).map(|pair| pair[1] - pair[0]).max().unwrap_or(0);
        let (column, product) =
            (&mut vec![Lanes::ZERO; longest_column][..], &mut vec![Lanes::ZERO; longest_column][..]);
        vectorised(
            #[inline(always)]
            move || {
                for j in (0..base.len()).rev() {
                    // `column` is the part of L below the diagonal, and `product` is the later block of the inverse times
                    // that column.
                    let rows = &all_rows[row_starts[j]..row_starts[j + 1]];
                    for (k, &i) in rows.iter().enumerate() {
                        let (l_ij, row) = (factors[base[i] + j], &inverse[base[i]..]);
                        let mut total = row[i] * l_ij;
                        for ((&earlier, &other), product) in rows[..k].iter().zip(&*column).zip(&mut *product)
                        {
                            keep_lanes();
                            total += row[earlier] * other;
                            *product += row[earlier] * l_ij;
                        }
                        (column[k], product[k]) = (l_ij, total);
                    }
                    let mut diagonal = factors[base[j] + j];
                    for ((&i, &product), &l_ij) in rows.iter().zip(&*product).zip(&*column) {
                        keep_lanes();
                        inverse[base[i] + j] = -product;
                        diagonal += l_ij * product;
                    }
                    inverse[base[j] + j] = diagonal;
                }
            },
        );
    }
}
