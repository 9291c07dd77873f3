//! An age-structured stock.

pub mod baranov;
mod biology;
mod cohorts;
mod equilibrium;
mod recruitment;
mod settings;
mod start;

pub use biology::{AgeClass, Biology, Fleet, mature_biomass};
pub use equilibrium::Equilibrium;
pub use recruitment::{Curve, CurveSettings, Kind, Recruitment};
pub use settings::{AgeSettings, RecruitmentSettings};
pub(super) use start::equilibrium_f;

use super::control::Controls;
use super::harvest::Harvest;
use super::per_recruit::{MsyBasis, PerRecruitModel};
use super::productivity::ProductivityChange;
use super::reference_points::ReferencePoints;
use super::stock::{Conditions, Stock};
use crate::data::{Age, LONG_TERM, Schedule};
use crate::math::{Lanes, vectorised};
use crate::units::Year;
use baranov::{CatchEquation, ValueAndSlope, solve_for_f};
use biology::{FleetMix, catch_biomass};
use cohorts::{Cohort, Cohorts};
use std::ops::RangeInclusive;
use std::sync::Arc;

/// The parameters of an age-structured stock's dynamics, which fishing does not change.
#[derive(Clone)]
pub struct AgeDynamics {
    pub biology: Arc<Biology>,
    /// The multiplier on natural mortality.
    pub m_multiplier: Lanes,
    pub fishery: Fishery,
    pub recruitment: Recruitment,
    pub msy_basis: MsyBasis,
    pub points: ReferencePoints,
}

#[derive(Clone)]
pub enum Fishery {
    /// The selectivity and the share of the catch of each fleet.
    Given(Vec<(Schedule, f64)>),
    /// The selectivity at age of a single fleet, as an assessment estimated it.
    Estimated(Vec<Lanes>),
}

impl Fishery {
    fn varies_by_year(&self) -> bool {
        matches!(self, Self::Given(fleets) if fleets.iter().any(|(selectivity, _)| selectivity.varies_by_year()))
    }

    pub fn in_year(&self, year: Year) -> Vec<Fleet> {
        match self {
            Self::Given(fleets) => fleets
                .iter()
                .map(|(schedule, share)| Fleet {
                    selectivity: schedule.in_year(year).iter().map(|&value| value.into()).collect(),
                    share: *share,
                })
                .collect(),
            Self::Estimated(selectivity) => vec![Fleet { selectivity: selectivity.clone(), share: 1.0 }],
        }
    }
}

impl AgeDynamics {
    pub fn equilibrium(&self, year: Year) -> Equilibrium<'_> {
        Equilibrium {
            biology: &self.biology,
            classes: self.biology.classes(year, self.m_multiplier),
            fleets: self.fishery.in_year(year),
        }
    }

    fn find_reference_points(&mut self) {
        self.points = self.equilibrium(LONG_TERM).reference_points(self.msy_basis, &self.recruitment);
    }
}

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
    /// The estimated history. In these years the stock follows the estimates, whatever the catch.
    pub estimates: Option<Arc<EstimatedHistory>>,
}

impl AgeStock {
    fn classes(&self) -> Vec<AgeClass> {
        self.dynamics.biology.classes(self.year, self.dynamics.m_multiplier)
    }

    fn selectivity(&self, classes: &[AgeClass], f: Lanes) -> Vec<Lanes> {
        FleetMix::new(&self.dynamics.fishery.in_year(self.year), classes)
            .selectivity(f, |_, numbers| numbers.copy_from_slice(&self.numbers))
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
                    for ((class, &number), &selected) in classes.iter().zip(&self.numbers).zip(&selectivity) {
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
        self.numbers[0] = self.dynamics.recruitment.recruits(if *biology.ages.start() == 0 {
            self.biomass()
        } else {
            earliest
        });
    }
}

/// Multiplies the numbers and the spawning biomass of future recruits by `factor`, which is at least 1e-6.
pub(super) fn scale_abundance(numbers: &mut [Lanes], pending_ssb: &mut [Lanes], factor: Lanes) {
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
            .into_iter()
            .zip(&self.numbers)
            .zip(&classes)
            .map(|((selectivity, &number), class)| selectivity * number * class.catch_weight)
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
            &self.selectivity(&classes, f).into_iter().map(|selectivity| selectivity * f).collect::<Vec<_>>(),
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
        let rate = estimated.map_or_else(
            || self.f_for_catch(&classes, catch, cap),
            |(f, _)| fully_selected_f(f, &self.selectivity(&classes, Lanes::ZERO)),
        );
        let selectivity = self.selectivity(&classes, rate);
        let f: Vec<Lanes> = estimated.map_or_else(
            || selectivity.iter().map(|&selected| selected * rate).collect(),
            |(f, _)| f.clone(),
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
