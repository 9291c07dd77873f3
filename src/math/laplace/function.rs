//! The functions of one argument that a tape is made of, with their first three derivatives.

use crate::math::Lanes;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Function {
    Identity,
    Exp,
    Ln,
    HalfSquare,
    Reciprocal,
    Sqrt,
    /// max(a, 0).
    PositivePart,
    /// ln(1 + exp a), which is a smooth version of `PositivePart`.
    Softplus,
}

/// Beyond this distance from zero, `Softplus` is within 1e-13 of `PositivePart`, and is replaced by it.
const SOFTPLUS_RANGE: f64 = 30.0;

impl Function {
    /// Returns φ(a) and φ′(a).
    #[inline(always)]
    pub(super) fn value_and_slope(self, a: Lanes) -> [Lanes; 2] {
        match self {
            Self::Identity => [a, Lanes::ONE],
            Self::Exp => [a.exp(); 2],
            Self::Ln => [a.above(0.0).select(a.ln(), f64::NAN), 1.0 / a],
            Self::HalfSquare => [0.5 * a * a, a],
            Self::Reciprocal => [1.0 / a, -(1.0 / a).squared()],
            Self::Sqrt => [a.sqrt(), 0.5 / a.sqrt()],
            Self::PositivePart | Self::Softplus => {
                let (value, slope) = (a.max(0.0), a.above(0.0).count());
                let is_near = a.abs().below(SOFTPLUS_RANGE);
                if self == Self::PositivePart || !is_near.any() {
                    return [value, slope];
                }
                let sum = 1.0 + a.exp();
                [is_near.select(sum.ln(), value), is_near.select(1.0 - 1.0 / sum, slope)]
            }
        }
    }

    /// Returns φ″(a) and φ‴(a), given φ(a) and φ′(a).
    #[inline(always)]
    pub(super) fn higher_derivatives(self, value: Lanes, slope: Lanes) -> [Lanes; 2] {
        match self {
            Self::Identity | Self::PositivePart => [Lanes::ZERO; 2],
            Self::Softplus => [slope * (1.0 - slope), slope * (1.0 - slope) * (1.0 - 2.0 * slope)],
            Self::Exp => [value; 2],
            Self::Ln => [-slope.squared(), 2.0 * slope.squared() * slope],
            Self::HalfSquare => [Lanes::ONE, Lanes::ZERO],
            Self::Reciprocal => [-2.0 * slope * value, -6.0 * slope.squared()],
            Self::Sqrt => [-slope.squared() / value, 12.0 * slope.squared().squared() * slope],
        }
    }

    #[inline(always)]
    pub(super) fn is_linear(self) -> bool {
        matches!(self, Self::Identity | Self::PositivePart)
    }
}
