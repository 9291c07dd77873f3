//! Growth, maturation and suitability (selectivity) at length, and the dynamics of one time step.
//!
//! Numbers are stored by age, then maturity, then length. A cell is one such combination, and a cohort is all
//! the cells of one age.

use crate::data::{Frame, Schedule};
use crate::math::{Lanes, Mask, keep_lanes, vectorised};
use crate::units::Year;
use std::sync::Arc;

/// The maximum harvest rate on any cell in one time step.
pub const MAX_HARVEST_RATE: f64 = 0.95;

/// The dimensions and the biology of the stock that are treated as known.
#[derive(Debug)]
pub struct Structure {
    pub frame: Frame,
    pub fleets: Vec<String>,
    /// The largest number of length bins that a fish can grow in one time step.
    pub max_jump: usize,
    pub mortality: Schedule,
    /// The weight of a fish in each cell of a cohort.
    pub weights: Vec<f64>,
    pub first_year: Year,
    /// The share of the landings in each time step, for each recorded year.
    pub seasons: Vec<Vec<f64>>,
}

/// The logistic curve 1 / (1 + exp(−slope (length − l50))).
#[derive(Clone, Copy, Default)]
pub struct Logistic {
    pub l50: Lanes,
    pub slope: Lanes,
}

/// The parameters of the stock that can be estimated.
#[derive(Clone)]
pub struct LengthParameters {
    pub l_inf: Lanes,
    pub growth_rate: Lanes,
    pub beta: Lanes,
    pub recruit_length: Lanes,
    pub recruit_sd: Lanes,
    /// The probability that an immature fish matures within a year.
    pub maturation: Logistic,
    /// The suitability curve of each fleet.
    pub suitability: Vec<Logistic>,
    /// The multiplier on natural mortality.
    pub m_multiplier: Lanes,
}

/// The growth, maturation, recruitment and suitability in each length bin, for one set of parameters.
#[derive(Clone)]
pub struct LengthDynamics {
    pub structure: Arc<Structure>,
    pub m_multiplier: Lanes,
    /// The growth transition probabilities: for each bin, the probability of growing 0 to `max_jump` bins.
    growth_transitions: Vec<Lanes>,
    /// The share of the immature fish in each bin that matures in one time step.
    maturing: Vec<Lanes>,
    /// The share of the recruits in each bin, from a discretised normal distribution.
    recruit_shares: Vec<Lanes>,
    /// The suitability by fleet and bin. The first fleet takes the landings.
    pub suitability: Vec<Vec<Lanes>>,
    /// The mean growth increment of the shortest fish, in bins, which is the largest of any length.
    pub max_mean_jump: Lanes,
}

/// Returns the beta-binomial probabilities of 0 to `n`, with α = β mean / (n − mean) to give this `mean`.
fn beta_binomial(n: usize, mean: Lanes, beta: Lanes) -> impl Iterator<Item = Lanes> {
    let (trials, alpha) = (n as f64, beta * mean / (n as f64 - mean));
    let probability_of_zero =
        (0..n).fold(Lanes::ONE, |probability, i| probability * (beta + i as f64) / (alpha + beta + i as f64));
    (0..=n).scan(probability_of_zero, move |next, x| {
        let (probability, x) = (*next, x as f64);
        *next = probability * ((trials - x) / (x + 1.0)) * (alpha + x) / (beta + (trials - x - 1.0));
        Some(probability)
    })
}

