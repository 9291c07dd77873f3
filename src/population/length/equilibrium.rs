//! An age–length structured stock in equilibrium at a constant fishing mortality.

use super::dynamics::LengthDynamics;
use crate::math::Lanes;
use crate::population::per_recruit::{PerRecruit, PerRecruitModel};
use crate::units::Year;

/// The number of years for which a cohort is followed in the plus group. Its length distribution is then
/// treated as constant.
const PLUS_YEARS: usize = 25;

/// The per-recruit model of a stock, with the natural mortality of the given year.
pub struct Equilibrium<'a>(pub &'a LengthDynamics, pub Year);

impl Equilibrium<'_> {
    /// Follows one recruit, calling `visit` for each year with the age index, the numbers at the start of the
    /// year and the catch. The last call holds the sum of all remaining years, as a geometric series.
    fn follow_cohort(&self, f: Lanes, mut visit: impl FnMut(usize, &[Lanes], Lanes)) {
        let Self(dynamics, year) = *self;
        let (harvest_rates, survival) =
            (dynamics.harvest_rates_at_length(dynamics.step_harvest_rate(f)), dynamics.survival(year));
        let (mut cohort, last) = (vec![Lanes::ZERO; dynamics.cohort_size()], survival.len() + PLUS_YEARS);
        dynamics.recruit(&mut cohort, Lanes::ONE);
        for elapsed in 0..=last {
            let (age, mut start, mut catch) = (elapsed.min(survival.len() - 1), cohort.clone(), Lanes::ZERO);
            for _ in 0..dynamics.frame().steps {
                catch += dynamics.selected_biomass(&cohort, &harvest_rates);
                dynamics.step_cohort(&mut cohort, &harvest_rates, survival[age]);
            }
            if elapsed == last {
                let geometric_sum = 1.0
                    / (1.0
                        - cohort.iter().copied().sum::<Lanes>()
                            / start.iter().copied().sum::<Lanes>().max(1e-300));
                start.iter_mut().chain([&mut catch]).for_each(|value| *value *= geometric_sum);
            }
            visit(age, &start, catch);
        }
    }

    /// Returns the equilibrium numbers per recruit in each cell.
    pub fn numbers(&self, f: Lanes) -> Vec<Lanes> {
        let size = self.0.cohort_size();
        let mut numbers = vec![Lanes::ZERO; size * self.0.frame().age_count()];
        self.follow_cohort(f, |age, cohort, _| {
            numbers[age * size..].iter_mut().zip(cohort).for_each(|(cell, &number)| *cell += number)
        });
        numbers
    }
}

impl PerRecruitModel for Equilibrium<'_> {
    fn per_recruit(&self, f: Lanes) -> PerRecruit {
        let (mut catch, mut ssb) = (Lanes::ZERO, Lanes::ZERO);
        self.follow_cohort(f, |_, cohort, year_catch| {
            catch += year_catch;
            ssb += self.0.ssb(cohort);
        });
        PerRecruit { catch, ssb, biomass: ssb }
    }
}
