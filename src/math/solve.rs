//! Root finding by bisection, separately in each lane.

use super::lanes::{Lanes, Mask};

/// Returns the highest value between `low` and `high` at which `holds` is true, to within 2^−`halvings` of
/// the range. `holds` must be true below some value and false above it.
pub fn bisect(
    low: impl Into<Lanes>,
    high: impl Into<Lanes>,
    halvings: usize,
    mut holds: impl FnMut(Lanes) -> Mask,
) -> Lanes {
    let (mut low, mut high) = (low.into(), high.into());
    for _ in 0..halvings {
        let middle = 0.5 * (low + high);
        let below = holds(middle);
        below.assign(&mut low, middle);
        (!below).assign(&mut high, middle);
    }
    low
}
