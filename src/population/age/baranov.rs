//! The Baranov catch equation and Pope's approximation to it, with their solutions for F.

use crate::math::{Lanes, Mask, vectorised};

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
pub fn ln_mean_survival(z: Lanes, [start, end]: [f64; 2]) -> ValueAndSlope {
    vectorised(
        #[inline(always)]
        || {
            if end == start {
                return ValueAndSlope { value: -start * z, slope: (-start).into() };
            }
            let within = mean_survival(z, [0.0, end - start]);
            ValueAndSlope { value: within.ln() - start * z, slope: (1.0 / within - 1.0) / z - end }
        },
    )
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

    /// Returns the F at which the catch is `ratio` times the survivors, with its derivative with respect to
    /// ln `ratio`.
    pub fn backward(self, ratio: Lanes, m: Lanes) -> ValueAndSlope {
        vectorised(
            #[inline(always)]
            || {
                let mut pope_ratio = ratio * (-0.5 * m).exp();
                if self == Self::Baranov {
                    // Correcting for the leading term of the difference between the two equations saves one
                    // Newton iteration.
                    pope_ratio *= (24.0 + 12.0 * pope_ratio)
                        / (24.0 + 12.0 * pope_ratio + m * (2.0 * pope_ratio + m * (1.0 + 0.5 * pope_ratio)));
                }
                let mut f = pope_ratio.below(1e-8).select(pope_ratio, (1.0 + pope_ratio).ln());
                let mut slope = pope_ratio / (1.0 + pope_ratio);
                // Starting from Pope's solution, Newton's method reaches full precision in a few iterations.
                let mut running = if self == Self::Baranov { Mask::ALL } else { Mask::NONE };
                for _ in 0..8 {
                    if !running.any() {
                        break;
                    }
                    let (inverse_z, deaths_per_survivor) = (1.0 / (f + m), (f + m).exp_m1());
                    let inverse_slope = 1.0
                        / (inverse_z
                            * (m * inverse_z * deaths_per_survivor + f * (deaths_per_survivor + 1.0)));
                    let step =
                        running.select((f * inverse_z * deaths_per_survivor - ratio) * inverse_slope, 0.0);
                    f -= step;
                    running.assign(&mut slope, ratio * inverse_slope);
                    running &= step.abs().above(1e-8 * f);
                }
                ValueAndSlope { value: f, slope }
            },
        )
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

    #[test]
    fn each_solution_inverts_the_catch_equation_and_has_the_right_derivative() {
        let f = Lanes::from_fn(|lane| 1e-4 * libm::pow(2.1, lane as f64));
        for (equation, m) in
            [(CatchEquation::Baranov, 0.05), (CatchEquation::Baranov, 1.5), (CatchEquation::Pope, 0.3)]
        {
            let m = Lanes::splat(m);
            let share = equation.catch_fraction(f, m).value;
            for (solve, given) in [
                (CatchEquation::forward as fn(_, _, _) -> ValueAndSlope, share),
                (CatchEquation::backward, share * (f + m).exp()),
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
