//! Stock–recruit curves, and their fit to a stock's own history.

use crate::math::{Lanes, Mask, bisect, vectorised};
use crate::noise::Deviation;
use schemars::JsonSchema;
use serde::Deserialize;

/// The least and the most compensation that a fit allows.
const COMPENSATION: [f64; 2] = [1.2, 400.0];
/// Recruits never fall below this share of the unfished ones.
const FLOOR: f64 = 1e-9;

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    /// Levels off as spawners grow.
    #[default]
    BevertonHolt,
    /// Falls again when spawners are many.
    Ricker,
    /// A straight line up to a breakpoint, and level from there.
    HockeyStick,
    /// The same whatever the spawners.
    Mean,
}

/// R = slope × S × damping(S / scale).
#[derive(Clone, Copy)]
pub struct Recruitment {
    pub kind: Kind,
    slope: Lanes,
    scale: Lanes,
}

impl Kind {
    /// The recruits per spawner of a tiny stock over those of an unfished one, from the steepness.
    pub fn compensation(self, steepness: Lanes) -> Lanes {
        match self {
            Self::Ricker => (1.25 * (5.0 * steepness).ln()).exp(),
            _ => 4.0 * steepness / (1.0 - steepness),
        }
    }

    /// ln damping(x), and its derivative by ln x.
    #[inline(always)]
    fn ln_damping(self, x: Lanes) -> [Lanes; 2] {
        match self {
            Self::BevertonHolt => [-(1.0 + x).ln(), -x / (1.0 + x)],
            Self::Ricker => [-x, -x],
            Self::HockeyStick => [-x.max(1.0).ln(), -x.above(1.0).count()],
            Self::Mean => [-x.ln(), -Lanes::ONE],
        }
    }

    /// The x at which a stock with this compensation just replaces itself, and zero if it cannot.
    fn balance(self, compensation: Lanes) -> Lanes {
        match self {
            Self::BevertonHolt => (compensation - 1.0).max(0.0),
            Self::Ricker => compensation.max(1.0).fast_ln(),
            Self::HockeyStick => compensation.at_least(1.0).select(compensation, 0.0),
            Self::Mean => compensation,
        }
    }
}

impl Recruitment {
    /// The curve of an unfished stock with `r0` recruits and `spawners_per_recruit`.
    pub fn new(kind: Kind, r0: Lanes, compensation: Lanes, spawners_per_recruit: Lanes) -> Self {
        Self {
            kind,
            slope: compensation / spawners_per_recruit,
            scale: r0 * spawners_per_recruit / kind.balance(compensation),
        }
    }

    pub fn recruits(&self, spawners: Lanes) -> Lanes {
        let spawners = spawners.max(1e-100 * self.scale);
        vectorised(
            #[inline(always)]
            || self.slope * spawners * self.kind.ln_damping(spawners / self.scale)[0].exp(),
        )
    }

    /// The `expected` recruits after the year's error, and no fewer than the floor.
    pub fn realised(&self, expected: Lanes, process: &Deviation, b_unfished: Lanes) -> Lanes {
        process.apply(expected).max(FLOOR * self.recruits(b_unfished))
    }

    /// The recruits of a stock in equilibrium.
    pub fn equilibrium(&self, spawners_per_recruit: Lanes) -> Lanes {
        self.scale * self.kind.balance(self.slope * spawners_per_recruit) / spawners_per_recruit
    }

    /// With so many times the recruits from any spawners.
    pub fn times(self, factor: impl Into<Lanes>) -> Self {
        Self { slope: self.slope * factor, ..self }
    }

    /// With so many times the stock, and the same shape.
    pub fn enlarged(self, factor: Lanes) -> Self {
        Self { scale: self.scale * factor, ..self }
    }

    /// The lanes whose fitted shape rests on a limit.
    pub fn at_limit(&self, spawners_per_recruit: Lanes) -> Mask {
        let compensation = self.slope * spawners_per_recruit;
        if self.kind == Kind::Mean {
            Mask::NONE
        } else {
            compensation.below(COMPENSATION[0] * 1.001) | compensation.above(COMPENSATION[1] * 0.999)
        }
    }

