//! The numbers at age of a stock, and their change from one year to the next.

use super::baranov::{CatchEquation, ValueAndSlope, solve_for_f};
use super::biology::{AgeClass, FleetMix, catch_biomass, mature_biomass};
use super::cohorts::{Cohort, Cohorts};
use super::dynamics::AgeDynamics;
use crate::data::{Age, LONG_TERM};
use crate::math::{Buffer, Lanes, vectorised};
use crate::population::control::Controls;
use crate::population::harvest::Harvest;
use crate::population::per_recruit::PerRecruitModel;
use crate::population::productivity::ProductivityChange;
use crate::population::reference_points::ReferencePoints;
use crate::population::stock::{Conditions, Stock};
use crate::units::Year;
use std::ops::RangeInclusive;
use std::sync::Arc;

/// Recruits of age 0 are a small part of any catch, so a few iterations settle them.
const RECRUITMENT_ITERATIONS: usize = 4;

/// The numbers at age and F at age in past years, as an assessment estimated them.
pub struct EstimatedHistory {
    pub first_year: Year,
    /// The numbers by year and age, up to the year after the last F.
    pub numbers: Vec<Vec<Lanes>>,
    pub f: Vec<Vec<Lanes>>,
}

#[derive(Clone)]
pub struct AgeStock {
    pub dynamics: Arc<AgeDynamics>,
    pub year: Year,
    pub numbers: Vec<Lanes>,
    /// The spawning biomass of each recent year whose offspring have not yet recruited, earliest first.
    pub pending_ssb: Vec<Lanes>,
    /// The spawning biomass from which this year's recruits of age 0 were computed, if it must be revised once
    /// the F before spawning is known.
    pub provisional_ssb: Option<Lanes>,
    /// The estimated history. In these years the stock follows the estimates, whatever the catch.
    pub estimates: Option<Arc<EstimatedHistory>>,
}

impl AgeStock {
    fn classes(&self) -> Buffer<AgeClass> {
        self.dynamics.biology.classes(self.year, self.dynamics.m_multiplier)
    }

    fn selectivity(&self, classes: &[AgeClass], f: Lanes) -> Buffer {
        FleetMix::new(&self.dynamics.fishery.in_year(self.year), classes)
            .selectivity(f, |_, numbers| numbers.copy_from_slice(&self.numbers))
            .into_owned()
    }

    /// Solves the Baranov catch equation for the fully selected F that takes `catch`, up to `cap`.
    fn f_for_catch(&self, classes: &[AgeClass], catch: Lanes, cap: f64) -> Lanes {
        let fleets = self.dynamics.fishery.in_year(self.year);
        let mut mix = FleetMix::new(&fleets, classes);
        solve_for_f(catch, cap, |f| {
            let selectivity = mix.selectivity(f, |_, numbers| numbers.copy_from_slice(&self.numbers));
            vectorised(
                #[inline(always)]
                || {
                    let mut total = ValueAndSlope { value: Lanes::ZERO, slope: Lanes::ZERO };
                    for ((class, &number), &selected) in
                        classes.iter().zip(&self.numbers).zip(selectivity.iter())
                    {
                        let (caught, biomass) = (
                            CatchEquation::Baranov.catch_fraction(selected * f, class.m),
                            number * class.catch_weight,
                        );
                        total.value += caught.value * biomass;
                        total.slope += caught.slope * selected * biomass;
                    }
                    total
                },
            )
        })
    }

    /// Advances the numbers at age by one year: N(a + 1, y + 1) = N(a, y) exp(−F − M), with the oldest
    /// survivors kept in the plus group if there is one. The recruits at the first age come from the spawning
    /// biomass of that many years before.
    pub fn grow(&mut self, classes: &[AgeClass], f: &[Lanes]) {
        let biology = &self.dynamics.biology;
        self.pending_ssb.push(biology.ssb(classes, &self.numbers, f));
        vectorised(
            #[inline(always)]
            || {
                for ((number, class), &f) in self.numbers.iter_mut().zip(classes).zip(f) {
                    *number *= (-f - class.m).exp();
                }
            },
        );
        self.numbers.rotate_right(1);
        let (oldest, last) = (std::mem::take(&mut self.numbers[0]), classes.len() - 1);
        if biology.plus_group {
            self.numbers[last] += oldest;
        }
        self.year += 1;
        let earliest = self.pending_ssb.remove(0);
        let spawners = match (*biology.ages.start(), biology.spawns_later) {
            (0, true) => {
                let ssb = biology.ssb(&self.classes(), &self.numbers, f);
                *self.provisional_ssb.insert(ssb)
            }
            (0, false) => self.biomass(),
            _ => earliest,
        };
        self.numbers[0] = self.dynamics.recruitment.recruits(spawners);
    }

