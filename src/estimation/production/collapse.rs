//! The biomass of a collapsed stock, calculated backwards from its final value.
//!
//! At low biomass each year multiplies an error by 1 + g′(B), so after some years of collapse the final
//! biomass is too sensitive to K for a forward calculation to control it. The same factor divides an error
//! in a backward calculation. The low years are therefore calculated backwards, the earlier years forwards,
//! and Newton's method moves K until the two meet. The result is the same trajectory of the same model.

use super::model::{INITIAL, K, R, SHAPE};
use super::path::{BIOMASS, Path, State};
use crate::math::least_squares::{Point, SubstituteTarget};
use crate::math::{Free, Lanes, Mask, keep_lanes, ln, vectorised};
use crate::population::production::Curve;

/// A stock has collapsed if its final biomass is below this share of K.
const COLLAPSED: f64 = 0.005;
/// The backward calculation stops at the first year whose biomass before the catch is above this share of K.
const LOW: f64 = 0.2;
/// A smaller relative gap between the two calculations is closed by a linear correction.
const SMALL_GAP: f64 = 1e-5;
const MAX_ITERATIONS: usize = 8;

/// The columns of a state. No low year depends on the initial biomass, so a backward state uses that column
/// for its derivative with respect to ln(final biomass).
const BY_R: usize = 1 + R;
const BY_K: usize = 1 + K;
const BY_FINAL: usize = 1 + INITIAL;
const BY_SHAPE: usize = 1 + SHAPE;

/// Returns the lanes in which the final biomass is that of a collapsed stock.
#[inline(always)]
pub fn is_collapsed(ln_final_biomass: Lanes, at: &[Lanes]) -> Mask {
    (ln_final_biomass - at[K]).below(ln(COLLAPSED))
}

/// The years of low biomass at the end of a trajectory.
#[derive(Default)]
pub struct LowYears {
    /// The states from the last year backwards, each with the lanes in which that year is low.
    states: Vec<(State<5>, Mask)>,
    /// The forward state minus the backward state in each lane's earliest low year, with the derivatives of
    /// that gap.
    gap: State<5>,
    /// The backward state in each lane's earliest low year.
    earliest: State<5>,
}

impl LowYears {
    #[inline(always)]
    fn trace_back(&mut self, path: &Path, curve: &Curve, ln_final_biomass: Lanes, mut lanes: Mask) {
        let biomass = ln_final_biomass.exp();
        let mut state = [biomass, Lanes::ZERO, Lanes::ZERO, biomass, Lanes::ZERO];
        self.states.clear();
        for year in (0..path.years()).rev() {
            self.states.push((state, lanes));
            let before_catch = state[BIOMASS] + path.driver(year);
            lanes &= before_catch.below(LOW * curve.k);
            if year == 0 || !lanes.any() {
                break;
            }
            let biomass = curve.biomass_before_growth(before_catch, lanes);
            let surplus = curve.surplus(biomass);
            let contraction = 1.0 / (1.0 + surplus.by_biomass);
            let earlier = [
                biomass,
                (state[BY_R] - surplus.growth) * contraction,
                (state[BY_K] - surplus.by_ln_k) * contraction,
                state[BY_FINAL] * contraction,
                (state[BY_SHAPE] - surplus.by_shape) * contraction,
            ];
            lanes.assign_all(&mut state, &earlier);
        }
        self.earliest = state;
    }

    #[inline(always)]
    fn measure_gap(&mut self, path: &Path) {
        self.gap = [Lanes::ZERO; 5];
        for (ago, (_, lanes)) in self.states.iter().enumerate() {
            keep_lanes();
            lanes.assign_all(&mut self.gap, path.state(path.years() - ago));
        }
        for column in [BIOMASS, BY_R, BY_K, BY_SHAPE] {
            self.gap[column] -= self.earliest[column];
        }
    }

