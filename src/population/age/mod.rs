//! An age-structured stock.

pub mod baranov;
mod equilibrium;
mod life;
mod recruitment;
mod settings;
mod start;

pub use equilibrium::Equilibrium;
pub use life::{Biology, Class, Gear, mature_biomass};
pub use recruitment::{Curve, CurveSettings, Kind, Recruitment};
pub use settings::{AgeSettings, RecruitmentSettings};
pub(super) use start::steady_rate;

use super::{Conditions, Harvest, LifeCycle, MsyBasis, ProductivityChange, ReferencePoints, Stock};
use crate::data::{Age, LONG_TERM, Schedule};
use crate::math::{Lanes, vectorised};
use crate::units::Year;
use baranov::{Equation, Sloped, climb};
use life::{Mix, landings};
use std::ops::RangeInclusive;
use std::sync::Arc;

/// What does not change as a stock is fished.
#[derive(Clone)]
pub struct Life {
    pub biology: Arc<Biology>,
    /// What M is multiplied by.
    pub mortality: Lanes,
    pub fishery: Fishery,
    pub recruitment: Recruitment,
    pub msy_basis: MsyBasis,
    pub points: ReferencePoints,
}

#[derive(Clone)]
pub enum Fishery {
    /// Each fleet's selectivity, and its share of the catch.
    Given(Vec<(Schedule, f64)>),
    Estimated(Vec<Lanes>),
}

impl Fishery {
    fn varies_by_year(&self) -> bool {
        matches!(self, Self::Given(fleets) if fleets.iter().any(|(selectivity, _)| selectivity.varies_by_year()))
    }

    pub fn in_year(&self, year: Year) -> Vec<Gear> {
        match self {
            Self::Given(fleets) => fleets
                .iter()
                .map(|(schedule, share)| Gear {
                    selectivity: schedule.in_year(year).iter().map(|&own| own.into()).collect(),
                    share: *share,
                })
                .collect(),
            Self::Estimated(selectivity) => vec![Gear { selectivity: selectivity.clone(), share: 1.0 }],
        }
    }
}

impl Life {
    pub fn equilibrium(&self, year: Year) -> Equilibrium<'_> {
        Equilibrium {
            biology: &self.biology,
            classes: self.biology.classes(year, self.mortality),
            fleets: self.fishery.in_year(year),
        }
    }

    fn find_reference_points(&mut self) {
        self.points = self.equilibrium(LONG_TERM).reference_points(self.msy_basis, &self.recruitment);
    }
}

/// The numbers and the F at each age in past years, as an assessment found them.
pub struct Past {
    pub first_year: Year,
    /// To the year after the last F.
    pub numbers: Vec<Vec<Lanes>>,
    pub f: Vec<Vec<Lanes>>,
}

#[derive(Clone)]
pub struct AgeStock {
    pub life: Arc<Life>,
    pub year: Year,
    pub numbers: Vec<Lanes>,
    /// The spawners whose young have yet to recruit, the earliest first.
    pub waiting: Vec<Lanes>,
    /// The years that it goes through as they were, whatever the catch.
    pub past: Option<Arc<Past>>,
}

/// One age's year, as observers can see it.
#[derive(Clone, Copy)]
pub struct Cohort {
    pub age: Age,
    pub numbers: Lanes,
    pub f: Lanes,
    pub selectivity: Lanes,
    pub class: Class,
}

impl AgeStock {
    fn classes(&self) -> Vec<Class> {
        self.life.biology.classes(self.year, self.life.mortality)
    }

    fn selectivity(&self, classes: &[Class], f: Lanes) -> Vec<Lanes> {
        Mix::new(&self.life.fishery.in_year(self.year), classes)
            .selectivity(f, |_, numbers| numbers.copy_from_slice(&self.numbers))
    }

    /// The rate that takes this catch, or the cap.
    fn rate_for(&self, classes: &[Class], catch: Lanes, cap: f64) -> Lanes {
        let fleets = self.life.fishery.in_year(self.year);
        let mut mix = Mix::new(&fleets, classes);
        climb(catch, cap, |f| {
            let selectivity = mix.selectivity(f, |_, numbers| numbers.copy_from_slice(&self.numbers));
            vectorised(
                #[inline(always)]
                || {
                    let mut total = Sloped { value: Lanes::ZERO, slope: Lanes::ZERO };
                    for ((class, &number), &own) in classes.iter().zip(&self.numbers).zip(&selectivity) {
                        let (caught, biomass) =
                            (Equation::Baranov.caught(own * f, class.m), number * class.catch_weight);
                        total.value += caught.value * biomass;
                        total.slope += caught.slope * own * biomass;
                    }
                    total
                },
            )
        })
    }

