//! A stock by age, length and maturity, with steps within the year.

mod life;
mod settings;

pub use life::{Life, Logistic, Structure, Traits};
pub use settings::{AgeLengthSettings, StructureSettings, too_fast};

use super::age::baranov::{Sloped, climb};
use super::age::{FLOOR, Recruitment};
use super::{
    Conditions, HIGHEST_RATE, Harvest, LifeCycle, PerRecruit, ProductivityChange, ReferencePoints, Stock,
};
use crate::data::{Age, Index, Measure, Part, Timing};
use crate::math::Lanes;
use crate::units::Year;
use life::MOST_TAKEN;
use std::ops::RangeInclusive;
use std::sync::Arc;

/// A recruit is followed for so many years in the plus group, and after them changes no more.
const PLUS_YEARS: usize = 25;

/// A stock's life under steady fishing, with the mortality of one year.
pub struct Steady<'a>(pub &'a Life, pub Year);

impl Steady<'_> {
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

impl LifeCycle for Steady<'_> {
    fn per_recruit(&self, f: Lanes) -> PerRecruit {
        let (mut catch, mut spawners) = (Lanes::ZERO, Lanes::ZERO);
        self.follow(f, |_, cohort, own| {
            catch += own;
            spawners += self.0.spawners(cohort);
        });
        PerRecruit { catch, spawners, biomass: spawners }
    }
}

/// How a year is fished.
#[derive(Clone, Copy)]
pub enum Fishing<'a> {
    /// A catch, and each step's share of it.
    Landings(Lanes, &'a [f64]),
    Rate(Lanes),
}

/// What one step's fishing comes to.
pub struct Haul {
    /// The share of each length.
    pub taken: Vec<Lanes>,
    pub catch: Lanes,
    /// The landings that could not be taken.
    pub shortfall: Lanes,
    /// The instantaneous rate on fish of suitability 1.
    pub f: Lanes,
}

impl Life {
    /// Landings are shared among the cells by suitability × numbers × weight.
    pub fn haul(&self, numbers: &[Lanes], fishing: Fishing, step: usize) -> Haul {
        let (rate, sought) = match fishing {
            Fishing::Landings(catch, shares) => (
                catch * shares[step] / self.weigh(numbers, &self.suitability[0]).max(1e-300),
                catch * shares[step],
            ),
            Fishing::Rate(f) => (self.steady_rate(f), Lanes::ZERO),
        };
        let (taken, capped) = (self.shares_taken(rate), rate.above(MOST_TAKEN));
        let is_known = !capped & sought.above(0.0);
        let catch =
            if (!is_known).any() { is_known.select(sought, self.weigh(numbers, &taken)) } else { sought };
        Haul {
            taken,
            catch,
            shortfall: (sought - catch).max(0.0),
            f: -(1.0 - rate.min(MOST_TAKEN)).fast_ln(),
        }
    }
}

/// A year as observers can see it: the numbers at the start of each step, and the shares taken in it.
#[derive(Clone)]
pub struct Seasons {
    pub life: Arc<Life>,
    pub numbers: Vec<Vec<Lanes>>,
    taken: Vec<Vec<Lanes>>,
}

impl Seasons {
    /// A window sees the stock at the start of each step that it touches. An effort is not measured here.
    pub(super) fn measure(&self, index: &Index) -> Lanes {
        let (life, steps) = (&*self.life, self.numbers.len());
        let mean = |[start, end]: [f64; 2], of: &dyn Fn(&[Lanes]) -> Lanes| {
            let first = ((start * steps as f64) as usize).min(steps - 1);
            let touched = &self.numbers[first..((end * steps as f64).ceil() as usize).max(first + 1)];
            touched.iter().map(|numbers| of(numbers)).sum::<Lanes>() / touched.len() as f64
        };
        let cells = |age: Age| {
            let first = (age - life.frame().ages.start()) as usize * life.cohort_size();
            first..first + life.cohort_size()
        };
        match index.measure {
            Measure::Biomass(Part::Exploitable) => {
                mean(index.timing.window(), &|numbers| life.weigh(numbers, &life.suitability[0]))
            }
            Measure::Biomass(Part::Spawning) => {
                mean(index.timing.window(), &|numbers| life.spawners(numbers))
            }
            Measure::Biomass(Part::Total) => mean(index.timing.window(), &|numbers| life.biomass(numbers)),
            Measure::Numbers { age, window } => {
                mean(window, &|numbers| numbers[cells(age)].iter().copied().sum())
            }
            Measure::Lengths { fleet, step, bins } => life.index(fleet, bins, &self.numbers[step]),
            Measure::Catch { age } => {
                let caught = self
                    .numbers
                    .iter()
                    .zip(&self.taken)
                    .flat_map(|(numbers, taken)| numbers[cells(age)].iter().zip(taken.iter().cycle()));
                caught.map(|(&number, &share)| number * share).sum()
            }
            Measure::Effort => f64::NAN.into(),
        }
    }
}

#[derive(Clone)]
pub struct LengthStock {
    pub life: Arc<Life>,
    pub year: Year,
    pub numbers: Vec<Lanes>,
    pub recruitment: Recruitment,
    pub points: ReferencePoints,
    /// The spawners whose young have yet to recruit, the earliest first.
    pub waiting: Vec<Lanes>,
    /// The recruits of each year from the first, where they are known.
    pub recruits: Arc<Vec<Lanes>>,
}

