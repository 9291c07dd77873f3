//! The long-term distribution of yield and spawning biomass at each of several fishing mortalities.
//!
//! Here each lane is a fishing mortality, and not a replicate, so that all of them share their random numbers.

use super::curves::DrawnCurve;
use super::settings::Eqsim;
use crate::estimation::AgeInYear;
use crate::math::{Batch, LANES, Lanes, exp, mean, quantile, vectorised};
use rayon::prelude::*;

const YEARS: usize = 200;
const KEPT_YEARS: usize = 50;
/// The number of fishing mortalities, from zero to the highest.
const RATES: usize = 3 * LANES;
/// The recruitment deviations are clipped at this many standard deviations.
const CLIP: f64 = 3.0;

/// The way in which the target F is applied.
#[derive(Clone, Copy)]
pub struct Management {
    pub has_advice_error: bool,
    pub b_trigger: Option<f64>,
}

/// The 5%, 50% and 95% quantiles.
pub type Quantiles = [f64; 3];

/// The long-term outcome at one target F, pooled over the replicates and their last years.
pub struct LongTerm {
    pub f_bar: f64,
    pub harvest: Quantiles,
    pub spawning_biomass: Quantiles,
    /// The share of years below `b_lim`.
    pub risk: f64,
}

/// The random draws of one year of one replicate.
struct YearDraws {
    recruitment: f64,
    advice: f64,
    biology: usize,
    fishery: usize,
}

#[derive(Clone, Copy)]
struct YearOutcome {
    harvest: Lanes,
    ssb: Lanes,
}

#[inline(always)]
fn spawning_biomass(numbers: &[Lanes], biology: &[AgeInYear], f: impl Fn(usize) -> Lanes) -> Lanes {
    let mut total = Lanes::ZERO;
    for (age, (&number, class)) in numbers.iter().zip(biology).enumerate() {
        let is_early = class.f_before_spawning + class.m_before_spawning == 0.0;
        let survival = if is_early {
            Lanes::ONE
        } else {
            (-f(age) * class.f_before_spawning - class.m * class.m_before_spawning).exp()
        };
        total += number * survival * class.fecundity;
    }
    total
}

impl Eqsim {
    /// Draws the years of one replicate. Both errors are AR(1) series that start in their stationary distributions.
    fn draw_years(&self, seed: u64, replicate: usize, drawn: &DrawnCurve) -> Vec<YearDraws> {
        let mut streams = Batch { seed, first: replicate, size: 1 }.streams("equilibrium");
        let (sigma, rho, mut deviation, mut error) = (drawn.curve.sigma.first(), drawn.rho, 0.0, 0.0);
        let year = |year: usize| {
            let [for_recruits, for_advice] = [(); 2].map(|()| streams.normal_in(0));
            deviation = rho * deviation
                + sigma * for_recruits * if year == 0 { 1.0 } else { (1.0 - rho * rho).sqrt() };
            error = self.f_phi * error
                + self.f_cv * for_advice
                    / if year == 0 { (1.0 - self.f_phi * self.f_phi).sqrt() } else { 1.0 };
            YearDraws {
                recruitment: exp(deviation.clamp(-CLIP * sigma, CLIP * sigma)),
                advice: exp(error),
                biology: streams.pick(0, self.biology.len()),
                fishery: streams.pick(0, self.fishery.len()),
            }
        };
        (0..YEARS).map(year).collect()
    }

    /// Simulates one replicate from the equilibrium at the mean recruitment, and returns its last years.
    #[inline(always)]
    fn simulate(
        &self,
        target: Lanes,
        management: Management,
        drawn: &DrawnCurve,
        years: &[YearDraws],
    ) -> Vec<YearOutcome> {
        let (ages, lag) = (self.biology[0].len(), self.recruitment_age.max(1));
        let mut numbers =
            vec![
                Lanes::splat(mean(&self.pairs.iter().map(|pair| pair.recruits.first()).collect::<Vec<_>>()));
                ages
            ];
        for age in 1..ages {
            numbers[age] = numbers[age - 1]
                * (-target * self.fishery[0][age - 1].selectivity - self.biology[0][age - 1].m).exp();
        }
        let (mut outcomes, mut f_bar) = (Vec::<YearOutcome>::with_capacity(YEARS), target);
        for (year, draws) in years.iter().enumerate() {
            let (biology, fishery) = (&self.biology[draws.biology], &self.fishery[draws.fishery]);
            // The rule sees the spawning biomass that last year's F would leave.
            let share = match management.b_trigger {
                Some(trigger) => {
                    (spawning_biomass(&numbers, biology, |age| f_bar * fishery[age].selectivity) / trigger)
                        .min(1.0)
                }
                None => Lanes::ONE,
            };
            f_bar = target * share * if management.has_advice_error { draws.advice } else { 1.0 };
            let (ssb, mut harvest) =
                (spawning_biomass(&numbers, biology, |age| f_bar * fishery[age].selectivity), Lanes::ZERO);
            // As in EqSim, the catch weights come from the draw of the year before.
            let caught = &self.biology[years[year.saturating_sub(1)].biology];
            for (((number, class), fishery), caught) in
                numbers.iter_mut().zip(biology).zip(fishery).zip(caught)
            {
                let f = f_bar * fishery.selectivity;
                let deaths = *number * -(-f - class.m).exp_m1();
                harvest +=
                    deaths * f / (f + class.m).max(1e-100) * (caught.catch_weight * fishery.yield_share);
                *number -= deaths;
            }
            outcomes.push(YearOutcome { harvest, ssb });
            numbers.rotate_right(1);
            numbers[ages - 1] = numbers[ages - 1] + numbers[0] * f64::from(self.plus_group);
            numbers[0] = drawn.curve.recruits(outcomes[(year + 1).saturating_sub(lag)].ssb.max(1e-100))
                * draws.recruitment;
        }
        outcomes.split_off(YEARS - KEPT_YEARS)
    }

    pub(super) fn long_term(
        &self,
        seed: u64,
        curves: &[DrawnCurve],
        management: Management,
    ) -> Vec<LongTerm> {
        let of_group = |first: usize| {
            let target = Lanes::from_fn(|lane| self.highest_f * (first + lane) as f64 / (RATES - 1) as f64);
            let replicate = |(number, drawn): (usize, &DrawnCurve)| {
                let years = self.draw_years(seed, number, drawn);
                vectorised(
                    #[inline(always)]
                    || self.simulate(target, management, drawn, &years),
                )
            };
            let outcomes: Vec<YearOutcome> = curves.par_iter().enumerate().flat_map_iter(replicate).collect();
            let summarise = |lane: usize| {
                let quantiles = |value: fn(&YearOutcome) -> Lanes| {
                    let mut values: Vec<f64> = outcomes.iter().map(|outcome| value(outcome)[lane]).collect();
                    values.sort_unstable_by(f64::total_cmp);
                    [0.05, 0.5, 0.95].map(|probability| quantile(&values, probability))
                };
                LongTerm {
                    f_bar: target[lane],
                    harvest: quantiles(|outcome| outcome.harvest),
                    spawning_biomass: quantiles(|outcome| outcome.ssb),
                    risk: outcomes.iter().filter(|outcome| outcome.ssb[lane] < self.b_lim).count() as f64
                        / outcomes.len() as f64,
                }
            };
            (0..LANES).into_par_iter().map(summarise).collect::<Vec<_>>()
        };
        (0..RATES).step_by(LANES).flat_map(of_group).collect()
    }
}
