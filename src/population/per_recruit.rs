//! Per-recruit analysis and equilibrium reference points, for any stock with a stock–recruit curve.

use super::recruitment::Recruitment;
use super::reference_points::ReferencePoints;
use crate::math::{Lanes, bisect, falling_root, pow};
use crate::problem::{Checked, Problem};
use crate::units::{Probability, rounded};
use schemars::JsonSchema;
use serde::Deserialize;

/// The upper limit of the search for a reference fishing mortality.
pub const HIGHEST_RATE: f64 = 5.0;
/// An F_MSY above this share of F_crash gets a warning.
const NEAR_CRASH: f64 = 0.9;
/// The relative step in F of the central difference that gives the sign of a curve's slope.
const DIFFERENCE_STEP: f64 = 1e-5;
/// The ratio between successive values of F in the grid search for a maximum.
const GRID_RATIO: f64 = 1.5;

/// Equilibrium quantities per recruit at a constant fishing mortality.
pub struct PerRecruit {
    /// The yield per recruit (YPR).
    pub catch: Lanes,
    /// The spawning biomass per recruit, at the time of spawning.
    pub ssb: Lanes,
    /// The mature biomass per recruit, at the start of the year.
    pub biomass: Lanes,
}

/// The equilibrium of a stock at a constant fishing mortality.
pub struct EquilibriumPoint {
    /// The yearly yield.
    pub catch: Lanes,
    /// The mature biomass at the start of the year.
    pub biomass: Lanes,
}

/// The keys that replace f_msy with a proxy.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
pub struct ProxySettings {
    /// A reference fishing mortality to use in place of f_msy.
    proxy: Option<Proxy>,
    /// The spawning potential ratio at `f_spr`: spawning biomass per recruit as a share of its unfished value. By default 0.4.
    spr: Option<Probability>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
enum Proxy {
    /// F_0.1.
    #[serde(rename = "f-01")]
    F01,
    /// The F that reduces spawning biomass per recruit to the share `spr` of its unfished value.
    #[serde(rename = "f-spr")]
    Spr,
}

/// The definition of the fishing mortality on which the reference points are based.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MsyBasis {
    MaximumYield,
    F01,
    /// The F that gives this spawning potential ratio.
    Spr(f64),
}

impl ProxySettings {
    /// Returns the name of the first key that is set, if any.
    pub fn given(self) -> Option<&'static str> {
        self.proxy.map(|_| "proxy").or(self.spr.map(|_| "spr"))
    }

    pub fn spr(self) -> f64 {
        self.spr.map_or(0.4, |share| share.0)
    }

    pub fn basis(self) -> MsyBasis {
        match self.proxy {
            None => MsyBasis::MaximumYield,
            Some(Proxy::F01) => MsyBasis::F01,
            Some(Proxy::Spr) => MsyBasis::Spr(self.spr()),
        }
    }

    /// Returns the basis for a stock with given parameters. Such a stock does not report `f_spr`, so `spr` is
    /// an error unless the proxy uses it.
    pub fn basis_of_given_stock(self) -> Checked<MsyBasis> {
        if self.spr.is_some() && self.proxy != Some(Proxy::Spr) {
            return Err(Problem::no_effect("spr", "`proxy` is not \"f-spr\""));
        }
        Ok(self.basis())
    }
}

/// Returns the F that maximises `curve`. The curve may rise again at high F, so a grid search brackets the
/// maximum before the root of its slope refines it.
fn maximising_f(curve: impl Fn(Lanes) -> Lanes) -> Lanes {
    let (mut best, mut highest) = (Lanes::ZERO, Lanes::splat(f64::NEG_INFINITY));
    for f in (-14..=0).map(|step| HIGHEST_RATE * pow(GRID_RATIO, step.into())) {
        let value = curve(f.into());
        value.above(highest).assign(&mut best, f);
        highest = highest.max(value);
    }
    let low = best.below(0.02).select(0.0, best / GRID_RATIO);
    falling_root(low, (best * GRID_RATIO).min(HIGHEST_RATE), 36, |f| {
        curve(f * (1.0 + DIFFERENCE_STEP)) - curve(f * (1.0 - DIFFERENCE_STEP))
    })
}

/// A model of yield and spawning biomass per recruit, from which the equilibrium reference points follow.
pub trait PerRecruitModel {
    fn per_recruit(&self, f: Lanes) -> PerRecruit;

    /// Returns the spawning biomass per recruit at F = 0.
    fn unfished_ssb_per_recruit(&self) -> Lanes {
        self.per_recruit(Lanes::ZERO).ssb
    }

