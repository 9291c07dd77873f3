//! One year's error, as a multiplier and an offset.

use crate::math::Lanes;

/// One year's error, which turns a value into value × factor + offset.
#[derive(Clone, Copy, Debug)]
pub struct Deviation {
    pub(super) factor: Lanes,
    pub(super) offset: Lanes,
}

impl Deviation {
    pub const NONE: Self = Self { factor: Lanes::ONE, offset: Lanes::ZERO };

    /// Applies the error to a catch. The result is never negative, and a zero catch stays zero even if the
    /// error is additive.
    pub fn apply_to_catch(&self, catch: Lanes) -> Lanes {
        catch.above(0.0).select(self.apply(catch).max(0.0), 0.0)
    }

    pub fn multiplying(factor: Lanes) -> Self {
        Self { factor, ..Self::NONE }
    }

    pub fn adding(offset: Lanes) -> Self {
        Self { offset, ..Self::NONE }
    }

    #[inline(always)]
    pub fn apply(&self, value: Lanes) -> Lanes {
        value * self.factor + self.offset
    }
}
