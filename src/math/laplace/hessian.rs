//! The Hessian of a tape with respect to its states, which is a sum of outer products (Griewank and Walther 2008,
//! chapter 7).
//!
//! ```text
//! H = Σ w ∇a ∇aᵀ,    w = λ φ″(a)
//! ```
//!
//! A node of many states, such as the catch of a year of Euler steps, would fill a whole block of H. Such a *wide* node
//! gets a row of its own instead, which holds ∇aᵀ and has −1/w on the diagonal. H is then the Schur complement of those
//! rows in a larger but much sparser matrix, whose factors give the solutions, the determinant and the inverse of H.

use super::envelope::Envelope;
use super::tape::{NodeId, Tape};
use crate::math::{Lanes, Mask, dot, keep_lanes, vectorised};

/// A node of at most this many states is never wide.
const NARROW: usize = 8;
/// The weight that stands for zero in a wide node's row.
const SMALLEST_WEIGHT: f64 = 1e-100;
/// The number of pivots that are multiplied before their logarithm is taken.
const PIVOTS_IN_A_PRODUCT: usize = 4;

pub struct Hessian {
    matrix: Envelope,
    /// The row of the state at each position of `Tape::support`, whose first positions are the states themselves.
    rows: Vec<usize>,
    /// The row of each wide node.
    wide_rows: Vec<Option<u32>>,
    /// The weight w of each wide node's row, and 1 for the row of a state.
    row_weights: Vec<Lanes>,
    work: Vec<Lanes>,
    inverse: Option<Envelope>,
}

/// Returns the number of states above which a node is wide. Its own row saves work only if the narrow nodes leave a much
/// narrower band than it would.
pub(super) fn wide_limit(tape: &Tape) -> usize {
    let curved = tape.varying.iter().filter(|node| !node.function.is_linear());
    let narrow = curved
        .map(|node| &tape.support[tape.supports[node.id].range()])
        .filter(|states| states.len() <= NARROW);
    narrow.map(|states| 3 * (states[states.len() - 1] + 1 - states[0])).fold(NARROW, usize::max)
}

impl Hessian {
    /// Returns a matrix of zeros. A node of more than `wide` states gets its own row, which follows its last state's.
    pub(super) fn new(tape: &Tape, wide: usize) -> Self {
        let curved = || {
            tape.varying
                .iter()
                .filter(|node| !node.function.is_linear())
                .map(|node| (node.id, &tape.support[tape.supports[node.id].range()]))
        };
        let mut wide_nodes: Vec<(usize, NodeId)> = curved()
            .filter(|(_, states)| states.len() > wide)
            .map(|(node, states)| (states[states.len() - 1], node))
            .collect();
        wide_nodes.sort_unstable();
        let state_rows: Vec<usize> = (0..tape.states)
            .map(|state| state + wide_nodes.partition_point(|&(last, _)| last < state))
            .collect();
        let mut wide_rows = vec![None; tape.weights.len()];
        for (earlier, &(last, node)) in wide_nodes.iter().enumerate() {
            wide_rows[node] = Some((last + earlier + 1) as u32);
        }
        let mut first: Vec<usize> = (0..tape.states + wide_nodes.len()).collect();
        for (node, states) in curved() {
            let mut reach = |row: usize| first[row] = first[row].min(state_rows[states[0]]);
            match wide_rows[node] {
                Some(row) => reach(row as usize),
                None => states.iter().for_each(|&state| reach(state_rows[state])),
            }
        }
        Self {
            rows: tape.support.iter().map(|&state| state_rows[state]).collect(),
            wide_rows,
            row_weights: vec![Lanes::ONE; first.len()],
            work: vec![Lanes::ZERO; first.len()],
            matrix: Envelope::new(first),
            inverse: None,
        }
    }

    /// Computes H after `Tape::differentiate`, factorises it, and returns the lanes in which it is positive definite.
    /// Outside the `exact` lanes, it leaves out every outer product with a negative weight and adds `ridge` to the diagonal.
    pub(super) fn factorise(&mut self, tape: &Tape, exact: Mask, ridge: f64) -> Mask {
        let (matrix, all_rows, wide_rows, row_weights) =
            (&mut self.matrix, &self.rows[..], &self.wide_rows[..], &mut self.row_weights[..]);
        let (supports, gradients, values, slopes, adjoints) =
            (&tape.supports[..], &tape.gradients[..], &tape.values[..], &tape.slopes[..], &tape.adjoints[..]);
        // By Haynsworth's (1968) theorem, H is positive definite if only the rows with a positive weight add negative
        // eigenvalues.
        let expected = vectorised(
            #[inline(always)]
            move || {
                matrix.clear();
                let (lowest, mut expected) = (exact.select(f64::NEG_INFINITY, 0.0), Lanes::ZERO);
                for node in &tape.varying {
                    if node.function.is_linear() {
                        continue;
                    }
                    let [curvature, _] = node.function.higher_derivatives(values[node.id], slopes[node.id]);
                    let weight = (adjoints[node.id] * curvature).max(lowest);
                    let (rows, gradient) =
                        (&all_rows[supports[node.id].range()], &gradients[supports[node.id].range()]);
                    if let Some(row) = wide_rows[node.id].map(|row| row as usize) {
                        let (weight, entries) = (
                            weight.abs().below(SMALLEST_WEIGHT).select(SMALLEST_WEIGHT, weight),
                            matrix.row_mut(row),
                        );
                        for (&column, &slope) in rows.iter().zip(gradient) {
                            keep_lanes();
                            entries[column] = slope;
                        }
                        (entries[row], row_weights[row]) = (-1.0 / weight, weight);
                        expected += weight.above(0.0).count();
                        continue;
                    }
                    for (i, &row) in rows.iter().enumerate() {
                        let (weighted, entries) = (weight * gradient[i], matrix.row_mut(row));
                        for (&column, &other) in rows[..=i].iter().zip(gradient) {
                            keep_lanes();
                            entries[column] += weighted * other;
                        }
                    }
                }
                if exact != Mask::ALL {
                    for &row in &all_rows[..tape.states] {
                        matrix.row_mut(row)[row] += exact.select(0.0, ridge);
                    }
                }
                expected
            },
        );
        self.matrix.factorise().equals(expected)
    }

