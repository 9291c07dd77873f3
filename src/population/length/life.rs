//! Growth, maturation and suitability by length, and one step of a stock's life.
//!
//! Numbers lie by age, then maturity, then length. One age's are a cohort.

use crate::data::{Frame, Schedule};
use crate::math::{Lanes, Mask, keep_lanes, vectorised};
use crate::units::Year;
use std::sync::Arc;

/// The largest share of a cell that one step's fishing takes.
pub const MOST_TAKEN: f64 = 0.95;

/// What is known of a stock.
#[derive(Debug)]
pub struct Structure {
    pub frame: Frame,
    pub fleets: Vec<String>,
    /// The most bins that a fish grows in a step.
    pub max_jump: usize,
    pub mortality: Schedule,
    /// Of each cell of a cohort.
    pub weights: Vec<f64>,
    pub first_year: Year,
    /// For each recorded year, each step's share of its landings.
    pub seasons: Vec<Vec<f64>>,
}

#[derive(Clone, Copy, Default)]
pub struct Logistic {
    pub l50: Lanes,
    pub slope: Lanes,
}

/// What is estimated of it.
#[derive(Clone)]
pub struct Traits {
    pub l_inf: Lanes,
    pub growth_rate: Lanes,
    pub beta: Lanes,
    pub recruit_length: Lanes,
    pub recruit_sd: Lanes,
    /// The chance that an immature fish matures within a year.
    pub maturation: Logistic,
    /// For each fleet.
    pub suitability: Vec<Logistic>,
    /// What M is multiplied by.
    pub mortality: Lanes,
}

#[derive(Clone)]
pub struct Life {
    pub structure: Arc<Structure>,
    pub mortality: Lanes,
    /// For each bin, the chance of each jump.
    jumps: Vec<Lanes>,
    /// For each bin, the share that matures in a step.
    maturing: Vec<Lanes>,
    /// The recruits' share in each bin.
    newborn: Vec<Lanes>,
    /// For each fleet and bin.
    pub suitability: Vec<Vec<Lanes>>,
    /// The largest mean jump, in bins.
    pub fastest: Lanes,
}

/// The beta-binomial chances of 0 to `n`, with this mean.
fn beta_binomial(n: usize, mean: Lanes, beta: Lanes) -> impl Iterator<Item = Lanes> {
    let (trials, alpha) = (n as f64, beta * mean / (n as f64 - mean));
    let none = (0..n).fold(Lanes::ONE, |chance, i| chance * (beta + i as f64) / (alpha + beta + i as f64));
    (0..=n).scan(none, move |next, x| {
        let (chance, x) = (*next, x as f64);
        *next = chance * ((trials - x) / (x + 1.0)) * (alpha + x) / (beta + (trials - x - 1.0));
        Some(chance)
    })
}

impl Life {
    pub fn new(structure: &Arc<Structure>, traits: &Traits) -> Self {
        let (frame, interval) = (&structure.frame, 1.0 / structure.frame.steps as f64);
        let lengths = || (0..frame.bins).map(|bin| frame.middle(bin));
        let gain = (1.0 - (-traits.growth_rate * interval).fast_exp()) / frame.width;
        let mean_jump = |length: f64| (traits.l_inf - length).max(0.0) * gain;
        let odds = |curve: Logistic, length: f64| {
            (curve.slope * (length - curve.l50)).clamp(-300.0, 300.0).fast_exp()
        };
        let distances: Vec<Lanes> = lengths()
            .map(|length| 0.5 * ((length - traits.recruit_length) / traits.recruit_sd).squared())
            .collect();
        let nearest = distances.iter().copied().fold(Lanes::splat(f64::INFINITY), Lanes::min);
        // The floor keeps the arithmetic clear of the slow, tiny numbers near underflow.
        let densities: Vec<Lanes> =
            distances.iter().map(|&distance| (nearest - distance).max(-60.0).fast_exp()).collect();
        let total: Lanes = densities.iter().copied().sum();
        Self {
            structure: structure.clone(),
            mortality: traits.mortality,
            jumps: lengths()
                .flat_map(|length| beta_binomial(structure.max_jump, mean_jump(length), traits.beta))
                .collect(),
            maturing: lengths()
                .map(|length| {
                    1.0 - (-interval * (1.0 + odds(traits.maturation, length)).fast_ln()).fast_exp()
                })
                .collect(),
            newborn: densities.iter().map(|&density| density / total).collect(),
            suitability: traits
                .suitability
                .iter()
                .map(|&curve| {
                    lengths().map(|length| odds(curve, length) / (1.0 + odds(curve, length))).collect()
                })
                .collect(),
            fastest: mean_jump(frame.middle(0)),
        }
    }

