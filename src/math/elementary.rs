//! exp and ln without branches or tables, so that they vectorise.
//!
//! They use only operations that IEEE 754 rounds exactly, and no fused multiply-add.

/// ln 2 is split into two parts. The first has few enough bits that its product with an exponent is exact.
const LN_2_HIGH: f64 = f64::from_bits(0x3FE6_2E42_FEE0_0000);
const LN_2_LOW: f64 = f64::from_bits(0x3DEA_39EF_3579_3C76);
/// Adding this constant rounds a value to an integer, and leaves the integer in the low bits of the sum.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// Returns the natural logarithm, or NaN unless `x` is positive, normal and finite.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    // x = 2^k m, with m between 1/√2 and √2.
    let lowest = std::f64::consts::FRAC_1_SQRT_2.to_bits();
    let shifted = x.to_bits().wrapping_add(1f64.to_bits() - lowest);
    let k = f64::from_bits(ROUNDER.to_bits() | (shifted >> 52)) - (ROUNDER + 1023.0);
    let m = f64::from_bits((shifted & ((1 << 52) - 1)) + lowest);
    // ln m = 2 atanh s. The coefficients are a minimax fit near the series' 2/3, 2/5, 2/7 ...
    let s = (m - 1.0) / (m + 1.0);
    let z = s * s;
    let w = z * z;
    let odd = 0.666_666_666_666_673_5
        + w * (0.285_714_287_436_623_9 + w * (0.181_835_721_616_180_5 + w * 0.147_981_986_051_165_86));
    let even = 0.399_999_999_994_094_2 + w * (0.222_221_984_321_497_84 + w * 0.153_138_376_992_093_73);
    let value = k * std::f64::consts::LN_2 + s * (2.0 + (z * odd + w * even));
    if (f64::MIN_POSITIVE..=f64::MAX).contains(&x) { value } else { f64::NAN }
}

#[inline(always)]
pub fn exp(x: f64) -> f64 {
    let (power, rest) = split_exp(x);
    power + power * rest
}

/// Returns exp(x) − 1, accurately even near zero.
#[inline(always)]
pub fn exp_m1(x: f64) -> f64 {
    let (power, rest) = split_exp(x);
    (power - 1.0) + power * rest
}

/// Returns (2^k, rest), where exp(x) = 2^k (1 + rest). `x` is clamped to ±700, so the result neither
/// overflows nor underflows to zero.
#[inline(always)]
fn split_exp(x: f64) -> (f64, f64) {
    let x = x.clamp(-700.0, 700.0);
    let rounded = x * std::f64::consts::LOG2_E + ROUNDER;
    let k = rounded - ROUNDER;
    let r = x - k * LN_2_HIGH - k * LN_2_LOW;
    let w = r * r;
    // The Taylor series to the 13th power is evaluated by Estrin's scheme, whose terms can run in parallel.
    let square = w * w;
    let low = (1.0 / 2.0 + r * (1.0 / 6.0)) + w * (1.0 / 24.0 + r * (1.0 / 120.0));
    let middle = (1.0 / 720.0 + r * (1.0 / 5_040.0)) + w * (1.0 / 40_320.0 + r * (1.0 / 362_880.0));
    let high = (1.0 / 3_628_800.0 + r * (1.0 / 39_916_800.0))
        + w * (1.0 / 479_001_600.0 + r * (1.0 / 6_227_020_800.0));
    let power = f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52);
    (power, r + w * (low + square * (middle + square * high)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};

    #[test]
    fn exp_and_ln_agree_with_libm_to_the_last_bits() {
        let mut random = rand_pcg::Pcg64Dxsm::seed_from_u64(1);
        let close = |a: f64, b: f64| (a - b).abs() <= 7e-16 * b.abs();
        for _ in 0..200_000 {
            let x = random.random_range(-1.0..1.0) * libm::exp10(random.random_range(-12.0..2.8));
            assert!(close(exp(x), libm::exp(x)), "exp {x}");
            assert!(close(exp_m1(x), libm::expm1(x)), "exp_m1 {x}");
            let y = libm::exp(x);
            assert!(close(ln(y), libm::log(y)), "ln {y}");
        }
    }

    #[test]
    fn special_values_stay_exact_or_become_nan() {
        assert_eq!((exp(0.0), ln(1.0), exp_m1(0.0)), (1.0, 0.0, 0.0));
        for x in [0.0, -1.0, f64::INFINITY, f64::NAN] {
            assert!(ln(x).is_nan());
        }
        assert!(exp(f64::NAN).is_nan());
        assert!(exp(1e9).is_finite() && exp(-1e9) > 0.0);
    }
}
