//! SIMD vectors with one number, or lane, for each replicate of a batch. No operation here mixes the values
//! of different lanes.

use super::elementary::{Fused, Separate, exp, exp_m1, ln, ln_of_positive};
use super::vector::{keep_lanes, vectorised};
use std::ops;

/// The number of replicates in a batch. It is the same on every CPU, whatever the vector width.
pub const LANES: usize = 16;

#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[repr(align(64))]
pub struct Lanes(pub [f64; LANES]);

/// A boolean for each lane, stored as all ones or all zeros.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(64))]
pub struct Mask([u64; LANES]);

/// Builds an array with `$value` for each `$lane`, in a plain loop that the compiler vectorises.
macro_rules! each {
    ($lane:ident => $value:expr) => {{
        let mut values = [Default::default(); LANES];
        let mut $lane = 0;
        while $lane < LANES {
            values[$lane] = $value;
            $lane += 1;
        }
        values
    }};
}

macro_rules! functions {
    ($($name:ident: $function:expr),*) => {$(
        #[inline(always)]
        pub fn $name(self) -> Self {
            Self(each!(lane => $function(self.0[lane])))
        }
    )*};
}

macro_rules! comparisons {
    ($($name:ident: $op:tt),*) => {$(
        #[inline(always)]
        pub fn $name(self, other: impl Into<Self>) -> Mask {
            let other = other.into();
            Mask(each!(lane => u64::from(self.0[lane] $op other.0[lane]).wrapping_neg()))
        }
    )*};
}

impl Lanes {
    pub const ZERO: Self = Self::splat(0.0);
    pub const NAN: Self = Self::splat(f64::NAN);
    pub const ONE: Self = Self::splat(1.0);

    #[inline(always)]
    pub const fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    pub fn from_fn(value: impl FnMut(usize) -> f64) -> Self {
        Self(std::array::from_fn(value))
    }

    functions!(ln: ln::<Separate>, exp: exp::<Separate>, exp_m1: exp_m1::<Separate>, sqrt: f64::sqrt, abs: f64::abs);
    // These use `mul_add`, so they too are only for `vectorised` kernels.
    functions!(fused_ln: ln::<Fused>, fused_exp: exp::<Fused>, fused_exp_m1: exp_m1::<Fused>);
    functions!(fused_ln_of_positive: ln_of_positive::<Fused>);
    comparisons!(below: <, above: >, at_most: <=, at_least: >=, equals: ==);

    /// Returns the smaller value in each lane, or `self` where either is NaN.
    #[inline(always)]
    pub fn min(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        Self(each!(lane => if other.0[lane] < self.0[lane] { other.0[lane] } else { self.0[lane] }))
    }

    /// Returns the larger value in each lane, or `self` where either is NaN.
    #[inline(always)]
    pub fn max(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        Self(each!(lane => if other.0[lane] > self.0[lane] { other.0[lane] } else { self.0[lane] }))
    }

    #[inline(always)]
    pub fn clamp(self, lower: impl Into<Self>, upper: impl Into<Self>) -> Self {
        self.max(lower).min(upper)
    }

    /// Returns `self` × `factor` + `term` with a single rounding, which gives the same bits on every CPU. Use it only in
    /// a `vectorised` kernel: elsewhere on x86-64 it calls a function for each lane.
    #[inline(always)]
    pub fn mul_add(self, factor: impl Into<Self>, term: impl Into<Self>) -> Self {
        let (factor, term) = (factor.into(), term.into());
        Self(each!(lane => self.0[lane].mul_add(factor.0[lane], term.0[lane])))
    }

    #[inline(always)]
    pub fn squared(self) -> Self {
        self * self
    }

    #[inline(always)]
    pub fn is_finite(self) -> Mask {
        self.abs().below(f64::INFINITY)
    }

    /// Computes `exp` with the widest instructions available, for callers outside a `vectorised` kernel.
    pub fn fast_exp(self) -> Self {
        vectorised(
            #[inline(always)]
            || self.exp(),
        )
    }

    /// Computes `ln` with the widest instructions available, for callers outside a `vectorised` kernel.
    pub fn fast_ln(self) -> Self {
        vectorised(
            #[inline(always)]
            || self.ln(),
        )
    }

    /// Returns the `number`th group of `N` lanes. A kernel with more sums than registers works on one group at a time.
    #[inline(always)]
    pub fn group<const N: usize>(&self, number: usize) -> [f64; N] {
        self.0.as_chunks().0[number]
    }

    #[inline(always)]
    pub fn set_group<const N: usize>(&mut self, number: usize, values: [f64; N]) {
        self.0.as_chunks_mut().0[number] = values;
    }