impl LengthDynamics {
    /// Computes the schedules at length.
    ///
    /// The mean growth increment in a time step Δt follows von Bertalanffy (1938):
    /// ΔL = (L∞ − L) (1 − exp(−k Δt)), or zero above L∞. The number of bins grown is beta-binomial with that
    /// mean. A yearly maturation probability p becomes 1 − (1 − p)^Δt in a time step.
    pub fn new(structure: &Arc<Structure>, parameters: &LengthParameters) -> Self {
        let (frame, interval) = (&structure.frame, 1.0 / structure.frame.steps as f64);
        let lengths = || (0..frame.bins).map(|bin| frame.middle(bin));
        let growth_fraction = (1.0 - (-parameters.growth_rate * interval).fast_exp()) / frame.width;
        let mean_jump = |length: f64| (parameters.l_inf - length).max(0.0) * growth_fraction;
        let odds = |curve: Logistic, length: f64| {
            (curve.slope * (length - curve.l50)).clamp(-300.0, 300.0).fast_exp()
        };
        let distances: Vec<Lanes> = lengths()
            .map(|length| 0.5 * ((length - parameters.recruit_length) / parameters.recruit_sd).squared())
            .collect();
        let nearest = distances.iter().copied().fold(Lanes::splat(f64::INFINITY), Lanes::min);
        // The floor avoids subnormal numbers, on which arithmetic is slow.
        let densities: Vec<Lanes> =
            distances.iter().map(|&distance| (nearest - distance).max(-60.0).fast_exp()).collect();
        let total: Lanes = densities.iter().copied().sum();
        Self {
            structure: structure.clone(),
            m_multiplier: parameters.m_multiplier,
            growth_transitions: lengths()
                .flat_map(|length| beta_binomial(structure.max_jump, mean_jump(length), parameters.beta))
                .collect(),
            maturing: lengths()
                .map(|length| {
                    1.0 - (-interval * (1.0 + odds(parameters.maturation, length)).fast_ln()).fast_exp()
                })
                .collect(),
            recruit_shares: densities.iter().map(|&density| density / total).collect(),
            suitability: parameters
                .suitability
                .iter()
                .map(|&curve| {
                    lengths().map(|length| odds(curve, length) / (1.0 + odds(curve, length))).collect()
                })
                .collect(),
            max_mean_jump: mean_jump(frame.middle(0)),
        }
    }

    pub fn frame(&self) -> &Frame {
        &self.structure.frame
    }

    /// Returns the lanes in which every mean growth increment is below `max_jump`.
    pub fn growth_is_feasible(&self) -> Mask {
        self.max_mean_jump.below(self.structure.max_jump as f64)
    }

    pub fn cohort_size(&self) -> usize {
        2 * self.frame().bins
    }

    /// Sets the immature fish of the first age to `recruits`, distributed over the length bins.
    pub fn recruit(&self, numbers: &mut [Lanes], recruits: Lanes) {
        numbers.iter_mut().zip(&self.recruit_shares).for_each(|(cell, &share)| *cell = recruits * share);
    }

    /// Returns the survival from natural mortality over one time step, exp(−M Δt), for each age.
    pub fn survival(&self, year: Year) -> Vec<Lanes> {
        self.structure
            .mortality
            .in_year(year)
            .iter()
            .map(|&m| (self.m_multiplier * (-m / self.frame().steps as f64)).fast_exp())
            .collect()
    }

