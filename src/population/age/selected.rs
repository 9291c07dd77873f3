//! A fleet's selectivity for the fish that it kills and for those that it lands.

use crate::math::Lanes;
use crate::math::buffer::pooled;

/// A fleet's selectivity for one class: for the fish that it kills, and for those that it lands. Each is also
/// given multiplied by the mean weight of those fish.
#[derive(Clone, Copy)]
pub struct Selected<T = Lanes> {
    pub dead: T,
    pub dead_weight: T,
    pub landed: T,
    pub landed_weight: T,
}

pooled!(Selected);

impl<T: Copy + std::ops::Mul<Output = T>> Selected<T> {
    /// Returns the selectivity of a fleet that lands every fish that it catches.
    pub fn all_landed(selectivity: T, weight: T) -> Self {
        Self {
            dead: selectivity,
            dead_weight: selectivity * weight,
            landed: selectivity,
            landed_weight: selectivity * weight,
        }
    }
}

impl From<&Selected<f64>> for Selected {
    fn from(&Selected { dead, dead_weight, landed, landed_weight }: &Selected<f64>) -> Self {
        Self {
            dead: dead.into(),
            dead_weight: dead_weight.into(),
            landed: landed.into(),
            landed_weight: landed_weight.into(),
        }
    }
}
