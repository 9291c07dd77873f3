//! Keeping a search in the likelihood's valley.
//!
//! Once a stock is depleted, a tiny change in K kills it or sets it soaring, so the valley is
//! narrow, curved, and beside a cliff. The final biomass changes smoothly along it. So one
//! parameter, the pivot, is always moved to give the final biomass that a step was meant to give.

use super::collapse::LowYears;
use super::path::Path;
use super::{INITIAL, K, R, SHAPE};
use crate::math::least_squares::{Aim, Free, Point};
use crate::math::{Lanes, Mask, vectorised};

/// Past this elasticity of the final biomass, derivatives by the pivot lose too many digits.
const NARROW: f64 = 300.0;
const MOST_STEPS: usize = 70;

/// Traces the path at a point, which it first moves to meet the aim, and sets the point's guide.
/// With `low_years`, the last years of a collapsed stock are calculated backwards.
pub fn trace(
    path: &mut Path,
    free: &[Free],
    point: &mut Point,
    aim: Aim,
    mut low_years: Option<&mut LowYears>,
) {
    path.trace(&point.at);
    let movable = |slot: usize| free.iter().position(|free| free.slot == slot);
    point.pivot = [K, R, INITIAL].into_iter().find_map(movable).filter(|_| path.has_a_cliff());
    let mut collapsed = Mask::NONE;
    if let Some(pivot) = point.pivot.map(|pivot| &free[pivot]) {
        if let Some(low_years) = low_years.as_mut().filter(|_| pivot.slot == K) {
            collapsed = low_years.meet(path, &mut point.at, pivot, &aim);
        }
        let mut bracket = Bracket::new(aim.lanes & !collapsed);
        for _ in 0..MOST_STEPS {
            if !vectorised(
                #[inline(always)]
                || bracket.narrow(&mut point.at, pivot, path, &aim),
            ) {
                break;
            }
            path.trace(&point.at);
        }
    }
    vectorised(
        #[inline(always)]
        || {
            point.guide = path.last()[0].ln();
            set_guide_gradient(path, free, point);
            let Some(pivot) = point.pivot else { return };
            let steering = point.guide_gradient[pivot];
            let narrow = path.alive & !collapsed & steering.above(NARROW) & !free[pivot].at_bound(&point.at);
            for (i, rate) in point.pivot_rates.iter_mut().enumerate() {
                let own = f64::from(i == pivot);
                *rate = narrow
                    .select(if i == pivot { Lanes::ONE } else { -point.guide_gradient[i] } / steering, own);
            }
            if narrow.any() {
                path.rebase(1 + free[pivot].slot, narrow);
                set_guide_gradient(path, free, point);
            }
            if let Some(low_years) = low_years.filter(|_| collapsed.any()) {
                low_years.join(path, free, point, &aim, collapsed);
            }
        },
    );
}

#[inline(always)]
fn set_guide_gradient(path: &Path, free: &[Free], point: &mut Point) {
    let last = path.last();
    for (gradient, free) in point.guide_gradient.iter_mut().zip(free) {
        *gradient = if free.slot <= SHAPE { last[1 + free.slot] / last[0] } else { Lanes::ZERO };
    }
}

/// A search for the value of the pivot that gives the final biomass aimed at.
struct Bracket {
    running: Mask,
    too_low: Lanes,
    too_high: Lanes,
    /// How far to move when there is no slope to go by, as when the stock is dead.
    reach: f64,
}

impl Bracket {
    fn new(running: Mask) -> Self {
        Self { running, too_low: f64::NEG_INFINITY.into(), too_high: f64::INFINITY.into(), reach: 0.001 }
    }

    /// Moves the pivot in the lanes that still miss, and says if there were any.
    #[inline(always)]
    fn narrow(&mut self, at: &mut [Lanes], pivot: &Free, path: &Path, aim: &Aim) -> bool {
        let (biomass, derivative, alive) = (path.last()[0], path.last()[1 + pivot.slot], path.alive);
        let miss = biomass.ln() - aim.guide;
        // A larger K gives a larger stock in the end, but r and the first biomass may have no say.
        let steers = derivative.above(0.1 * biomass);
        let futile = pivot.at_bound(at) | if pivot.slot == K { Mask::NONE } else { !steers };
        self.running &= !(alive & (miss.abs().at_most(aim.tolerance) | futile));
        if !self.running.any() {
            return false;
        }
        let (at, high) = (&mut at[pivot.slot], alive & miss.above(0.0));
        high.assign(&mut self.too_high, *at);
        (!high).assign(&mut self.too_low, *at);
        // From above, the step that is linear in biomass is the shorter, and keeps back from the cliff.
        let newton = *at + high.select((-miss).exp_m1(), -miss) * biomass / derivative;
        let inside = alive & steers & newton.at_least(self.too_low) & newton.at_most(self.too_high);
        let middle = 0.5 * (self.too_low + self.too_high);
        let blind = middle.is_finite().select(middle, *at + high.select(-self.reach, self.reach));
        let next = inside.select(newton, blind).clamp(pivot.lower, pivot.upper);
        self.running &= (next - *at).abs().above(4e-16 * at.abs());
        self.running.assign(at, next);
        self.reach *= 4.0;
        self.running.any()
    }
}
