//! The stock under a steady fishing rate.

use super::life::{Biology, Class, Gear, Mix, landings, mature_biomass};
use crate::math::{Lanes, vectorised};
use crate::population::{LifeCycle, PerRecruit};

pub struct Equilibrium<'a> {
    pub biology: &'a Biology,
    pub classes: Vec<Class>,
    pub fleets: Vec<Gear>,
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

    /// The F at each age, and the numbers that each recruit leaves under it.
    pub fn steady(&self, f: Lanes) -> [Vec<Lanes>; 2] {
        let mut pattern = Mix::new(&self.fleets, &self.classes)
            .selectivity(f, |pattern, numbers| self.survivorship(pattern, numbers));
        pattern.iter_mut().for_each(|own| *own *= f);
        let mut numbers = pattern.clone();
        self.survivorship(&pattern, &mut numbers);
        [pattern, numbers]
    }
}

impl LifeCycle for Equilibrium<'_> {
    fn per_recruit(&self, f: Lanes) -> PerRecruit {
        let [pattern, numbers] = self.steady(f);
        PerRecruit {
            catch: landings(&self.classes, &numbers, &pattern),
            ssb: self.biology.ssb(&self.classes, &numbers, &pattern),
            biomass: mature_biomass(&self.classes, &numbers),
        }
    }
}