    /// Returns the largest distance between two states of one node, plus 1.
    pub(super) fn width(&self) -> usize {
        self.matrix.width()
    }

    /// Replaces b by the solution of H x = b.
    pub(super) fn solve(&mut self, b: &mut [Lanes]) {
        if b.len() == self.work.len() {
            return self.matrix.solve(b);
        }
        let (rows, work) = (&self.rows[..b.len()], &mut self.work);
        work.clear();
        for (run, values) in runs(rows).map(|run| (rows[run.start], &b[run])) {
            work.resize(run, Lanes::ZERO);
            work.extend_from_slice(values);
        }
        work.resize(self.matrix.size(), Lanes::ZERO);
        self.matrix.solve(work);
        runs(rows).for_each(|run| b[run.clone()].copy_from_slice(&work[rows[run.start]..][..run.len()]));
    }

    /// Returns ½ ln det H.
    pub(super) fn half_ln_determinant(&self) -> Lanes {
        vectorised(
            #[inline(always)]
            || {
                let mut total = Lanes::ZERO;
                for first in (0..self.matrix.size()).step_by(PIVOTS_IN_A_PRODUCT) {
                    let (mut weights, mut reciprocals) = (Lanes::ONE, Lanes::ONE);
                    for row in first..self.matrix.size().min(first + PIVOTS_IN_A_PRODUCT) {
                        keep_lanes();
                        (weights, reciprocals) =
                            (weights * self.row_weights[row], reciprocals * self.matrix.row(row)[row]);
                    }
                    total += (weights / reciprocals).abs().ln();
                }
                0.5 * total
            },
        )
    }

    /// Computes the parts of H⁻¹ that `multiply_inverse` reads.
    pub(super) fn invert(&mut self) {
        let inverse = self.inverse.get_or_insert_with(|| self.matrix.clone());
        self.matrix.invert_into(inverse);
    }

    /// Sets `product` to H⁻¹ ∇a at the states of a node that is not linear, and returns ∇aᵀ H⁻¹ ∇a.
    #[inline(always)]
    pub(super) fn multiply_inverse(&self, tape: &Tape, node: NodeId, product: &mut [Lanes]) -> Lanes {
        let (rows, gradient) =
            (&self.rows[tape.supports[node].range()], &tape.gradients[tape.supports[node].range()]);
        let Some(inverse) = &self.inverse else { return Lanes::NAN };
        if let Some(row) = self.wide_rows[node].map(|row| row as usize) {
            let (scale, entries) = (1.0 / self.row_weights[row], inverse.row(row));
            for (product, &column) in product.iter_mut().zip(rows) {
                keep_lanes();
                *product = entries[column] * scale;
            }
        } else {
            for (i, &row) in rows.iter().enumerate() {
                let entries = inverse.row(row);
                let mut total = entries[row] * gradient[i];
                for (j, &column) in rows[..i].iter().enumerate() {
                    keep_lanes();
                    total += entries[column] * gradient[j];
                    product[j] += entries[column] * gradient[i];
                }
                product[i] = total;
            }
        }
        dot(product, gradient)
    }
}

/// Returns the ranges of states whose rows are adjacent.
fn runs(rows: &[usize]) -> impl Iterator<Item = std::ops::Range<usize>> {
    rows.chunk_by(|a, b| a + 1 == *b).scan(0, |start, run| {
        *start += run.len();
        Some(*start - run.len()..*start)
    })
}

/// A square root of H⁻¹.
pub struct CovarianceFactor(Envelope);

impl CovarianceFactor {
    /// `tape` must be differentiated at the mode of the states.
    pub(super) fn of(tape: &Tape) -> Self {
        let mut hessian = Hessian::new(tape, usize::MAX);
        hessian.factorise(tape, Mask::ALL, 0.0);
        Self(hessian.matrix)
    }

    /// Converts independent standard normal values to deviations from the mode, whose covariance is H⁻¹.
    pub fn deviations(&self, mut normals: Vec<Lanes>) -> Vec<Lanes> {
        normals.iter_mut().enumerate().for_each(|(row, normal)| *normal *= self.0.row(row)[row].sqrt());
        self.0.solve_transposed(&mut normals);
        normals
    }
}
