//! The reference points of any stock that is built from recruits.

use super::ReferencePoints;
use super::age::Recruitment;
use crate::math::{Lanes, bisect, pow};
use crate::problem::{Checked, Problem};
use crate::units::{Probability, rounded};
use schemars::JsonSchema;
use serde::Deserialize;

/// Reference rates are sought up to this.
pub const HIGHEST_RATE: f64 = 5.0;
/// An f_msy above this share of the crash rate gets a warning.
const NEAR_CRASH: f64 = 0.9;
const STEP: f64 = 1e-5;
/// The ratio between the rates that are scanned for a peak.
const SPACING: f64 = 1.5;

/// What one recruit gives in its life under a steady fishing rate.
pub struct PerRecruit {
    pub catch: Lanes,
    pub ssb: Lanes,
    /// The mature biomass at the start of the year.
    pub biomass: Lanes,
}

/// The keys that replace f_msy with a proxy.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
pub struct ProxySettings {
    /// A rate that stands in for f_msy.
    proxy: Option<Proxy>,
    /// The share of the unfished spawning biomass per recruit that `f_spr` leaves. By default 0.4.
    spr: Option<Probability>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
enum Proxy {
    /// F_0.1.
    #[serde(rename = "f-01")]
    F01,
    /// The F that leaves the share `spr` of the unfished spawning biomass per recruit.
    #[serde(rename = "f-spr")]
    Spr,
}

/// How the fishing rate of the reference points is defined.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MsyBasis {
    MaximumYield,
    F01,
    /// The rate that leaves this spawning potential ratio.
    Spr(f64),
}

impl ProxySettings {
    /// The first of its keys that is given.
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

    /// The basis of a stock with given parameters, which reports no `f_spr` and so has no other use for `spr`.
    pub fn basis_of_given_stock(self) -> Checked<MsyBasis> {
        if self.spr.is_some() && self.proxy != Some(Proxy::Spr) {
            return Err(Problem::no_effect("spr", "`proxy` is not \"f-spr\""));
        }
        Ok(self.basis())
    }
}

/// The rate at which a curve is highest. It can have a second rise, so a scan comes first.
fn peak(curve: impl Fn(Lanes) -> Lanes) -> Lanes {
    let (mut best, mut highest) = (Lanes::ZERO, Lanes::splat(f64::NEG_INFINITY));
    for f in (-14..=0).map(|step| HIGHEST_RATE * pow(SPACING, step.into())) {
        let height = curve(f.into());
        height.above(highest).assign(&mut best, f);
        highest = highest.max(height);
    }
    let low = best.below(0.02).select(0.0, best / SPACING);
    bisect(low, (best * SPACING).min(HIGHEST_RATE), 36, |f| {
        curve(f * (1.0 + STEP)).above(curve(f * (1.0 - STEP)))
    })
}

pub trait LifeCycle {
    fn per_recruit(&self, f: Lanes) -> PerRecruit;

    fn unfished_spawners(&self) -> Lanes {
        self.per_recruit(Lanes::ZERO).ssb
    }

    /// The sustainable catch and the spawning biomass at the start of the year.
    fn state(&self, f: Lanes, recruitment: &Recruitment) -> [Lanes; 2] {
        let each = self.per_recruit(f);
        [each.catch, each.biomass].map(|value| value * recruitment.equilibrium(each.ssb))
    }

    /// The rate of the highest yield per recruit, and NaN where that never peaks.
    fn f_max(&self) -> Lanes {
        let f = peak(|f| self.per_recruit(f).catch);
        f.below(0.999 * HIGHEST_RATE).select(f, f64::NAN)
    }

    fn f_01(&self) -> Lanes {
        // Extrapolated from two small rates, since a tiny one would be lost in rounding.
        let chord = |f: f64| self.per_recruit(f.into()).catch / f;
        let first_slope = 2.0 * chord(1e-5) - chord(2e-5);
        peak(|f| self.per_recruit(f).catch - 0.1 * first_slope * f)
    }

    /// The rate that leaves this share of the unfished spawners per recruit.
    fn f_spr(&self, share: f64) -> Lanes {
        let wanted = share * self.unfished_spawners();
        bisect(0.0, HIGHEST_RATE, 44, |f| self.per_recruit(f).ssb.above(wanted))
    }

    /// The rate that holds the stock at this share of its unfished biomass.
    fn f_depletion(&self, share: Lanes, recruitment: &Recruitment) -> Lanes {
        let wanted = share * self.state(Lanes::ZERO, recruitment)[1];
        bisect(0.0, HIGHEST_RATE, 50, |f| self.state(f, recruitment)[1].above(wanted))
    }

    /// The highest rate at which the stock can replace itself, and NaN if it can at every rate tried.
    fn f_crash(&self, recruitment: &Recruitment) -> Lanes {
        let f =
            bisect(0.0, HIGHEST_RATE, 44, |f| recruitment.equilibrium(self.per_recruit(f).ssb).above(0.0));
        f.below(0.999 * HIGHEST_RATE).select(f, f64::NAN)
    }

    fn reference_points(&self, basis: MsyBasis, recruitment: &Recruitment) -> ReferencePoints {
        let f_msy = match basis {
            MsyBasis::MaximumYield => peak(|f| self.state(f, recruitment)[0]),
            MsyBasis::F01 => self.f_01(),
            MsyBasis::Spr(share) => self.f_spr(share),
        };
        let [msy, b_msy] = self.state(f_msy, recruitment);
        ReferencePoints { msy, b_msy, f_msy, b_unfished: self.state(Lanes::ZERO, recruitment)[1] }
    }
}

/// The warning for a stock whose f_msy is at or just below its crash rate.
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

    /// North Sea cod's yield per recruit has this shape.
    #[test]
    fn a_second_rise_does_not_hide_the_peak() {
        let found = peak(|f| f * (-f / 0.37).exp() + 1e-9 * f * f).first();
        assert!((found - 0.37).abs() < 1e-6, "{found}");
    }
}