    /// Moves K in the collapsed lanes until the two calculations nearly meet, and returns the lanes in
    /// which they do. `path` must have been traced at `at`, and still is afterwards.
    pub fn meet(&mut self, path: &mut Path, at: &mut [Lanes], k: &Free, target: &SubstituteTarget) -> Mask {
        let (start, mut lanes) =
            (at[K], target.lanes & is_collapsed(target.substitute, at) & !k.at_bound(at));
        let attempted = lanes;
        for iteration in 1..=MAX_ITERATIONS {
            if !lanes.any() {
                break;
            }
            let running = vectorised(
                #[inline(always)]
                || {
                    self.trace_back(path, &path.curve(at), target.substitute, lanes);
                    self.measure_gap(path);
                    let next = at[K] - self.gap[BIOMASS] / self.gap[BY_K];
                    lanes &= self.gap[BY_K].above(0.0) & next.above(k.lower) & next.below(k.upper);
                    let running = lanes & self.gap[BIOMASS].abs().above(SMALL_GAP * self.earliest[BIOMASS]);
                    running.assign(&mut at[K], next);
                    running
                },
            );
            if !running.any() {
                break;
            }
            if iteration == MAX_ITERATIONS {
                lanes &= !running;
            }
            path.trace(at);
        }
        let abandoned = attempted & !lanes & !at[K].equals(start);
        if abandoned.any() {
            abandoned.assign(&mut at[K], start);
            path.trace(at);
        }
        lanes
    }

    /// Closes the remaining gap, and puts the low years into `path`. As in a narrow valley, the derivatives
    /// are then with respect to ln(final biomass) in place of ln K, which follows the other parameters.
    #[inline(always)]
    pub fn join(
        &self,
        path: &mut Path,
        free: &[Free],
        point: &mut Point,
        target: &SubstituteTarget,
        lanes: Mask,
    ) {
        // The change in ln K that closes the gap, and its derivative with respect to each variable.
        let mut k_change = [Lanes::ZERO; 5];
        for (change, gap) in k_change.iter_mut().zip(self.gap) {
            keep_lanes();
            *change = -gap / self.gap[BY_K];
        }
        k_change[BY_K] = self.earliest[BY_FINAL] / self.gap[BY_K];
        let last = path.years();
        for year in 0..=last {
            let (state, low) = (path.state_mut(year), self.states.get(last - year));
            let forward_by_k = state[BY_K];
            for (column, value) in state.iter_mut().enumerate() {
                keep_lanes();
                let direct = if column == BY_K { Lanes::ZERO } else { *value };
                let mut joined = direct + forward_by_k * k_change[column];
                if let Some((backward, is_low)) = low {
                    let direct = match column {
                        BY_K => backward[BY_FINAL],
                        BY_FINAL => Lanes::ZERO,
                        _ => backward[column],
                    };
                    is_low.assign(&mut joined, direct + backward[BY_K] * k_change[column]);
                }
                lanes.assign(value, joined);
            }
        }
        path.is_positive |= lanes;
        point.at[K] += lanes.select(k_change[BIOMASS], 0.0);
        lanes.assign(&mut point.substitute, target.substitute);
        for (i, free) in free.iter().enumerate() {
            lanes.assign(&mut point.substitute_gradient[i], f64::from(free.slot == K));
            lanes.assign(
                &mut point.replaced_derivatives[i],
                k_change.get(1 + free.slot).copied().unwrap_or_default(),
            );
        }
    }
}

/// Replaces the low years of the collapsed lanes with their backward calculation, in a path without
/// derivatives.
pub fn restore_low_years(path: &mut Path, at: &[Lanes], ln_final_biomass: Lanes) {
    let (lanes, mut low) = (is_collapsed(ln_final_biomass, at), LowYears::default());
    if !lanes.any() {
        return;
    }
    vectorised(
        #[inline(always)]
        || {
            low.trace_back(path, &path.curve(at), ln_final_biomass, lanes);
            for (ago, (state, is_low)) in low.states.iter().enumerate() {
                keep_lanes();
                is_low.assign(&mut path.state_mut(path.years() - ago)[BIOMASS], state[BIOMASS]);
            }
        },
    );
}
