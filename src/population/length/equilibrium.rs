//! A stock by age and length under a steady fishing rate.

use super::Life;
use crate::math::Lanes;
use crate::population::{LifeCycle, PerRecruit};
use crate::units::Year;

/// A recruit is followed for so many years in the plus group, and after them changes no more.
const PLUS_YEARS: usize = 25;

/// A stock's life under steady fishing, with the mortality of one year.
pub struct Equilibrium<'a>(pub &'a Life, pub Year);

impl Equilibrium<'_> {
    /// Each year of a recruit's life: its numbers at the start, and its catch. The last stands for all the rest.
    fn follow(&self, f: Lanes, mut visit: impl FnMut(usize, &[Lanes], Lanes)) {
        let Self(life, year) = *self;
        let (taken, survival) = (life.shares_taken(life.steady_rate(f)), life.survival(year));
        let (mut cohort, last) = (vec![Lanes::ZERO; life.cohort_size()], survival.len() + PLUS_YEARS);
        life.recruit(&mut cohort, Lanes::ONE);
        for lived in 0..=last {
            let (age, mut start, mut catch) = (lived.min(survival.len() - 1), cohort.clone(), Lanes::ZERO);
            for _ in 0..life.frame().steps {
                catch += life.weigh(&cohort, &taken);
                life.live(&mut cohort, &taken, survival[age]);
            }
            if lived == last {
                let years = 1.0
                    / (1.0
                        - cohort.iter().copied().sum::<Lanes>()
                            / start.iter().copied().sum::<Lanes>().max(1e-300));
                start.iter_mut().chain([&mut catch]).for_each(|value| *value *= years);
            }
            visit(age, &start, catch);
        }
    }

    /// The stock that one recruit a year keeps up.
    pub fn numbers(&self, f: Lanes) -> Vec<Lanes> {
        let size = self.0.cohort_size();
        let mut numbers = vec![Lanes::ZERO; size * self.0.frame().age_count()];
        self.follow(f, |age, cohort, _| {
            numbers[age * size..].iter_mut().zip(cohort).for_each(|(cell, &own)| *cell += own)
        });
        numbers
    }
}

impl LifeCycle for Equilibrium<'_> {
    fn per_recruit(&self, f: Lanes) -> PerRecruit {
        let (mut catch, mut ssb) = (Lanes::ZERO, Lanes::ZERO);
        self.follow(f, |_, cohort, own| {
            catch += own;
            ssb += self.0.ssb(cohort);
        });
        PerRecruit { catch, ssb, biomass: ssb }
    }
}
