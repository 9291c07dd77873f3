//! The reference points of any stock that is built from recruits.

use super::ReferencePoints;
use super::age::Recruitment;
use crate::math::{Lanes, bisect, pow};

/// Reference rates are sought up to this.
pub const HIGHEST_RATE: f64 = 5.0;
const STEP: f64 = 1e-5;
/// The ratio between the rates that are scanned for a peak.
const SPACING: f64 = 1.5;

/// What one recruit gives in its life under a steady fishing rate.
pub struct PerRecruit {
    pub catch: Lanes,
    pub spawners: Lanes,
    /// The mature biomass at the start of the year.
    pub biomass: Lanes,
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
        self.per_recruit(Lanes::ZERO).spawners
    }

    /// The sustainable catch and the spawning biomass at the start of the year.
    fn state(&self, f: Lanes, recruitment: &Recruitment) -> [Lanes; 2] {
        let each = self.per_recruit(f);
        [each.catch, each.biomass].map(|value| value * recruitment.equilibrium(each.spawners))
    }

    fn f_msy(&self, recruitment: &Recruitment) -> Lanes {
        peak(|f| self.state(f, recruitment)[0])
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
        bisect(0.0, HIGHEST_RATE, 44, |f| self.per_recruit(f).spawners.above(wanted))
    }

    /// The rate that holds the stock at this share of its unfished biomass.
    fn f_depletion(&self, share: Lanes, recruitment: &Recruitment) -> Lanes {
        let wanted = share * self.state(Lanes::ZERO, recruitment)[1];
        bisect(0.0, HIGHEST_RATE, 50, |f| self.state(f, recruitment)[1].above(wanted))
    }

    /// The reference points, where `f_msy` is the true one or a proxy.
    fn points(&self, f_msy: Lanes, recruitment: &Recruitment) -> ReferencePoints {
        let [msy, b_msy] = self.state(f_msy, recruitment);
        ReferencePoints { msy, b_msy, f_msy, b_unfished: self.state(Lanes::ZERO, recruitment)[1] }
    }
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