impl LengthStock {
    /// The numbers at the end of the year, and what it brought.
    fn fish(&self, fishing: Fishing) -> (Vec<Lanes>, Harvest) {
        let (life, mut numbers, survival) = (&self.life, self.numbers.clone(), self.life.survival(self.year));
        let (mut seasons, mut catch, mut f) = (
            Seasons { life: life.clone(), numbers: Vec::new(), taken: Vec::new() },
            Lanes::ZERO,
            Lanes::ZERO,
        );
        let mut shortfall = Lanes::ZERO;
        for step in 0..life.frame().steps {
            let haul = life.haul(&numbers, fishing, step);
            seasons.numbers.push(numbers.clone());
            life.live_all(&mut numbers, &haul.taken, &survival);
            seasons.taken.push(haul.taken);
            (catch, shortfall, f) = (catch + haul.catch, shortfall + haul.shortfall, f + haul.f);
        }
        match fishing {
            Fishing::Landings(sought, _) => catch = sought - shortfall,
            Fishing::Rate(rate) => f = rate,
        }
        (numbers, Harvest::of_lengths(catch, f, self.biomass(), seasons))
    }

    /// The steady rate that takes this catch, or the cap.
    fn rate_for(&self, catch: Lanes, cap: f64) -> Lanes {
        climb(catch, cap, |f| {
            let value = self.catch_at(f);
            Sloped { value, slope: (self.catch_at(f + 1e-7) - value) * 1e7 }
        })
    }
}

impl Stock for LengthStock {
    fn biomass(&self) -> Lanes {
        self.life.spawners(&self.numbers)
    }

    fn exploitable(&self) -> Lanes {
        self.life.weigh(&self.numbers, &self.life.suitability[0])
    }

    fn ages(&self) -> Option<RangeInclusive<Age>> {
        Some(self.life.frame().ages.clone())
    }

    fn has_lengths(&self) -> bool {
        true
    }

    fn reference_points(&self) -> ReferencePoints {
        self.points
    }

    fn f_01(&self) -> Lanes {
        Steady(&self.life, self.year.max(self.life.structure.next_year())).f_01()
    }

    fn catch_at(&self, f: Lanes) -> Lanes {
        let (life, mut numbers) = (&self.life, self.numbers.clone());
        let (taken, survival) = (life.shares_taken(life.steady_rate(f)), life.survival(self.year));
        let step = |_| {
            let catch = life.weigh(&numbers, &taken);
            life.live_all(&mut numbers, &taken, &survival);
            catch
        };
        (0..life.frame().steps).map(step).sum()
    }

    fn catch_by_effort(&self, rate: Lanes, timing: Timing) -> Lanes {
        match timing {
            Timing::Start => rate * self.exploitable(),
            Timing::Mid => self.catch_at(rate),
        }
    }

    fn advance(&mut self, catch: Lanes, conditions: &Conditions) -> Harvest {
        let structure = self.life.structure.clone();
        let (cap, process) = match *conditions {
            Conditions::Recorded { process } => (HIGHEST_RATE, process),
            Conditions::Projected { cap, process } => (cap.f, process),
        };
        let elapsed = (self.year - structure.first_year) as usize;
        let fishing = structure.seasons.get(elapsed).map_or_else(
            || Fishing::Rate(self.rate_for(catch, cap)),
            |shares| Fishing::Landings(catch, shares),
        );
        let (mut numbers, mut harvest) = self.fish(fishing);
        if let Fishing::Rate(f) = fishing {
            harvest.catch = f.at_least(cap).select(harvest.catch.min(catch), catch);
        }
        self.waiting.push(harvest.start_biomass);
        let floor = FLOOR * self.recruitment.recruits(self.points.b_unfished);
        let expected = process.apply(self.recruitment.recruits(self.waiting.remove(0))).max(floor);
        self.life.age(&mut numbers);
        self.life.recruit(&mut numbers, self.recruits.get(elapsed + 1).copied().unwrap_or(expected));
        (self.numbers, self.year) = (numbers, self.year + 1);
        harvest
    }

    fn scale(&mut self, factor: Lanes) {
        self.numbers.iter_mut().chain(&mut self.waiting).for_each(|value| *value *= factor.max(1e-6));
        self.recruits = Arc::default();
    }

    fn change_productivity(&mut self, change: &ProductivityChange) {
        Arc::make_mut(&mut self.life).mortality *=
            change.natural_mortality_multiplier.map_or(1.0, |factor| factor.0);
        self.recruitment =
            self.recruitment.times(change.recruitment_multiplier.map_or(1.0, |factor| factor.0));
        let steady = Steady(&self.life, self.year.max(self.life.structure.next_year()));
        self.points = steady.points(steady.f_msy(&self.recruitment), &self.recruitment);
    }

    fn boxed(&self) -> Box<dyn Stock> {
        Box::new(self.clone())
    }
}

impl Structure {
    /// The year after the recorded ones.
    pub fn next_year(&self) -> Year {
        self.first_year + self.seasons.len() as Year
    }
}