    /// Ages the survivors, and brings in the recruits of the spawners that many years before.
    pub fn grow(&mut self, classes: &[Class], f: &[Lanes]) {
        let biology = &self.life.biology;
        self.waiting.push(biology.ssb(classes, &self.numbers, f));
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
        let earliest = self.waiting.remove(0);
        self.numbers[0] = self.life.recruitment.recruits(if *biology.ages.start() == 0 {
            self.biomass()
        } else {
            earliest
        });
    }
}

/// Multiplies a stock's numbers and the spawners of its coming recruits, but never to nothing.
pub(super) fn scale_fish(numbers: &mut [Lanes], waiting: &mut [Lanes], factor: Lanes) {
    numbers.iter_mut().chain(waiting).for_each(|value| *value *= factor.max(1e-6));
}

/// The rate on an age of selectivity 1 that comes nearest to these F.
pub fn overall_rate(f: &[Lanes], selectivity: &[Lanes]) -> Lanes {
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
            .map(|((own, &number), class)| own * number * class.catch_weight)
            .sum()
    }

    fn ages(&self) -> Option<RangeInclusive<Age>> {
        Some(self.life.biology.ages.clone())
    }

    fn reference_points(&self) -> ReferencePoints {
        self.life.points
    }

    fn f_01(&self) -> Lanes {
        self.life.equilibrium(LONG_TERM).f_01()
    }

    fn f_crash(&self) -> Lanes {
        self.life.equilibrium(LONG_TERM).f_crash(&self.life.recruitment)
    }

    fn catch_at(&self, f: Lanes) -> Lanes {
        let classes = self.classes();
        landings(
            &classes,
            &self.numbers,
            &self.selectivity(&classes, f).into_iter().map(|own| own * f).collect::<Vec<_>>(),
        )
    }

    fn advance(&mut self, catch: Lanes, conditions: &Conditions) -> Harvest {
        let (classes, past) = (self.classes(), self.past.clone());
        let known = past.as_ref().and_then(|past| {
            let elapsed = (self.year - past.first_year) as usize;
            // The recruits after the last catch are not estimated. They come from the curve, with process error.
            Some((past.f.get(elapsed)?, past.numbers[..past.f.len()].get(elapsed + 1)))
        });
        let (cap, process) = conditions.highest_f_and_process();
        let rate = known.map_or_else(
            || self.rate_for(&classes, catch, cap),
            |(f, _)| overall_rate(f, &self.selectivity(&classes, Lanes::ZERO)),
        );
        let selectivity = self.selectivity(&classes, rate);
        let f: Vec<Lanes> =
            known.map_or_else(|| selectivity.iter().map(|&own| own * rate).collect(), |(f, _)| f.clone());
        let capped = rate.at_least(cap);
        let catch = if known.is_none() && capped.any() {
            capped.select(landings(&classes, &self.numbers, &f).min(catch), catch)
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
        let harvest =
            Harvest::of_ages(catch, rate, self.life.biology.ages.clone().enumerate().map(cohort).collect());
        self.grow(&classes, &f);
        match known.and_then(|(_, numbers)| numbers) {
            Some(numbers) => self.numbers.clone_from(numbers),
            None => {
                self.numbers[0] =
                    self.life.recruitment.realised(self.numbers[0], process, self.life.points.b_unfished)
            }
        }
        harvest
    }

    fn scale(&mut self, factor: Lanes) {
        scale_fish(&mut self.numbers, &mut self.waiting, factor);
        self.past = None;
    }

    fn change_productivity(&mut self, change: &ProductivityChange) {
        let life = Arc::make_mut(&mut self.life);
        change.apply_to_life(&mut life.recruitment, &mut life.mortality);
        life.find_reference_points();
    }

    fn boxed(&self) -> Box<dyn Stock> {
        Box::new(self.clone())
    }
}
