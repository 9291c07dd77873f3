//! The sums from which a component's likelihood and derivatives follow.

use crate::estimation::Squares;
use crate::math::least_squares::Point;
use crate::math::{Lanes, Mask, keep_lanes, vectorised};
use std::ops::Range;

/// So few cells of every parameter stay in the cache.
const BLOCK: usize = 8;
/// A share that is this small beside its sample's largest adds a millionth as much to the curvature.
const NEGLIGIBLE: f64 = 1e-3;

/// One component's Σ e², Σ e J and Σ J Jᵀ.
#[derive(Clone)]
pub struct Sums {
    pub squares: Squares,
    pulls: Vec<Lanes>,
    bends: Vec<Lanes>,
}

/// The slopes of some expected values by one free parameter.
pub struct Slopes {
    pub place: usize,
    pub values: Vec<Lanes>,
}

impl Sums {
    pub fn new(size: usize) -> Self {
        Self { squares: Squares::ZERO, pulls: vec![Lanes::ZERO; size], bends: vec![Lanes::ZERO; size * size] }
    }

    /// `shares` are the expected values of a composition. Where they are tiny, as for young fish at great
    /// lengths, they are left out of the curvature, which only guides the steps.
    pub fn add(&mut self, residuals: &[Lanes], count: Lanes, slopes: &[Slopes], shares: &[Lanes]) {
        self.squares.count += count;
        vectorised(
            #[inline(always)]
            || {
                self.squares.sum += dot(residuals, residuals);
                let least = NEGLIGIBLE * largest(shares);
                for first in (0..residuals.len()).step_by(BLOCK) {
                    let cells = first..residuals.len().min(first + BLOCK);
                    for own in slopes {
                        self.pulls[own.place] += dot(&own.values[cells.clone()], &residuals[cells.clone()]);
                    }
                    let matters = match shares.get(cells.clone()) {
                        Some(own) => largest(own).above(least),
                        None => Mask::ALL,
                    };
                    if matters.any() {
                        self.add_bends(slopes, cells, matters.count());
                    }
                }
            },
        );
    }

    /// Two parameters against two at a time, which halves what is read from memory.
    #[inline(always)]
    fn add_bends(&mut self, slopes: &[Slopes], cells: Range<usize>, weight: Lanes) {
        let size = self.pulls.len();
        let mut add = |own: &Slopes, other: &Slopes, sum: Lanes| {
            self.bends[own.place.max(other.place) * size + own.place.min(other.place)] += weight * sum;
        };
        let (pairs, odd) = slopes.as_chunks::<2>();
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
        for own in odd {
            for other in slopes {
                add(own, other, dot(&own.values[cells.clone()], &other.values[cells.clone()]));
            }
        }
    }

    pub fn add_to(&self, point: &mut Point, precision: Lanes) {
        point.value += 0.5 * precision * self.squares.sum;
        point.gradient.iter_mut().zip(&self.pulls).for_each(|(entry, &pull)| *entry -= precision * pull);
        point.curvature.iter_mut().zip(&self.bends).for_each(|(entry, &bend)| *entry += precision * bend);
    }
}

#[inline(always)]
fn dot(a: &[Lanes], b: &[Lanes]) -> Lanes {
    let mut total = Lanes::ZERO;
    for (&a, &b) in a.iter().zip(b) {
        keep_lanes();
        total += a * b;
    }
    total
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