    /// The curve through the medians of `pairs` of spawners and recruits, by least squares on the
    /// log scale. Its `compensation` may be given.
    pub fn fit(
        kind: Kind,
        pairs: &[[Lanes; 2]],
        spawners_per_recruit: Lanes,
        compensation: Option<Lanes>,
    ) -> Self {
        let count = pairs.len() as f64;
        let survivals: Vec<Lanes> =
            pairs.iter().map(|&[spawners, recruits]| (recruits / spawners).fast_ln()).collect();
        let [least, most] = compensation
            .map_or(COMPENSATION.map(Lanes::splat), |given| [given; 2])
            .map(|limit| (limit / spawners_per_recruit).fast_ln());
        // At a given scale: the best ln slope, the sum of squares, and whether a larger scale does better.
        let try_scale = |ln_scale: Lanes| {
            vectorised(
                #[inline(always)]
                || {
                    let inverse = (-ln_scale).exp();
                    let [mut sum, mut squares, mut bends, mut cross] = [Lanes::ZERO; 4];
                    for (pair, &survival) in pairs.iter().zip(&survivals) {
                        let [damping, bend] = kind.ln_damping(pair[0] * inverse);
                        let undamped = survival - damping;
                        sum += undamped;
                        squares += undamped.squared();
                        bends += bend;
                        cross += undamped * bend;
                    }
                    let ln_slope = (sum / count).clamp(least, most);
                    (
                        ln_slope,
                        squares - ln_slope * (2.0 * sum - count * ln_slope),
                        (cross - ln_slope * bends).below(0.0),
                    )
                },
            )
        };
        let centre = (pairs.iter().map(|pair| pair[0]).sum::<Lanes>() / count).fast_ln();
        // A coarse grid first, since a hockey stick has several dips.
        let (mut best, mut lowest) = (centre, Lanes::splat(f64::INFINITY));
        for step in -18..=8 {
            let ln_scale = centre + 0.5 * f64::from(step);
            let squares = try_scale(ln_scale).1;
            squares.below(lowest - 1e-9).assign(&mut best, ln_scale);
            lowest = lowest.min(squares);
        }
        let ln_scale = bisect(best - 0.5, best + 0.5, 38, |ln_scale| try_scale(ln_scale).2);
        Self { kind, slope: try_scale(ln_scale).0.fast_exp(), scale: ln_scale.fast_exp() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_curve_has_its_steepness_and_a_fit_finds_it_again() {
        let (r0, per_recruit) = (Lanes::splat(1e6), Lanes::splat(3.0));
        let h = Lanes::splat(0.7);
        let cases = [
            (Kind::BevertonHolt, Kind::BevertonHolt.compensation(h), 0.7),
            (Kind::Ricker, Kind::Ricker.compensation(h), 0.7),
            (Kind::HockeyStick, 2.5.into(), 0.5),
            (Kind::Mean, 2.0.into(), 1.0),
        ];
        for (kind, compensation, at_a_fifth) in cases {
            let curve = Recruitment::new(kind, r0, compensation, per_recruit);
            let pairs: Vec<[Lanes; 2]> = (1..20)
                .map(|i| Lanes::splat(1.5e5 * f64::from(i)))
                .map(|spawners| [spawners, curve.recruits(spawners)])
                .collect();
            for curve in [
                curve,
                Recruitment::fit(kind, &pairs, per_recruit, None),
                Recruitment::fit(kind, &pairs, per_recruit, Some(compensation)),
            ] {
                assert!((curve.recruits(6e5.into()).first() / 1e6 - at_a_fifth).abs() < 1e-8, "{kind:?}");
                assert!((curve.equilibrium(per_recruit).first() / 1e6 - 1.0).abs() < 1e-8, "{kind:?}");
            }
        }
    }
}
