//! Stock–recruit curves, in terms of the unfished recruitment R0 and the unfished spawning biomass S0.

use crate::math::Lanes;
use crate::noise::Deviation;
use crate::problem::{Checked, Problem};
use crate::units::trimmed;
use schemars::JsonSchema;
use serde::Deserialize;

/// Recruitment never falls below this share of the unfished recruitment.
const FLOOR: f64 = 1e-9;

/// A stock–recruit curve as a scenario declares it. `T` is a number, or a number that may be drawn.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "kebab-case")]
#[schemars(inline)]
pub enum CurveSettings<T> {
    /// Recruitment approaches an asymptote as spawning biomass grows.
    BevertonHolt {
        /// The steepness: recruitment at 20% of the unfished spawning biomass, as a share of r0. It must be above 0.2 and at most 1.
        steepness: Option<T>,
    },
    /// Recruitment peaks, and falls again at high spawning biomass.
    Ricker {
        /// The steepness: recruitment at 20% of the unfished spawning biomass, as a share of r0. It must be above 0.2.
        steepness: Option<T>,
    },
    /// Recruitment is proportional to spawning biomass up to a breakpoint, and constant above it.
    HockeyStick {
        /// The share of the unfished spawning biomass below which recruitment falls.
        breakpoint: Option<T>,
    },
    /// Recruitment does not depend on spawning biomass.
    Mean,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    BevertonHolt,
    Ricker,
    HockeyStick,
    Mean,
}

/// The shape of a stock–recruit curve, which is independent of the size of the stock.
#[derive(Clone, Copy)]
pub enum Curve {
    /// The Beverton–Holt curve (Beverton and Holt 1957) with the steepness h (Mace and Doonan 1988):
    /// R = 4 h R0 S / ((1 − h) S0 + (5h − 1) S).
    BevertonHolt { steepness: Lanes },
    /// The Beverton–Holt curve with S limited to S0, so that recruitment never exceeds R0.
    FlatTopped { steepness: Lanes },
    /// The Ricker (1954) curve with the steepness h: R = R0 (S/S0) (5h)^(1.25 (1 − S/S0)).
    Ricker { steepness: Lanes },
    /// The hockey-stick curve (Barrowman and Myers 2000) with the breakpoint b: R = R0 min(1, S / (b S0)).
    HockeyStick { breakpoint: Lanes },
    /// Constant recruitment: R = R0.
    Mean,
}

impl<T> CurveSettings<T> {
    pub fn as_ref(&self) -> CurveSettings<&T> {
        match self {
            Self::BevertonHolt { steepness } => CurveSettings::BevertonHolt { steepness: steepness.as_ref() },
            Self::Ricker { steepness } => CurveSettings::Ricker { steepness: steepness.as_ref() },
            Self::HockeyStick { breakpoint } => {
                CurveSettings::HockeyStick { breakpoint: breakpoint.as_ref() }
            }
            Self::Mean => CurveSettings::Mean,
        }
    }

    /// Returns the key and the setting of the curve's shape parameter, if it is given.
    pub fn shape_mut(&mut self) -> Option<(&'static str, &mut T)> {
        match self {
            Self::BevertonHolt { steepness } | Self::Ricker { steepness } => {
                Some(("steepness", steepness.as_mut()?))
            }
            Self::HockeyStick { breakpoint } => Some(("breakpoint", breakpoint.as_mut()?)),
            Self::Mean => None,
        }
    }
}

impl<T: Copy> CurveSettings<T> {
    pub fn kind(self) -> Kind {
        match self {
            Self::BevertonHolt { .. } => Kind::BevertonHolt,
            Self::Ricker { .. } => Kind::Ricker,
            Self::HockeyStick { .. } => Kind::HockeyStick,
            Self::Mean => Kind::Mean,
        }
    }

    /// Returns the key and the value of the curve's shape parameter, if it is given.
    pub fn shape(mut self) -> Option<(&'static str, T)> {
        self.shape_mut().map(|(key, setting)| (key, *setting))
    }

    /// Returns the curve, if its shape parameter is given. `value` converts a key and its setting to a number
    /// for each lane.
    pub fn curve(self, value: impl FnOnce(&str, T) -> Checked<Lanes>) -> Checked<Option<Curve>> {
        let Some((key, setting)) = self.shape() else { return Ok(None) };
        let x = value(key, setting)?;
        let (curve, is_valid, range) = match self.kind() {
            Kind::BevertonHolt => (
                Curve::BevertonHolt { steepness: x },
                x.above(0.2) & x.at_most(1.0),
                "above 0.2 and at most 1",
            ),
            Kind::Ricker => {
                (Curve::Ricker { steepness: x }, x.above(0.2) & x.below(10.0), "above 0.2 and below 10")
            }
            Kind::HockeyStick | Kind::Mean => (Curve::HockeyStick { breakpoint: x }, x.below(1.0), "below 1"),
        };
        let Some(lane) = is_valid.first_exception() else { return Ok(Some(curve)) };
        let message = format!("`{key}` must be {range}, but it is {}", trimmed(x[lane], 4));
        Err(Problem::new(message, "keep it within that range").at(key))
    }

    /// Returns the curve of a stock with given parameters, which has no fit to estimate a missing shape
    /// parameter.
    pub fn given_curve(self, value: impl FnOnce(&str, T) -> Checked<Lanes>) -> Checked<Curve> {
        self.curve(value)?.or((self.kind() == Kind::Mean).then_some(Curve::Mean)).ok_or_else(|| {
            Problem::new(
                "the stock-recruit curve has no shape parameter",
                "add `steepness`, or `breakpoint` for a hockey stick",
            )
        })
    }
}

