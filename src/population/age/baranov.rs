//! The Baranov catch equation and Pope's approximation to it, with their solutions for F.

use crate::math::buffer::pooled;
use crate::math::{Lanes, Mask, keep_lanes, vectorised};

/// The upper limit on F in a forward solution.
const HIGHEST_F: f64 = 20.0;

/// A value and its derivative, which is with respect to F unless stated otherwise.
pub struct ValueAndSlope {
    pub value: Lanes,
    pub slope: Lanes,
}

/// Returns the mean of the survival exp(−Z t) over the part of the year from `start` to `end`, at the total
/// mortality `z`.
#[inline(always)]
pub fn mean_survival(z: Lanes, [start, end]: [f64; 2]) -> Lanes {
    let span = z * (end - start);
    let at_start = if start > 0.0 { (-start * z).exp() } else { Lanes::ONE };
    if end > start { at_start * -(-span).exp_m1() / span } else { at_start }
}

/// Returns the logarithm of `mean_survival`, with its derivative with respect to Z.
#[inline(always)]
pub fn ln_mean_survival(z: Lanes, [start, end]: [f64; 2]) -> ValueAndSlope {
    if end == start {
        return ValueAndSlope { value: -start * z, slope: (-start).into() };
    }
    vectorised(
        #[inline(always)]
        || {
            let (span, inverse_z) = (end - start, 1.0 / z);
            let deaths = -(-span * z).fused_exp_m1();
            let ln_within = (deaths * inverse_z * (1.0 / span)).fused_ln();
            ValueAndSlope { value: ln_within - start * z, slope: span / deaths - inverse_z - end }
        },
    )
}

/// One year and age of a cohort, whose F follows from its catch and its survivors.
pub struct BackwardCell {
    /// The catch divided by the survivors.
    ratio: Lanes,
    m: Lanes,
    /// The survival exp(−M/2).
    midway: Lanes,
    /// The solution, with its derivative with respect to ln `ratio`.
    pub f: ValueAndSlope,
}

pooled!(BackwardCell);

impl BackwardCell {
    #[inline(always)]
    pub fn new(ratio: Lanes, m: Lanes, midway: Lanes) -> Self {
        Self { ratio, m, midway, f: ValueAndSlope { value: Lanes::NAN, slope: Lanes::NAN } }
    }