    pub fn frame(&self) -> &Frame {
        &self.structure.frame
    }

    /// The lanes in which the mean growth is within the largest jump.
    pub fn is_possible(&self) -> Mask {
        self.fastest.below(self.structure.max_jump as f64)
    }

    pub fn cohort_size(&self) -> usize {
        2 * self.frame().bins
    }

    /// Makes the first cohort these recruits.
    pub fn recruit(&self, numbers: &mut [Lanes], recruits: Lanes) {
        numbers.iter_mut().zip(&self.newborn).for_each(|(cell, &share)| *cell = recruits * share);
    }

    /// For each age, the share that survives M through a step.
    pub fn survival(&self, year: Year) -> Vec<Lanes> {
        self.structure
            .mortality
            .in_year(year)
            .iter()
            .map(|&m| (self.mortality * (-m / self.frame().steps as f64)).fast_exp())
            .collect()
    }

    /// The weight of these cohorts, with each length counted by its share.
    pub fn weigh(&self, numbers: &[Lanes], shares: &[Lanes]) -> Lanes {
        let bins = self.frame().bins;
        vectorised(
            #[inline(always)]
            || {
                let mut total = Lanes::ZERO;
                for (cell, &weight) in self.structure.weights.iter().enumerate() {
                    let mut fish = Lanes::ZERO;
                    for &number in numbers[cell..].iter().step_by(2 * bins) {
                        keep_lanes();
                        fish += number;
                    }
                    total += fish * shares[cell % bins] * weight;
                }
                total
            },
        )
    }

    pub fn biomass(&self, numbers: &[Lanes]) -> Lanes {
        numbers
            .iter()
            .zip(self.structure.weights.iter().cycle())
            .map(|(&number, &weight)| number * weight)
            .sum()
    }

    pub fn ssb(&self, numbers: &[Lanes]) -> Lanes {
        let bins = self.frame().bins;
        let mature = |cohort: &[Lanes]| {
            cohort[bins..]
                .iter()
                .zip(&self.structure.weights[bins..])
                .map(|(&number, &weight)| number * weight)
                .sum::<Lanes>()
        };
        numbers.chunks(2 * bins).map(mature).sum()
    }

    /// The share of each length that the fishery takes, where it takes `rate` of the most suitable.
    pub fn shares_taken(&self, rate: Lanes) -> Vec<Lanes> {
        self.suitability[0].iter().map(|&suitability| (rate * suitability).min(MOST_TAKEN)).collect()
    }

    /// The rate of a step in a year of steady fishing at `f`.
    pub fn steady_rate(&self, f: Lanes) -> Lanes {
        -(-f / self.frame().steps as f64).exp_m1()
    }

    /// One step of a cohort: fishing, natural deaths, growth and then maturation. The last bin absorbs.
    pub fn live(&self, cohort: &mut [Lanes], taken: &[Lanes], survival: Lanes) {
        let (bins, width) = (self.frame().bins, self.structure.max_jump + 1);
        vectorised(
            #[inline(always)]
            || {
                let (immature, mature) = cohort.split_at_mut(bins);
                // From the longest down, each bin gathers the survivors that grow into it. The last keeps all that would pass it.
                for (bin, (young, grown)) in immature.iter_mut().zip(&mut *mature).enumerate() {
                    keep_lanes();
                    let alive = (1.0 - taken[bin]) * survival;
                    (*young, *grown) = (*young * alive, *grown * alive);
                }
                for bin in (0..bins).rev() {
                    let (mut young, mut grown) = (Lanes::ZERO, Lanes::ZERO);
                    for from in (bin + 1).saturating_sub(width)..bin + 1 {
                        let last = if bin + 1 == bins { width } else { bin - from + 1 };
                        for &chance in &self.jumps[from * width..][bin - from..last] {
                            keep_lanes();
                            young += immature[from] * chance;
                            grown += mature[from] * chance;
                        }
                    }
                    let share = self.maturing[bin];
                    (immature[bin], mature[bin]) = (young * (1.0 - share), grown + young * share);
                }
            },
        );
    }