impl Kind {
    /// Returns the curve of this kind that has the given compensation ratio.
    pub fn with_compensation(self, ratio: Lanes) -> Curve {
        match self {
            Self::BevertonHolt => Curve::BevertonHolt { steepness: ratio / (4.0 + ratio) },
            Self::Ricker => Curve::Ricker { steepness: 0.2 * (0.8 * ratio.fast_ln()).fast_exp() },
            Self::HockeyStick => Curve::HockeyStick { breakpoint: 1.0 / ratio },
            Self::Mean => Curve::Mean,
        }
    }
}

impl Curve {
    /// Returns the Goodyear compensation ratio: recruits per unit of spawning biomass at the origin, relative
    /// to the unfished stock.
    pub fn compensation(self) -> Lanes {
        match self {
            Self::BevertonHolt { steepness: h } | Self::FlatTopped { steepness: h } => 4.0 * h / (1.0 - h),
            Self::Ricker { steepness: h } => (1.25 * (5.0 * h).fast_ln()).fast_exp(),
            Self::HockeyStick { breakpoint } => 1.0 / breakpoint,
            Self::Mean => f64::INFINITY.into(),
        }
    }
}

/// The stock–recruit relationship of a stock.
#[derive(Clone, Copy)]
pub struct Recruitment {
    curve: Curve,
    r0: Lanes,
    s0: Lanes,
    /// Multiplies the recruitment at every spawning biomass, as a change in productivity does.
    multiplier: Lanes,
}

impl Recruitment {
    /// Creates the relationship with S0 = R0 × `unfished_spr`, the unfished spawning biomass per recruit.
    pub fn new(curve: Curve, r0: Lanes, unfished_spr: Lanes) -> Self {
        Self { curve, r0, s0: r0 * unfished_spr, multiplier: Lanes::ONE }
    }

    /// Returns the expected recruitment from the spawning biomass `ssb`, by the Beverton-Holt, Ricker, hockey-stick
    /// or constant curve.
    pub fn recruits(&self, ssb: Lanes) -> Lanes {
        let Self { curve, r0, s0, multiplier } = *self;
        let s = ssb.max(1e-100 * s0);
        let s = if matches!(curve, Curve::FlatTopped { .. }) { s.min(s0) } else { s };
        multiplier
            * match curve {
                Curve::BevertonHolt { steepness: h } | Curve::FlatTopped { steepness: h } => {
                    4.0 * h * r0 * s / ((1.0 - h) * s0 + (5.0 * h - 1.0) * s)
                }
                Curve::Ricker { steepness: h } => {
                    r0 * (s / s0) * (1.25 * (1.0 - s / s0) * (5.0 * h).fast_ln()).fast_exp()
                }
                Curve::HockeyStick { breakpoint } => r0 * (s / (breakpoint * s0)).min(1.0),
                Curve::Mean => r0,
            }
    }

    /// Returns the `expected` recruitment with the year's process error applied, subject to the floor.
    pub fn realised(&self, expected: Lanes, process: &Deviation, b_unfished: Lanes) -> Lanes {
        process.apply(expected).max(FLOOR * self.recruits(b_unfished))
    }

    /// Returns the equilibrium recruitment at the spawning biomass per recruit `spr`, by solving
    /// S = R(S) × `spr`. The result is zero if the stock cannot replace itself.
    pub fn equilibrium(&self, spr: Lanes) -> Lanes {
        let relative_spr = self.multiplier * spr * self.r0 / self.s0;
        let beverton_holt = |h: Lanes| (4.0 * h * relative_spr - (1.0 - h)) / (5.0 * h - 1.0);
        let depletion = match self.curve {
            Curve::BevertonHolt { steepness } => beverton_holt(steepness),
            Curve::FlatTopped { steepness } => beverton_holt(steepness).min(relative_spr),
            Curve::Ricker { steepness: h } => 1.0 + relative_spr.fast_ln() / (1.25 * (5.0 * h).fast_ln()),
            Curve::HockeyStick { breakpoint } => relative_spr.below(breakpoint).select(0.0, relative_spr),
            Curve::Mean => relative_spr,
        };
        depletion.max(0.0) * self.s0 / spr
    }

    /// Returns this relationship with the recruitment at every spawning biomass multiplied by `factor`.
    pub fn multiplied_by(self, factor: impl Into<Lanes>) -> Self {
        Self { multiplier: self.multiplier * factor, ..self }
    }

    /// Returns this relationship with both R0 and S0 multiplied by `factor`.
    pub fn rescaled(self, factor: Lanes) -> Self {
        Self { r0: self.r0 * factor, s0: self.s0 * factor, ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_curve_has_its_steepness_and_replaces_itself_at_equilibrium() {
        let cases = [
            (Curve::BevertonHolt { steepness: 0.7.into() }, 0.7),
            (Curve::BevertonHolt { steepness: 1.0.into() }, 1.0),
            (Curve::FlatTopped { steepness: 0.7.into() }, 0.7),
            (Curve::Ricker { steepness: 0.7.into() }, 0.7),
            (Curve::HockeyStick { breakpoint: 0.4.into() }, 0.5),
            (Curve::Mean, 1.0),
        ];
        for (curve, steepness) in cases {
            let recruitment = Recruitment::new(curve, 1e6.into(), 3.0.into());
            assert!((recruitment.recruits(6e5.into()).first() / 1e6 - steepness).abs() < 1e-12);
            assert!((recruitment.equilibrium(3.0.into()).first() / 1e6 - 1.0).abs() < 1e-12);
            let changed = recruitment.multiplied_by(0.8);
            let recruits = changed.equilibrium(2.0.into());
            assert!(((changed.recruits(2.0 * recruits) / recruits).first() - 1.0).abs() < 1e-12);
        }
    }
}