    /// Returns the value in the first lane. Use it when every lane holds the same value.
    pub fn first(self) -> f64 {
        self.0[0]
    }
}

impl From<f64> for Lanes {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self::splat(value)
    }
}

impl ops::Index<usize> for Lanes {
    type Output = f64;

    fn index(&self, lane: usize) -> &f64 {
        &self.0[lane]
    }
}

macro_rules! arithmetic {
    ($($trait:ident $method:ident $assign_trait:ident $assign:ident $op:tt),*) => {$(
        impl<T: Into<Lanes>> ops::$trait<T> for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: T) -> Self {
                let other = other.into();
                Self(each!(lane => self.0[lane] $op other.0[lane]))
            }
        }

        impl ops::$trait<Lanes> for f64 {
            type Output = Lanes;

            #[inline(always)]
            fn $method(self, other: Lanes) -> Lanes {
                Lanes::splat(self) $op other
            }
        }

        impl<T: Into<Lanes>> ops::$assign_trait<T> for Lanes {
            #[inline(always)]
            fn $assign(&mut self, other: T) {
                *self = *self $op other;
            }
        }
    )*};
}

arithmetic!(Add add AddAssign add_assign +, Sub sub SubAssign sub_assign -, Mul mul MulAssign mul_assign *, Div div DivAssign div_assign /);

impl ops::Neg for Lanes {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self(each!(lane => -self.0[lane]))
    }
}

impl std::iter::Sum for Lanes {
    #[inline(always)]
    fn sum<I: Iterator<Item = Self>>(values: I) -> Self {
        let mut total = Self::ZERO;
        for value in values {
            total += value;
        }
        total
    }
}

/// Returns the sum of the products of two lists.
#[inline(always)]
pub fn dot(a: &[Lanes], b: &[Lanes]) -> Lanes {
    let mut total = Lanes::ZERO;
    for (&a, &b) in a.iter().zip(b) {
        keep_lanes();
        total += a * b;
    }
    total
}

impl Mask {
    pub const ALL: Self = Self([u64::MAX; LANES]);
    pub const NONE: Self = Self([0; LANES]);

    pub fn from_fn(mut holds: impl FnMut(usize) -> bool) -> Self {
        Self(each!(lane => u64::from(holds(lane)).wrapping_neg()))
    }

    #[inline(always)]
    pub fn select(self, yes: impl Into<Lanes>, no: impl Into<Lanes>) -> Lanes {
        let (yes, no) = (yes.into(), no.into());
        Lanes(each!(lane => f64::from_bits(
            (yes.0[lane].to_bits() & self.0[lane]) | (no.0[lane].to_bits() & !self.0[lane])
        )))
    }

    /// Overwrites `target` in the lanes where the mask is true.
    #[inline(always)]
    pub fn assign(self, target: &mut Lanes, value: impl Into<Lanes>) {
        *target = self.select(value, *target);
    }

    /// Overwrites each of `targets` in the lanes where the mask is true.
    #[inline(always)]
    pub fn assign_all(self, targets: &mut [Lanes], values: &[Lanes]) {
        for (target, value) in targets.iter_mut().zip(values) {
            self.assign(target, *value);
        }
    }

    /// Returns 1 in the lanes where the mask is true, and 0 elsewhere.
    #[inline(always)]
    pub fn count(self) -> Lanes {
        self.select(1.0, 0.0)
    }

    /// Returns whether any lane is true. Use it only to skip work that no lane needs, because a lane's result
    /// must not depend on the other lanes.
    #[inline(always)]
    pub fn any(self) -> bool {
        let mut bits = 0;
        for lane in self.0 {
            bits |= lane;
        }
        bits != 0
    }

    /// Returns the first lane where the mask is false, if there is one.
    pub fn first_exception(self) -> Option<usize> {
        (0..LANES).find(|&lane| !self.holds(lane))
    }

    pub fn holds(self, lane: usize) -> bool {
        self.0[lane] != 0
    }
}

macro_rules! logic {
    ($($trait:ident $method:ident $assign_trait:ident $assign:ident $op:tt),*) => {$(
        impl ops::$trait for Mask {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(each!(lane => self.0[lane] $op other.0[lane]))
            }
        }

        impl ops::$assign_trait for Mask {
            #[inline(always)]
            fn $assign(&mut self, other: Self) {
                *self = *self $op other;
            }
        }
    )*};
}

logic!(BitAnd bitand BitAndAssign bitand_assign &, BitOr bitor BitOrAssign bitor_assign |);

impl ops::Not for Mask {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        Self(each!(lane => !self.0[lane]))
    }
}