    /// Rescales the recruits of age 0 to the spawning biomass that is left once this year's `catch` is taken.
    /// The recruits are themselves fished, so F and recruitment are solved together by fixed-point iteration.
    fn revise_recruits(&mut self, classes: &[AgeClass], catch: Lanes, cap: f64) {
        let Some(provisional) = self.provisional_ssb else { return };
        let expected = self.dynamics.recruitment.recruits(provisional);
        let deviation = expected.above(0.0).select(self.numbers[0] / expected, 1.0);
        for _ in 0..RECRUITMENT_ITERATIONS {
            let rate = self.f_for_catch(classes, catch, cap);
            let f: Buffer = self.selectivity(classes, rate).iter().map(|&selected| selected * rate).collect();
            let ssb = self.dynamics.biology.ssb(classes, &self.numbers, &f);
            self.numbers[0] = deviation * self.dynamics.recruitment.recruits(ssb);
        }
    }
}

/// Multiplies the numbers and the spawning biomass of future recruits by `factor`, which is at least 1e-6.
pub fn scale_abundance(numbers: &mut [Lanes], pending_ssb: &mut [Lanes], factor: Lanes) {
    numbers.iter_mut().chain(pending_ssb).for_each(|value| *value *= factor.max(1e-6));
}

/// Returns the fully selected F that matches these F at age in total: Σ F / Σ selectivity.
pub fn fully_selected_f(f: &[Lanes], selectivity: &[Lanes]) -> Lanes {
    f.iter().copied().sum::<Lanes>() / selectivity.iter().copied().sum::<Lanes>()
}

impl Stock for AgeStock {
    fn biomass(&self) -> Lanes {
        mature_biomass(&self.classes(), &self.numbers)
    }

    fn exploitable(&self) -> Lanes {
        let classes = self.classes();
        self.selectivity(&classes, Lanes::ZERO)
            .iter()
            .zip(&self.numbers)
            .zip(&classes)
            .map(|((&selectivity, &number), class)| selectivity * number * class.catch_weight)
            .sum()
    }

    fn ages(&self) -> Option<RangeInclusive<Age>> {
        Some(self.dynamics.biology.ages.clone())
    }

    fn reference_points(&self) -> ReferencePoints {
        self.dynamics.points
    }

    fn f_01(&self) -> Lanes {
        self.dynamics.equilibrium(LONG_TERM).f_01()
    }

    fn f_crash(&self) -> Lanes {
        self.dynamics.equilibrium(LONG_TERM).f_crash(&self.dynamics.recruitment)
    }

    fn catch_at(&self, f: Lanes) -> Lanes {
        let classes = self.classes();
        catch_biomass(
            &classes,
            &self.numbers,
            &self.selectivity(&classes, f).iter().map(|&selectivity| selectivity * f).collect::<Buffer>(),
        )
    }

    fn advance(&mut self, controls: &Controls, conditions: &Conditions) -> Harvest {
        let catch = self.allowed_catch(controls);
        let (classes, estimates) = (self.classes(), self.estimates.clone());
        let estimated = estimates.as_ref().and_then(|estimates| {
            let elapsed = (self.year - estimates.first_year) as usize;
            // Recruitment in the year after the last catch is not estimated. It comes from the stock–recruit
            // curve, with process error.
            Some((estimates.f.get(elapsed)?, estimates.numbers[..estimates.f.len()].get(elapsed + 1)))
        });
        let (cap, process) = conditions.highest_f_and_process();
        if estimated.is_none() {
            self.revise_recruits(&classes, catch, cap);
        }
        let rate = estimated.map_or_else(
            || self.f_for_catch(&classes, catch, cap),
            |(f, _)| fully_selected_f(f, &self.selectivity(&classes, Lanes::ZERO)),
        );
        let selectivity = self.selectivity(&classes, rate);
        let f: Buffer = estimated.map_or_else(
            || selectivity.iter().map(|&selected| selected * rate).collect(),
            |(f, _)| Buffer::copy_of(f),
        );
        let capped = rate.at_least(cap);
        let catch = if estimated.is_none() && capped.any() {
            capped.select(catch_biomass(&classes, &self.numbers, &f).min(catch), catch)
        } else {
            catch
        };
        let cohort = |(i, age)| Cohort {
            age,
            numbers: self.numbers[i],
            f: f[i],
            selectivity: selectivity[i],
            class: classes[i],
        };
        let year = Cohorts(self.dynamics.biology.ages.clone().enumerate().map(cohort).collect());
        let harvest = Harvest::of_structured(catch, rate, year.mature_biomass(), year);
        self.grow(&classes, &f);
        match estimated.and_then(|(_, numbers)| numbers) {
            Some(numbers) => self.numbers.clone_from(numbers),
            None => {
                self.numbers[0] = self.dynamics.recruitment.realised(
                    self.numbers[0],
                    process,
                    self.dynamics.points.b_unfished,
                )
            }
        }
        harvest
    }

    fn scale(&mut self, factor: Lanes) {
        scale_abundance(&mut self.numbers, &mut self.pending_ssb, factor);
        self.provisional_ssb = self.provisional_ssb.map(|ssb| ssb * factor.max(1e-6));
        self.estimates = None;
    }

    fn change_productivity(&mut self, change: &ProductivityChange) {
        let dynamics = Arc::make_mut(&mut self.dynamics);
        change.apply_to_age_structured(&mut dynamics.recruitment, &mut dynamics.m_multiplier);
        dynamics.find_reference_points();
    }

    fn boxed(&self) -> Box<dyn Stock> {
        Box::new(self.clone())
    }
}
