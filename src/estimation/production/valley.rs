//! The reparameterisation of the production model by final biomass.
//!
//! Once a stock is depleted, a tiny change in K makes it either collapse or recover quickly. The likelihood
//! therefore has a narrow, curved valley, beside a region where biomass falls below zero. The final biomass
//! changes smoothly along the valley, so ln(final biomass) is the substitute for one parameter. The replaced
//! parameter is the first free parameter among K, r and the initial biomass. After each step it is solved for,
//! to give the final biomass that the step predicted.

use super::collapse::LowYears;
use super::model::{INITIAL, K, R, SHAPE};
use super::path::{BIOMASS, Path};
use crate::math::least_squares::{Point, SubstituteTarget};
use crate::math::{Free, Lanes, Mask, vectorised};

/// Above this elasticity of the final biomass with respect to the replaced parameter, derivatives with respect
/// to the replaced parameter lose too many digits, and give way to derivatives with respect to ln(final
/// biomass).
const MAX_ELASTICITY: f64 = 300.0;
const MAX_STEPS: usize = 70;

/// Returns the position of the replaced parameter among the free parameters, if the likelihood has a valley to
/// follow.
pub fn replaced_parameter(path: &Path, free: &[Free]) -> Option<usize> {
    let movable = |slot: usize| free.iter().position(|free| free.slot == slot);
    [K, R, INITIAL].into_iter().find_map(movable).filter(|_| path.can_go_negative())
}

/// Moves the replaced parameter to meet `target`, calculates the biomass trajectory, and sets the point's
/// substitute. With `low_years`, the last years of a collapsed stock are calculated backwards.
pub fn trace(
    path: &mut Path,
    free: &[Free],
    point: &mut Point,
    target: SubstituteTarget,
    mut low_years: Option<&mut LowYears>,
) {
    path.trace(&point.at);
    point.replaced = replaced_parameter(path, free);
    let mut collapsed = Mask::NONE;
    if let Some(replaced) = point.replaced.map(|replaced| &free[replaced]) {
        if let Some(low_years) = low_years.as_mut().filter(|_| replaced.slot == K) {
            collapsed = low_years.meet(path, &mut point.at, replaced, &target);
        }
        let mut bracket = Bracket::new(target.lanes & !collapsed);
        for _ in 0..MAX_STEPS {
            if !vectorised(
                #[inline(always)]
                || bracket.step(&mut point.at, replaced, path, &target),
            ) {
                break;
            }
            path.trace(&point.at);
        }
    }
    vectorised(
        #[inline(always)]
        || {
            point.substitute = path.last()[BIOMASS].ln();
            set_substitute_gradient(path, free, point);
            let Some(replaced) = point.replaced else { return };
            let elasticity = point.substitute_gradient[replaced];
            let narrow = path.is_positive
                & !collapsed
                & elasticity.above(MAX_ELASTICITY)
                & !free[replaced].at_bound(&point.at);
            for (i, rate) in point.replaced_derivatives.iter_mut().enumerate() {
                let identity = f64::from(i == replaced);
                *rate = narrow.select(
                    if i == replaced { Lanes::ONE } else { -point.substitute_gradient[i] } / elasticity,
                    identity,
                );
            }
            if narrow.any() {
                path.reparameterise(1 + free[replaced].slot, narrow);
                set_substitute_gradient(path, free, point);
            }
            if let Some(low_years) = low_years.filter(|_| collapsed.any()) {
                low_years.join(path, free, point, &target, collapsed);
            }
        },
    );
}

#[inline(always)]
fn set_substitute_gradient(path: &Path, free: &[Free], point: &mut Point) {
    let last = path.last();
    for (gradient, free) in point.substitute_gradient.iter_mut().zip(free) {
        *gradient = if free.slot <= SHAPE { last[1 + free.slot] / last[BIOMASS] } else { Lanes::ZERO };
    }
}

/// A search for the value of the replaced parameter that gives the target final biomass, by Newton's method
/// safeguarded with bisection.
struct Bracket {
    running: Mask,
    too_low: Lanes,
    too_high: Lanes,
    /// The step to take when there is neither a usable derivative nor a bracket, as when biomass is below
    /// zero.
    fallback_step: f64,
}

impl Bracket {
    fn new(running: Mask) -> Self {
        Self {
            running,
            too_low: f64::NEG_INFINITY.into(),
            too_high: f64::INFINITY.into(),
            fallback_step: 0.001,
        }
    }

    /// Moves the replaced parameter in the lanes that still miss the target, and returns whether there were
    /// any.
    #[inline(always)]
    fn step(&mut self, at: &mut [Lanes], replaced: &Free, path: &Path, target: &SubstituteTarget) -> bool {
        let (biomass, derivative, is_positive) =
            (path.last()[BIOMASS], path.last()[1 + replaced.slot], path.is_positive);
        let error = biomass.ln() - target.substitute;
        // A larger K always gives a larger final biomass, but r and the initial biomass may have almost no
        // effect.
        let is_sensitive = derivative.above(0.1 * biomass);
        let cannot_move = replaced.at_bound(at) | if replaced.slot == K { Mask::NONE } else { !is_sensitive };
        self.running &= !(is_positive & (error.abs().at_most(target.tolerance) | cannot_move));
        if !self.running.any() {
            return false;
        }
        let (at, high) = (&mut at[replaced.slot], is_positive & error.above(0.0));
        high.assign(&mut self.too_high, *at);
        (!high).assign(&mut self.too_low, *at);
        // From above the target, Newton's step on biomass is shorter than that on ln biomass, and so is less
        // likely to take the biomass below zero.
        let newton = *at + high.select((-error).exp_m1(), -error) * biomass / derivative;
        let inside =
            is_positive & is_sensitive & newton.at_least(self.too_low) & newton.at_most(self.too_high);
        let middle = 0.5 * (self.too_low + self.too_high);
        let fallback =
            middle.is_finite().select(middle, *at + high.select(-self.fallback_step, self.fallback_step));
        let next = inside.select(newton, fallback).clamp(replaced.lower, replaced.upper);
        self.running &= (next - *at).abs().above(4e-16 * at.abs());
        self.running.assign(at, next);
        self.fallback_step *= 4.0;
        self.running.any()
    }
}
