//! An age-structured stock in equilibrium at a constant fishing mortality.

use super::biology::{AgeClass, Biology, Fleet, FleetMix, catch_biomass, mature_biomass};
use crate::math::{Buffer, Lanes, vectorised};
use crate::population::per_recruit::{PerRecruit, PerRecruitModel};

pub struct Equilibrium<'a> {
    pub biology: &'a Biology,
    pub classes: Buffer<AgeClass>,
    pub fleets: Vec<Fleet>,
}

impl Equilibrium<'_> {
    /// Fills `numbers` with the survivorship: l = 1 at the first age, and
    /// l(a + 1) = l(a) exp(−Z(a)), where Z = F + M. The plus group is divided by 1 − exp(−Z).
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

    /// Returns the F at age and the equilibrium numbers at age per recruit, at the fully selected `f`.
    pub fn f_and_numbers_at_age(&self, f: Lanes) -> [Buffer; 2] {
        let mut f_at_age = FleetMix::new(&self.fleets, &self.classes)
            .selectivity(f, |f_at_age, numbers| self.survivorship(f_at_age, numbers))
            .into_owned();
        f_at_age.iter_mut().for_each(|value| *value *= f);
        let mut numbers = f_at_age.clone();
        self.survivorship(&f_at_age, &mut numbers);
        [f_at_age, numbers]
    }
}

impl PerRecruitModel for Equilibrium<'_> {
    fn per_recruit(&self, f: Lanes) -> PerRecruit {
        let [f_at_age, numbers] = self.f_and_numbers_at_age(f);
        PerRecruit {
            catch: catch_biomass(&self.classes, &numbers, &f_at_age),
            ssb: self.biology.ssb(&self.classes, &numbers, &f_at_age),
            biomass: mature_biomass(&self.classes, &numbers),
        }
    }
}
