//! Baranov's catch equation, C = F/Z · N (1 − e^−Z), solved each way, and Pope's approximation to it.

use crate::math::{Lanes, Mask, vectorised};

/// No solution looks past this F.
const HIGHEST_F: f64 = 20.0;

/// A value, and its derivative by F or by what else is stated.
pub struct Sloped {
    pub value: Lanes,
    pub slope: Lanes,
}

/// The mean share of fish alive between two times of the year, under the total mortality `z`.
#[inline(always)]
pub fn presence(z: Lanes, [start, end]: [f64; 2]) -> Lanes {
    let span = z * (end - start);
    let at_start = if start > 0.0 { (-start * z).exp() } else { Lanes::ONE };
    if end > start { at_start * -(-span).exp_m1() / span } else { at_start }
}

/// The logarithm of `presence`.
pub fn ln_presence(z: Lanes, [start, end]: [f64; 2]) -> Sloped {
    vectorised(
        #[inline(always)]
        || {
            if end == start {
                return Sloped { value: -start * z, slope: (-start).into() };
            }
            let within = presence(z, [0.0, end - start]);
            Sloped { value: within.ln() - start * z, slope: (1.0 / within - 1.0) / z - end }
        },
    )
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Equation {
    Baranov,
    /// The whole catch is taken in the middle of the year.
    Pope,
}

impl Equation {
    /// The share of the fish at the start of the year that is caught.
    #[inline(always)]
    pub fn caught(self, f: Lanes, m: Lanes) -> Sloped {
        match self {
            Self::Baranov => {
                let (z, mean) = (f + m, presence(f + m, [0.0, 1.0]));
                Sloped { value: f * mean, slope: mean + f * ((1.0 - mean) / z - mean) }
            }
            Self::Pope => {
                let (midway, fished) = ((-0.5 * m).exp(), -(-f).exp_m1());
                Sloped { value: midway * fished, slope: midway * (1.0 - fished) }
            }
        }
    }

    /// The logarithm of `caught`.
    pub fn ln_caught(self, f: Lanes, m: Lanes) -> Sloped {
        vectorised(
            #[inline(always)]
            || {
                let caught = self.caught(f, m);
                Sloped { value: caught.value.ln(), slope: caught.slope / caught.value }
            },
        )
    }

    /// The F at which the catch is `ratio` times the survivors, with its derivative by ln `ratio`.
    pub fn backward(self, ratio: Lanes, m: Lanes) -> Sloped {
        vectorised(
            #[inline(always)]
            || {
                let mut pulse = ratio * (-0.5 * m).exp();
                if self == Self::Baranov {
                    // The first term of the series by which the two equations differ saves one of Newton's steps.
                    pulse *= (24.0 + 12.0 * pulse)
                        / (24.0 + 12.0 * pulse + m * (2.0 * pulse + m * (1.0 + 0.5 * pulse)));
                }
                let mut f = pulse.below(1e-8).select(pulse, (1.0 + pulse).ln());
                let mut slope = pulse / (1.0 + pulse);
                // From Pope's answer, a few of Newton's steps reach the last digit.
                let mut running = if self == Self::Baranov { Mask::ALL } else { Mask::NONE };
                for _ in 0..8 {
                    if !running.any() {
                        break;
                    }
                    let (inverse, deaths) = (1.0 / (f + m), (f + m).exp_m1());
                    let flatness = 1.0 / (inverse * (m * inverse * deaths + f * (deaths + 1.0)));
                    let step = running.select((f * inverse * deaths - ratio) * flatness, 0.0);
                    f -= step;
                    running.assign(&mut slope, ratio * flatness);
                    running &= step.abs().above(1e-8 * f);
                }
                Sloped { value: f, slope }
            },
        )
    }

    /// The F that catches this share of the fish, with its derivative by ln `share`. NaN if none does.
    pub fn forward(self, share: Lanes, m: Lanes) -> Sloped {
        let caught = |f: Lanes| {
            vectorised(
                #[inline(always)]
                || self.caught(f, m),
            )
        };
        let f = climb(share, HIGHEST_F, caught);
        Sloped { value: f.below(HIGHEST_F).select(f, f64::NAN), slope: share / caught(f).slope }
    }
}

/// The F, up to `cap`, at which `catch` is `wanted`. Catch is concave in F, so Newton's steps climb
/// to it from below and never pass it.
pub fn climb(wanted: Lanes, cap: f64, mut catch: impl FnMut(Lanes) -> Sloped) -> Lanes {
    let (mut f, mut running) = (Lanes::ZERO, Mask::ALL);
    for _ in 0..100 {
        let now = catch(f);
        let step = now
            .slope
            .above(0.0)
            .select((wanted - now.value) / now.slope, wanted.above(now.value).select(cap, 0.0));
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
    fn each_solution_undoes_the_equation_and_has_its_slope() {
        let f = Lanes::from_fn(|lane| 1e-4 * libm::pow(2.1, lane as f64));
        for (equation, m) in [(Equation::Baranov, 0.05), (Equation::Baranov, 1.5), (Equation::Pope, 0.3)] {
            let m = Lanes::splat(m);
            let share = equation.caught(f, m).value;
            for (solve, given) in [
                (Equation::forward as fn(_, _, _) -> Sloped, share),
                (Equation::backward, share * (f + m).exp()),
            ] {
                let (found, nudged) = (solve(equation, given, m), solve(equation, given * (1.0 + 1e-8), m));
                assert_eq!((found.value / f - 1.0).abs().at_most(1e-10), Mask::ALL, "{equation:?}");
                let slope_error = (nudged.value - found.value) / found.slope * 1e8 - 1.0;
                assert_eq!(slope_error.abs().at_most(1e-3), Mask::ALL, "{equation:?}");
            }
        }
        assert!(Equation::Baranov.forward(Lanes::ONE, 0.2.into()).value.first().is_nan());
    }
}