    /// Solves F h(Z) = ratio, where h(Z) = (exp(Z) − 1)/Z, by Halley's method from the current F, whose exponential is
    /// `exp_f`. The error is about a twelfth of the cube of the last step, so one step is usually enough.
    #[inline(always)]
    fn solve_baranov(&mut self, exp_f: Lanes) {
        let (ratio, m, mut f) = (self.ratio, self.m, self.f.value);
        let (mut running, mut derivative) = (Mask::ALL, Lanes::ONE);
        let mut deaths_per_survivor = exp_f / self.midway.squared() - 1.0;
        for _ in 0..8 {
            let (inverse_z, exp_z) = (1.0 / (f + m), deaths_per_survivor + 1.0);
            let h = deaths_per_survivor * inverse_z;
            let h_slope = (exp_z - h) * inverse_z;
            let h_curvature = h_slope.mul_add(-2.0, exp_z) * inverse_z;
            let (excess, first) = (f.mul_add(h, -ratio), f.mul_add(h_slope, h));
            let second = f.mul_add(h_curvature, 2.0 * h_slope);
            let step = running.select(excess * first / first.mul_add(first, -0.5 * excess * second), 0.0);
            f -= step;
            running.assign(&mut derivative, first - step * second);
            running &= step.abs().above(1e-4);
            if !running.any() {
                break;
            }
            deaths_per_survivor = (f + m).fused_exp_m1();
        }
        self.f = ValueAndSlope { value: f, slope: ratio / derivative };
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CatchEquation {
    /// The Baranov (1918) catch equation: C = (F/Z) N (1 − exp(−Z)), where Z = F + M.
    Baranov,
    /// Pope's (1972) approximation, which takes the whole catch at mid-year: C = N exp(−M/2) (1 − exp(−F)).
    Pope,
}

impl CatchEquation {
    /// Returns C/N, the catch as a fraction of the numbers at the start of the year.
    #[inline(always)]
    pub fn catch_fraction(self, f: Lanes, m: Lanes) -> ValueAndSlope {
        match self {
            Self::Baranov => {
                let (z, mean) = (f + m, mean_survival(f + m, [0.0, 1.0]));
                ValueAndSlope { value: f * mean, slope: mean + f * ((1.0 - mean) / z - mean) }
            }
            Self::Pope => {
                let (midway, fished) = ((-0.5 * m).exp(), -(-f).exp_m1());
                ValueAndSlope { value: midway * fished, slope: midway * (1.0 - fished) }
            }
        }
    }

    /// Returns ln(C/N).
    pub fn ln_catch_fraction(self, f: Lanes, m: Lanes) -> ValueAndSlope {
        vectorised(
            #[inline(always)]
            || {
                let caught = self.catch_fraction(f, m);
                ValueAndSlope { value: caught.value.ln(), slope: caught.slope / caught.value }
            },
        )
    }

    /// Sets the `f` of each cell. Several short loops pipeline better than one long loop, which would wait on each
    /// division and logarithm in turn.
    pub fn backward(self, cells: &mut [BackwardCell]) {
        vectorised(
            #[inline(always)]
            || {
                // Pope's solution is F = ln(1 + x), where x is the ratio times exp(−M/2). `slope` holds x at first.
                for BackwardCell { ratio, m, midway, f } in cells.iter_mut() {
                    keep_lanes();
                    f.slope = *ratio * *midway;
                    if self == Self::Baranov {
                        // Correcting for the leading term of the difference between the two equations saves one iteration.
                        let (x, scale) = (f.slope, f.slope.mul_add(12.0, 24.0));
                        f.slope *= scale / m.mul_add(m.mul_add(x.mul_add(0.5, 1.0), 2.0 * x), scale);
                    }
                }
                for BackwardCell { f, .. } in cells.iter_mut() {
                    keep_lanes();
                    f.value = f.slope.below(1e-8).select(f.slope, (1.0 + f.slope).fused_ln());
                }
                for cell in cells.iter_mut() {
                    keep_lanes();
                    match self {
                        Self::Pope => cell.f.slope /= 1.0 + cell.f.slope,
                        Self::Baranov => cell.solve_baranov(1.0 + cell.f.slope),
                    }
                }
            },
        );
    }

    /// Returns the F that catches the fraction `share` of the starting numbers, with its derivative with
    /// respect to ln `share`. The result is NaN if no F below `HIGHEST_F` does so.
    pub fn forward(self, share: Lanes, m: Lanes) -> ValueAndSlope {
        let caught = |f: Lanes| {
            vectorised(
                #[inline(always)]
                || self.catch_fraction(f, m),
            )
        };
        let f = solve_for_f(share, HIGHEST_F, caught);
        ValueAndSlope { value: f.below(HIGHEST_F).select(f, f64::NAN), slope: share / caught(f).slope }
    }
}

/// Returns the F, up to `cap`, at which the function `catch` equals `target`. Catch is concave in F, so
/// Newton's method converges from below without overshooting.
pub fn solve_for_f(target: Lanes, cap: f64, mut catch: impl FnMut(Lanes) -> ValueAndSlope) -> Lanes {
    let (mut f, mut running) = (Lanes::ZERO, Mask::ALL);
    for _ in 0..100 {
        let current = catch(f);
        let step = current
            .slope
            .above(0.0)
            .select((target - current.value) / current.slope, target.above(current.value).select(cap, 0.0));
        let next = (f + step).clamp(0.0, cap);
        running &= (next - f).abs().above(1e-13 * f);
        if !running.any() {
            break;
        }
        running.assign(&mut f, next);
    }
    f
}

#[cfg(test)]
mod tests {
    use super::*;

    fn backward(equation: CatchEquation, ratio: Lanes, m: Lanes) -> ValueAndSlope {
        let mut cells = [BackwardCell::new(ratio, m, (-0.5 * m).exp())];
        equation.backward(&mut cells);
        let [cell] = cells;
        cell.f
    }

    #[test]
    fn each_solution_inverts_the_catch_equation_and_has_the_right_derivative() {
        let f = Lanes::from_fn(|lane| 1e-4 * libm::pow(2.1, lane as f64));
        for (equation, m) in
            [(CatchEquation::Baranov, 0.05), (CatchEquation::Baranov, 1.5), (CatchEquation::Pope, 0.3)]
        {
            let m = Lanes::splat(m);
            let share = equation.catch_fraction(f, m).value;
            for (solve, given) in [
                (CatchEquation::forward as fn(CatchEquation, Lanes, Lanes) -> ValueAndSlope, share),
                (backward, share * (f + m).exp()),
            ] {
                let (found, perturbed) =
                    (solve(equation, given, m), solve(equation, given * (1.0 + 1e-8), m));
                assert_eq!((found.value / f - 1.0).abs().at_most(1e-10), Mask::ALL, "{equation:?}");
                let slope_error = (perturbed.value - found.value) / found.slope * 1e8 - 1.0;
                assert_eq!(slope_error.abs().at_most(1e-3), Mask::ALL, "{equation:?}");
            }
        }
        assert!(CatchEquation::Baranov.forward(Lanes::ONE, 0.2.into()).value.first().is_nan());
    }
}
