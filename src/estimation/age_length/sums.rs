//! The sums from which a component's likelihood and derivatives follow.

use crate::estimation::Squares;
use crate::math::least_squares::Point;
use crate::math::{Lanes, Mask, keep_lanes, vectorised};

const BLOCK: usize = 6;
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
        Self {
            squares: Squares { sum: Lanes::ZERO, count: Lanes::ZERO },
            pulls: vec![Lanes::ZERO; size],
            bends: vec![Lanes::ZERO; size * size],
        }
    }

    /// `shares` are the expected values of a composition. Where they are tiny, as for young fish at great
    /// lengths, they add nothing to the curvature, which only guides the steps.
    pub fn add(&mut self, residuals: &[Lanes], count: Lanes, slopes: &[Slopes], shares: Option<&[Lanes]>) {
        self.squares.count += count;
        vectorised(
            #[inline(always)]
            || {
                self.squares.sum += dot(residuals, residuals);
                for own in slopes {
                    self.pulls[own.place] += dot(&own.values, residuals);
                }
                let (least, whole) =
                    (shares.map(|all| NEGLIGIBLE * largest(all)), residuals.len() / BLOCK * BLOCK);
                for first in (0..whole).step_by(BLOCK) {
                    let lanes = shares
                        .zip(least)
                        .map_or(Mask::ALL, |(all, least)| largest(&all[first..][..BLOCK]).above(least));
                    if lanes.any() {
                        self.add_bends::<BLOCK>(first, slopes, lanes);
                    }
                }
                for cell in whole..residuals.len() {
                    self.add_bends::<1>(cell, slopes, Mask::ALL);
                }
            },
        );
    }

    /// A few cells of one parameter stay in registers while those of the others pass by.
    #[inline(always)]
    fn add_bends<const N: usize>(&mut self, first: usize, slopes: &[Slopes], lanes: Mask) {
        let size = self.pulls.len();
        for (earlier, own) in slopes.iter().enumerate() {
            let mut part = [Lanes::ZERO; N];
            lanes.assign_all(&mut part, &own.values[first..][..N]);
            for other in &slopes[..=earlier] {
                keep_lanes();
                self.bends[own.place.max(other.place) * size + own.place.min(other.place)] +=
                    short_dot(&part, &other.values[first..]);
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

#[inline(always)]
fn short_dot<const N: usize>(a: &[Lanes; N], b: &[Lanes]) -> Lanes {
    let (b, mut total) = (&b[..N], Lanes::ZERO);
    for i in 0..N {
        total += a[i] * b[i];
    }
    total
}