    /// Returns the equilibrium yield and the equilibrium mature biomass at the start of the year. Each is its
    /// value per recruit times the equilibrium recruitment (Sissenwine and Shepherd 1987).
    fn at_equilibrium(&self, f: Lanes, recruitment: &Recruitment) -> EquilibriumPoint {
        let PerRecruit { catch, ssb, biomass } = self.per_recruit(f);
        let recruits = recruitment.equilibrium(ssb);
        EquilibriumPoint { catch: catch * recruits, biomass: biomass * recruits }
    }

    /// Returns F_max, which maximises the yield per recruit, or NaN if there is no maximum below
    /// `HIGHEST_RATE`.
    fn f_max(&self) -> Lanes {
        let f = maximising_f(|f| self.per_recruit(f).catch);
        f.below(0.999 * HIGHEST_RATE).select(f, f64::NAN)
    }

    /// Returns F_0.1, at which the slope of the yield per recruit is a tenth of its slope at the origin
    /// (Gulland and Boerema 1973).
    fn f_01(&self) -> Lanes {
        // Richardson extrapolation from two small values of F avoids the rounding error of a tiny F.
        let chord = |f: f64| self.per_recruit(f.into()).catch / f;
        let slope_at_origin = 2.0 * chord(1e-5) - chord(2e-5);
        maximising_f(|f| self.per_recruit(f).catch - 0.1 * slope_at_origin * f)
    }

    /// Returns the F at which the spawning potential ratio, SSB per recruit over its unfished value, equals
    /// `share` (Goodyear 1993).
    fn f_spr(&self, share: f64) -> Lanes {
        let target = share * self.unfished_ssb_per_recruit();
        falling_root(0.0, HIGHEST_RATE, 44, |f| self.per_recruit(f).ssb - target)
    }

    /// Returns the F at which the equilibrium biomass is `share` times the unfished biomass.
    fn f_depletion(&self, share: Lanes, recruitment: &Recruitment) -> Lanes {
        let target = share * self.at_equilibrium(Lanes::ZERO, recruitment).biomass;
        falling_root(0.0, HIGHEST_RATE, 50, |f| self.at_equilibrium(f, recruitment).biomass - target)
    }

    /// Returns F_crash, the highest F at which the stock can replace itself, or NaN if it can do so at every
    /// F up to `HIGHEST_RATE`.
    fn f_crash(&self, recruitment: &Recruitment) -> Lanes {
        let f =
            bisect(0.0, HIGHEST_RATE, 44, |f| recruitment.equilibrium(self.per_recruit(f).ssb).above(0.0));
        f.below(0.999 * HIGHEST_RATE).select(f, f64::NAN)
    }

    fn reference_points(&self, basis: MsyBasis, recruitment: &Recruitment) -> ReferencePoints {
        let f_msy = match basis {
            MsyBasis::MaximumYield => maximising_f(|f| self.at_equilibrium(f, recruitment).catch),
            MsyBasis::F01 => self.f_01(),
            MsyBasis::Spr(share) => self.f_spr(share),
        };
        let EquilibriumPoint { catch: msy, biomass: b_msy } = self.at_equilibrium(f_msy, recruitment);
        ReferencePoints {
            msy,
            b_msy,
            f_msy,
            b_unfished: self.at_equilibrium(Lanes::ZERO, recruitment).biomass,
        }
    }
}

/// Returns a warning if F_MSY is at or just below F_crash in the first lane.
pub fn crash_warning(f_msy: Lanes, f_crash: Lanes) -> Option<String> {
    let (f_msy, f_crash) = (f_msy.first(), f_crash.first());
    (NEAR_CRASH * f_crash..=f_crash).contains(&f_msy).then(|| {
        format!(
            "f_msy ({}) is at or just below the crash rate f_crash ({}), so slightly more fishing collapses the stock. \
             This happens when yield keeps rising until recruitment fails, as it does up to the breakpoint of a \
             hockey-stick curve. Set `proxy` to a lower rate, such as \"f-01\" or \"f-spr\", or use another stock-recruit curve.",
            rounded(f_msy, 3),
            rounded(f_crash, 3)
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// North Sea cod has a yield-per-recruit curve of this shape.
    #[test]
    fn a_second_rise_does_not_hide_the_peak() {
        let found = maximising_f(|f| f * (-f / 0.37).exp() + 1e-9 * f * f).first();
        assert!((found - 0.37).abs() < 1e-6, "{found}");
    }
}
