//! The sums that give a likelihood component's value, gradient and Gauss–Newton Hessian.

use crate::estimation::squares::Squares;
use crate::math::least_squares::Point;
use crate::math::{Lanes, Mask, dot, keep_lanes, vectorised};
use std::ops::Range;

/// The number of cells processed at a time, so that their derivatives for all parameters stay in the cache.
const BLOCK: usize = 8;
/// A block of proportions below this fraction of the sample's largest is left out of the Hessian, to which it
/// would add only about a millionth as much.
const NEGLIGIBLE: f64 = 1e-3;

/// One component's Σ e², Σ e J and Σ J Jᵀ, for the residuals e and the derivatives J of the expected values.
#[derive(Clone)]
pub struct Sums {
    pub squares: Squares,
    /// Σ e J, the negative gradient of ½ Σ e².
    negative_gradient: Vec<Lanes>,
    /// Σ J Jᵀ, the Gauss–Newton Hessian of ½ Σ e², in the lower triangle.
    hessian: Vec<Lanes>,
}

/// The derivatives of some expected values with respect to one free parameter.
pub struct JacobianColumn {
    pub place: usize,
    pub values: Vec<Lanes>,
}

impl Sums {
    pub fn new(size: usize) -> Self {
        Self {
            squares: Squares::ZERO,
            negative_gradient: vec![Lanes::ZERO; size],
            hessian: vec![Lanes::ZERO; size * size],
        }
    }

    /// Adds residuals and their derivatives. `shares` are the expected values of a composition. Cells in
    /// which they are tiny, such as young fish at great lengths, are left out of the Hessian, which affects
    /// only the optimiser's steps.
    pub fn add(&mut self, residuals: &[Lanes], count: Lanes, jacobian: &[JacobianColumn], shares: &[Lanes]) {
        self.squares.count += count;
        vectorised(
            #[inline(always)]
            || {
                self.squares.sum += dot(residuals, residuals);
                let threshold = NEGLIGIBLE * largest(shares);
                for first in (0..residuals.len()).step_by(BLOCK) {
                    let cells = first..residuals.len().min(first + BLOCK);
                    for column in jacobian {
                        self.negative_gradient[column.place] +=
                            dot(&column.values[cells.clone()], &residuals[cells.clone()]);
                    }
                    let matters = match shares.get(cells.clone()) {
                        Some(block) => largest(block).above(threshold),
                        None => Mask::ALL,
                    };
                    if matters.any() {
                        self.add_hessian(jacobian, cells, matters.count());
                    }
                }
            },
        );
    }

    /// Adds J Jᵀ in blocks of two parameters by two, which halves the reads from memory.
    #[inline(always)]
    fn add_hessian(&mut self, jacobian: &[JacobianColumn], cells: Range<usize>, weight: Lanes) {
        let size = self.negative_gradient.len();
        let mut add = |column: &JacobianColumn, other: &JacobianColumn, sum: Lanes| {
            self.hessian[column.place.max(other.place) * size + column.place.min(other.place)] +=
                weight * sum;
        };
        let (pairs, odd) = jacobian.as_chunks::<2>();
        for (earlier, [a, b]) in pairs.iter().enumerate() {
            for (place, [c, d]) in pairs[..=earlier].iter().enumerate() {
                let [mut ac, mut ad, mut bc, mut bd] = [Lanes::ZERO; 4];
                let left = a.values[cells.clone()].iter().zip(&b.values[cells.clone()]);
                for ((&a, &b), (&c, &d)) in
                    left.zip(c.values[cells.clone()].iter().zip(&d.values[cells.clone()]))
                {
                    keep_lanes();
                    (ac, ad, bc, bd) = (ac + a * c, ad + a * d, bc + b * c, bd + b * d);
                }
                add(a, c, ac);
                add(b, c, bc);
                add(b, d, bd);
                if place < earlier {
                    add(a, d, ad);
                }
            }
        }
        for column in odd {
            for other in jacobian {
                add(column, other, dot(&column.values[cells.clone()], &other.values[cells.clone()]));
            }
        }
    }

    pub fn add_to(&self, point: &mut Point, precision: Lanes) {
        point.value += 0.5 * precision * self.squares.sum;
        point
            .gradient
            .iter_mut()
            .zip(&self.negative_gradient)
            .for_each(|(entry, &sum)| *entry -= precision * sum);
        point.hessian.iter_mut().zip(&self.hessian).for_each(|(entry, &sum)| *entry += precision * sum);
    }
}

#[inline(always)]
fn largest(values: &[Lanes]) -> Lanes {
    let mut largest = Lanes::ZERO;
    for &value in values {
        keep_lanes();
        largest = largest.max(value);
    }
    largest
}
