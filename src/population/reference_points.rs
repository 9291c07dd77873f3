//! The reference points against which a stock's status is measured.

use crate::math::{Lanes, Mask};

#[derive(Clone, Copy, Default)]
pub struct ReferencePoints {
    pub msy: Lanes,
    pub b_msy: Lanes,
    pub f_msy: Lanes,
    pub b_unfished: Lanes,
}

impl ReferencePoints {
    /// Returns the lanes in which the stock persists at F_MSY. In the other lanes, B/B_MSY is undefined.
    pub fn are_defined(&self) -> Mask {
        self.b_msy.above(0.0) & self.b_msy.is_finite()
    }
}