    /// Returns the biomass of these cohorts, with each length bin weighted by its value in `shares`.
    pub fn selected_biomass(&self, numbers: &[Lanes], shares: &[Lanes]) -> Lanes {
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

    /// Returns the harvest rate in each length bin: `rate` × suitability, up to `MAX_HARVEST_RATE`.
    pub fn harvest_rates_at_length(&self, rate: Lanes) -> Vec<Lanes> {
        self.suitability[0].iter().map(|&suitability| (rate * suitability).min(MAX_HARVEST_RATE)).collect()
    }

    /// Returns the harvest rate in one time step, 1 − exp(−F Δt), at the annual fishing mortality `f`.
    pub fn step_harvest_rate(&self, f: Lanes) -> Lanes {
        -(-f / self.frame().steps as f64).exp_m1()
    }

    /// Advances a cohort by one time step: fishing, natural mortality, growth and then maturation. The last
    /// length bin is a plus group.
    pub fn step_cohort(&self, cohort: &mut [Lanes], harvest_rates: &[Lanes], survival: Lanes) {
        let (bins, width) = (self.frame().bins, self.structure.max_jump + 1);
        vectorised(
            #[inline(always)]
            || {
                let (immature, mature) = cohort.split_at_mut(bins);
                // Fishing and natural mortality.
                for (bin, (immature_numbers, mature_numbers)) in
                    immature.iter_mut().zip(&mut *mature).enumerate()
                {
                    keep_lanes();
                    let alive = (1.0 - harvest_rates[bin]) * survival;
                    (*immature_numbers, *mature_numbers) =
                        (*immature_numbers * alive, *mature_numbers * alive);
                }
                // Growth, in place from the longest bin down. Each bin collects the survivors that grow into
                // it, and the last bin also collects those that would grow beyond it.
                for bin in (0..bins).rev() {
                    let (mut immature_numbers, mut mature_numbers) = (Lanes::ZERO, Lanes::ZERO);
                    for from in (bin + 1).saturating_sub(width)..bin + 1 {
                        let last = if bin + 1 == bins { width } else { bin - from + 1 };
                        for &probability in &self.growth_transitions[from * width..][bin - from..last] {
                            keep_lanes();
                            immature_numbers += immature[from] * probability;
                            mature_numbers += mature[from] * probability;
                        }
                    }
                    let share = self.maturing[bin];
                    (immature[bin], mature[bin]) =
                        (immature_numbers * (1.0 - share), mature_numbers + immature_numbers * share);
                }
            },
        );
    }

    pub fn step_all_cohorts(&self, numbers: &mut [Lanes], harvest_rates: &[Lanes], survival: &[Lanes]) {
        numbers
            .chunks_mut(self.cohort_size())
            .zip(survival)
            .for_each(|(cohort, &survival)| self.step_cohort(cohort, harvest_rates, survival));
    }

    /// Advances every fish by one age, accumulating the oldest in the plus group, and leaves the first age
    /// empty.
    pub fn age(&self, numbers: &mut [Lanes]) {
        let (size, oldest) = (self.cohort_size(), numbers.len() - self.cohort_size());
        numbers.rotate_right(size);
        for cell in 0..size {
            let survivors = std::mem::take(&mut numbers[cell]);
            numbers[oldest + cell] += survivors;
        }
    }

    /// Returns the numbers available to a fleet in each cell: numbers × suitability.
    pub fn available_to<'a>(
        &'a self,
        fleet: usize,
        numbers: &'a [Lanes],
    ) -> impl Iterator<Item = Lanes> + 'a {
        numbers
            .iter()
            .zip(self.suitability[fleet].iter().cycle())
            .map(|(&number, &suitability)| number * suitability)
    }

    /// Returns the total numbers available to a fleet in the length bins `from..until`.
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
            let probabilities: Vec<f64> = beta_binomial(n, mean.into(), beta.into()).map(Lanes::first).collect();
            let moment = |power: f64| (0..).zip(&probabilities).map(|(x, probability)| probability * libm::pow(f64::from(x), power)).sum::<f64>();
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
            let parameters = LengthParameters { l_inf: 140.0.into(), growth_rate: k.into(), beta: beta.into(), recruit_length: Lanes::ONE, recruit_sd: Lanes::ONE, maturation, suitability: Vec::new(), m_multiplier: Lanes::ONE };
            let mut cohort = vec![Lanes::ZERO; 60];
            cohort[bin] = Lanes::ONE;
            LengthDynamics::new(&structure, &parameters).step_cohort(&mut cohort, &[Lanes::ZERO; 30], Lanes::ONE);
            let (start, length) = (structure.frame.middle(bin), |cell: usize| structure.frame.middle(cell % 30));
            prop_assert!((cohort.iter().copied().sum::<Lanes>().first() - 1.0).abs() < 1e-12);
            let mean: f64 = cohort.iter().enumerate().map(|(cell, share)| share.first() * length(cell)).sum();
            prop_assert!(bin + 4 >= 30 || (mean - start - (140.0 - start) * (1.0 - libm::exp(-k / 4.0))).abs() < 1e-9);
        }
    }
}