    pub fn live_all(&self, numbers: &mut [Lanes], taken: &[Lanes], survival: &[Lanes]) {
        numbers
            .chunks_mut(self.cohort_size())
            .zip(survival)
            .for_each(|(cohort, &survival)| self.live(cohort, taken, survival));
    }

    /// Makes every fish a year older, and leaves the first age empty.
    pub fn age(&self, numbers: &mut [Lanes]) {
        let (size, oldest) = (self.cohort_size(), numbers.len() - self.cohort_size());
        numbers.rotate_right(size);
        for cell in 0..size {
            let survivors = std::mem::take(&mut numbers[cell]);
            numbers[oldest + cell] += survivors;
        }
    }

    /// What a fleet meets of each cell.
    pub fn met_by<'a>(&'a self, fleet: usize, numbers: &'a [Lanes]) -> impl Iterator<Item = Lanes> + 'a {
        numbers
            .iter()
            .zip(self.suitability[fleet].iter().cycle())
            .map(|(&number, &suitability)| number * suitability)
    }

    /// What a fleet meets of a group of lengths.
    pub fn index(&self, fleet: usize, [from, until]: [usize; 2], numbers: &[Lanes]) -> Lanes {
        let at_length = |bin: usize| {
            numbers[bin..].iter().step_by(self.frame().bins).copied().sum::<Lanes>()
                * self.suitability[fleet][bin]
        };
        (from..until).map(at_length).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(5), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn jumps_have_the_mean_and_variance_of_the_beta_binomial(n in 1..15_usize, share in 0.0..0.99_f64, beta in 0.1..500.0_f64) {
            let (trials, mean) = (n as f64, share * n as f64);
            let chances: Vec<f64> = beta_binomial(n, mean.into(), beta.into()).map(Lanes::first).collect();
            let moment = |power: f64| (0..).zip(&chances).map(|(x, chance)| chance * libm::pow(f64::from(x), power)).sum::<f64>();
            let sum = beta / (1.0 - share);
            let variance = mean * (1.0 - share) * (sum + trials) / (sum + 1.0);
            prop_assert!((moment(0.0) - 1.0).abs() < 1e-12 && (moment(1.0) - mean).abs() < 1e-11);
            prop_assert!((moment(2.0) - mean * mean - variance).abs() < 1e-10);
        }

        #[test]
        fn growth_conserves_numbers_and_has_von_bertalanffys_mean(k in 0.02..0.4_f64, beta in 0.5..100.0_f64, bin in 0..30_usize) {
            let frame = Frame { ages: 1..=3, shortest: 10.0, width: 4.0, bins: 30, steps: 4 };
            let mortality = crate::data::AtAge::Even(crate::units::NonNegative(0.2)).resolve(crate::data::Coverage { ages: &frame.ages, first_year: 0, biology_years: None }).unwrap();
            let structure = Arc::new(Structure { frame, fleets: Vec::new(), max_jump: 4, mortality, weights: Vec::new(), first_year: 0, seasons: Vec::new() });
            let maturation = Logistic { l50: 60.0.into(), slope: 0.2.into() };
            let traits = Traits { l_inf: 140.0.into(), growth_rate: k.into(), beta: beta.into(), recruit_length: Lanes::ONE, recruit_sd: Lanes::ONE, maturation, suitability: Vec::new(), mortality: Lanes::ONE };
            let mut cohort = vec![Lanes::ZERO; 60];
            cohort[bin] = Lanes::ONE;
            Life::new(&structure, &traits).live(&mut cohort, &[Lanes::ZERO; 30], Lanes::ONE);
            let (start, length) = (structure.frame.middle(bin), |cell: usize| structure.frame.middle(cell % 30));
            prop_assert!((cohort.iter().copied().sum::<Lanes>().first() - 1.0).abs() < 1e-12);
            let mean: f64 = cohort.iter().enumerate().map(|(cell, share)| share.first() * length(cell)).sum();
            prop_assert!(bin + 4 >= 30 || (mean - start - (140.0 - start) * (1.0 - libm::exp(-k / 4.0))).abs() < 1e-9);
        }
    }
}
