//! The stock under a steady fishing rate: per-recruit curves and reference points.

use super::life::{Biology, Class, Gear, Mix, landings, mature_biomass};
use super::recruitment::Recruitment;
use crate::math::{Lanes, bisect, vectorised};
use crate::population::ReferencePoints;

/// Reference rates are sought up to this.
pub const HIGHEST_RATE: f64 = 5.0;
const HALVINGS: usize = 38;
const STEP: f64 = 1e-5;

pub struct Equilibrium<'a> {
    pub biology: &'a Biology,
    pub classes: Vec<Class>,
    pub fleets: Vec<Gear>,
}

pub struct PerRecruit {
    pub numbers: Vec<Lanes>,
    pub catch: Lanes,
    pub spawners: Lanes,
}

impl Equilibrium<'_> {
    fn survivorship(&self, f: &[Lanes], numbers: &mut [Lanes]) {
        numbers[0] = Lanes::ONE;
        vectorised(
            #[inline(always)]
            || {
                let last = f.len() - 1;
                for age in 0..last {
                    numbers[age + 1] = numbers[age] * (-f[age] - self.classes[age].m).exp();
                }
                if self.biology.plus_group {
                    numbers[last] /= -(-f[last] - self.classes[last].m).exp_m1();
                }
            },
        );
    }

    pub fn per_recruit(&self, f: Lanes) -> PerRecruit {
        let mut pattern = Mix::new(&self.fleets, &self.classes)
            .selectivity(f, |pattern, numbers| self.survivorship(pattern, numbers));
        pattern.iter_mut().for_each(|own| *own *= f);
        let mut numbers = pattern.clone();
        self.survivorship(&pattern, &mut numbers);
        PerRecruit {
            catch: landings(&self.classes, &numbers, &pattern),
            spawners: self.biology.spawners(&self.classes, &numbers, &pattern),
            numbers,
        }
    }

    pub fn unfished_spawners(&self) -> Lanes {
        self.per_recruit(Lanes::ZERO).spawners
    }

    /// The sustainable catch and the spawning biomass at the start of the year.
    pub fn state(&self, f: Lanes, recruitment: &Recruitment) -> [Lanes; 2] {
        let each = self.per_recruit(f);
        [each.catch, mature_biomass(&self.classes, &each.numbers)]
            .map(|value| value * recruitment.equilibrium(each.spawners))
    }

    /// The rate at which a curve's slope falls to `slope`.
    fn flattens(curve: impl Fn(Lanes) -> Lanes, slope: Lanes) -> Lanes {
        bisect(0.0, HIGHEST_RATE, HALVINGS, |f| {
            (curve(f * (1.0 + STEP)) - curve(f * (1.0 - STEP))).above(2.0 * STEP * f * slope)
        })
    }

    pub fn f_msy(&self, recruitment: &Recruitment) -> Lanes {
        Self::flattens(|f| self.state(f, recruitment)[0], Lanes::ZERO)
    }

    /// The rate of the highest yield per recruit, and NaN where that never peaks.
    pub fn f_max(&self) -> Lanes {
        let f = Self::flattens(|f| self.per_recruit(f).catch, Lanes::ZERO);
        f.below(0.999 * HIGHEST_RATE).select(f, f64::NAN)
    }

    pub fn f_01(&self) -> Lanes {
        Self::flattens(|f| self.per_recruit(f).catch, 0.1 * self.per_recruit(1e-9.into()).catch / 1e-9)
    }

    /// The rate that leaves this share of the unfished spawners per recruit.
    pub fn f_spr(&self, share: f64) -> Lanes {
        let wanted = share * self.unfished_spawners();
        bisect(0.0, HIGHEST_RATE, HALVINGS, |f| self.per_recruit(f).spawners.above(wanted))
    }

    /// The rate that holds the stock at this share of its unfished biomass.
    pub fn f_depletion(&self, share: Lanes, recruitment: &Recruitment) -> Lanes {
        let wanted = share * self.state(Lanes::ZERO, recruitment)[1];
        bisect(0.0, HIGHEST_RATE, 50, |f| self.state(f, recruitment)[1].above(wanted))
    }

    /// The reference points, where `f_msy` is the true one or a proxy.
    pub fn points(&self, f_msy: Lanes, recruitment: &Recruitment) -> ReferencePoints {
        let [msy, b_msy] = self.state(f_msy, recruitment);
        ReferencePoints { msy, b_msy, f_msy, b_unfished: self.state(Lanes::ZERO, recruitment)[1] }
    }
}
