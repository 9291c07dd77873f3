//! exp and ln without branches or tables, so that they vectorise.
//!
//! These functions use only arithmetic whose rounding the IEEE 754 standard defines, so every CPU gives the same result.

/// A way to compute a × b + c.
pub trait MultiplyAdd {
    fn of(a: f64, b: f64, c: f64) -> f64;
}

/// Rounds the product, and then the sum.
pub struct Separate;
/// Rounds once. This is the faster way in code that is compiled for a CPU with the instruction, and far slower elsewhere.
pub struct Fused;

impl MultiplyAdd for Separate {
    #[inline(always)]
    fn of(a: f64, b: f64, c: f64) -> f64 {
        a * b + c
    }
}

impl MultiplyAdd for Fused {
    #[inline(always)]
    fn of(a: f64, b: f64, c: f64) -> f64 {
        a.mul_add(b, c)
    }
}

/// ln 2 is split into two parts. The first has few enough bits that its product with an exponent is exact.
const LN_2_HIGH: f64 = f64::from_bits(0x3FE6_2E42_FEE0_0000);
const LN_2_LOW: f64 = f64::from_bits(0x3DEA_39EF_3579_3C76);
/// Adding this constant rounds a value to an integer, and leaves the integer in the low bits of the sum.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// Returns the natural logarithm, or NaN unless `x` is positive, normal and finite.
#[inline(always)]
pub fn ln<M: MultiplyAdd>(x: f64) -> f64 {
    let value = ln_of_positive::<M>(x);
    if (f64::MIN_POSITIVE..=f64::MAX).contains(&x) { value } else { f64::NAN }
}

/// Returns the natural logarithm, or a meaningless number unless `x` is positive, normal and finite.
#[inline(always)]
pub fn ln_of_positive<M: MultiplyAdd>(x: f64) -> f64 {
    // x = 2^k m, with m between 1/√2 and √2.
    let lowest = std::f64::consts::FRAC_1_SQRT_2.to_bits();
    let shifted = x.to_bits().wrapping_add(1f64.to_bits() - lowest);
    let k = f64::from_bits(ROUNDER.to_bits() | (shifted >> 52)) - (ROUNDER + 1023.0);
    let m = f64::from_bits((shifted & ((1 << 52) - 1)) + lowest);
    // ln m = 2 atanh s. The coefficients are a minimax fit near the series' 2/3, 2/5, 2/7 ...
    let s = (m - 1.0) / (m + 1.0);
    let z = s * s;
    let w = z * z;
    let odd = M::of(w, 0.147_981_986_051_165_86, 0.181_835_721_616_180_5);
    let odd = M::of(w, M::of(w, odd, 0.285_714_287_436_623_9), 0.666_666_666_666_673_5);
    let even =
        M::of(w, M::of(w, 0.153_138_376_992_093_73, 0.222_221_984_321_497_84), 0.399_999_999_994_094_2);
    M::of(k, std::f64::consts::LN_2, s * (2.0 + M::of(z, odd, w * even)))
}

#[inline(always)]
pub fn exp<M: MultiplyAdd>(x: f64) -> f64 {
    let (power, rest) = split_exp::<M>(x);
    M::of(power, rest, power)
}

/// Returns exp(x) − 1, accurately even near zero.
#[inline(always)]
pub fn exp_m1<M: MultiplyAdd>(x: f64) -> f64 {
    let (power, rest) = split_exp::<M>(x);
    M::of(power, rest, power - 1.0)
}

/// Returns (2^k, rest), where exp(x) = 2^k (1 + rest). `x` is clamped to ±700, so the result neither
/// overflows nor underflows to zero.
#[inline(always)]
fn split_exp<M: MultiplyAdd>(x: f64) -> (f64, f64) {
    let x = x.clamp(-700.0, 700.0);
    let rounded = M::of(x, std::f64::consts::LOG2_E, ROUNDER);
    let k = rounded - ROUNDER;
    let r = M::of(k, -LN_2_LOW, M::of(k, -LN_2_HIGH, x));
    let w = r * r;
    // The Taylor series to the 13th power is evaluated by Estrin's scheme, whose terms can run in parallel.
    let square = w * w;
    let low = cubic::<M>(r, w, [2.0, 6.0, 24.0, 120.0]);
    let middle = cubic::<M>(r, w, [720.0, 5_040.0, 40_320.0, 362_880.0]);
    let high = cubic::<M>(r, w, [3_628_800.0, 39_916_800.0, 479_001_600.0, 6_227_020_800.0]);
    let power = f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52);
    (power, M::of(w, M::of(square, M::of(square, high, middle), low), r))
}

/// Returns 1/a + r/b + r²/c + r³/d, where `w` is r².
#[inline(always)]
fn cubic<M: MultiplyAdd>(r: f64, w: f64, [a, b, c, d]: [f64; 4]) -> f64 {
    M::of(w, M::of(r, 1.0 / d, 1.0 / c), M::of(r, 1.0 / b, 1.0 / a))
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};

    #[test]
    fn exp_and_ln_agree_with_libm_to_the_last_bits() {
        agree_with_libm(exp::<Separate>, exp_m1::<Separate>, ln::<Separate>);
        agree_with_libm(exp::<Fused>, exp_m1::<Fused>, ln::<Fused>);
    }

    fn agree_with_libm(exp: fn(f64) -> f64, exp_m1: fn(f64) -> f64, ln: fn(f64) -> f64) {
        let mut random = rand_pcg::Pcg64Dxsm::seed_from_u64(1);
        let close = |a: f64, b: f64| (a - b).abs() <= 7e-16 * b.abs();
        for _ in 0..200_000 {
            let x = random.random_range(-1.0..1.0) * libm::exp10(random.random_range(-12.0..2.8));
            assert!(close(exp(x), libm::exp(x)), "exp {x}");
            assert!(close(exp_m1(x), libm::expm1(x)), "exp_m1 {x}");
            let y = libm::exp(x);
            assert!(close(ln(y), libm::log(y)), "ln {y}");
        }
        // Special values stay exact or become NaN.
        assert_eq!((exp(0.0), ln(1.0), exp_m1(0.0)), (1.0, 0.0, 0.0));
        for x in [0.0, -1.0, f64::INFINITY, f64::NAN] {
            assert!(ln(x).is_nan());
        }
        assert!(exp(f64::NAN).is_nan());
        assert!(exp(1e9).is_finite() && exp(-1e9) > 0.0);
    }
}
