//! A stock by age, length and maturity, with steps within the year.

mod equilibrium;
mod life;
mod seasons;
mod settings;

pub use equilibrium::Equilibrium;
pub use life::{Life, Logistic, Structure, Traits};
pub use seasons::Seasons;
pub use settings::{AgeLengthSettings, StructureSettings, too_fast};

use super::age::baranov::{Sloped, climb};
use super::age::{Recruitment, scale_fish};
use super::{Conditions, Harvest, LifeCycle, MsyBasis, ProductivityChange, ReferencePoints, Stock};
use crate::data::{Age, LONG_TERM};
use crate::math::Lanes;
use crate::units::Year;
use life::MOST_TAKEN;
use std::ops::RangeInclusive;
use std::sync::Arc;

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

#[derive(Clone)]
pub struct LengthStock {
    pub life: Arc<Life>,
    pub year: Year,
    pub numbers: Vec<Lanes>,
    pub recruitment: Recruitment,
    pub msy_basis: MsyBasis,
    pub points: ReferencePoints,
    /// The spawners whose young have yet to recruit, the earliest first.
    pub waiting: Vec<Lanes>,
    /// The recruits of each year from the first, where they are known.
    pub recruits: Arc<Vec<Lanes>>,
}

impl LengthStock {
    /// The numbers at the end of the year. `visit` sees those at the start of each step, and its haul.
    fn live_through(&self, fishing: Fishing, mut visit: impl FnMut(&[Lanes], &Haul)) -> Vec<Lanes> {
        let (life, mut numbers, survival) = (&self.life, self.numbers.clone(), self.life.survival(self.year));
        for step in 0..life.frame().steps {
            let haul = life.haul(&numbers, fishing, step);
            visit(&numbers, &haul);
            life.live_all(&mut numbers, &haul.taken, &survival);
        }
        numbers
    }

    /// The life that the reference points rest on.
    fn equilibrium(&self) -> Equilibrium<'_> {
        Equilibrium(&self.life, LONG_TERM)
    }

    /// The numbers at the end of the year, and what it brought.
    fn fish(&self, fishing: Fishing) -> (Vec<Lanes>, Harvest) {
        let mut seasons = Seasons { life: self.life.clone(), numbers: Vec::new(), taken: Vec::new() };
        let [mut catch, mut shortfall, mut f] = [Lanes::ZERO; 3];
        let numbers = self.live_through(fishing, |numbers, haul| {
            seasons.numbers.push(numbers.to_vec());
            seasons.taken.push(haul.taken.clone());
            (catch, shortfall, f) = (catch + haul.catch, shortfall + haul.shortfall, f + haul.f);
        });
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
        self.life.ssb(&self.numbers)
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
        self.equilibrium().f_01()
    }

    fn f_crash(&self) -> Lanes {
        self.equilibrium().f_crash(&self.recruitment)
    }

    fn catch_at(&self, f: Lanes) -> Lanes {
        let mut catch = Lanes::ZERO;
        self.live_through(Fishing::Rate(f), |_, haul| catch += haul.catch);
        catch
    }

    fn advance(&mut self, catch: Lanes, conditions: &Conditions) -> Harvest {
        let structure = self.life.structure.clone();
        let (cap, process) = conditions.highest_f_and_process();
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
        let expected = self.recruitment.recruits(self.waiting.remove(0));
        let recruits = self.recruitment.realised(expected, process, self.points.b_unfished);
        self.life.age(&mut numbers);
        self.life.recruit(&mut numbers, self.recruits.get(elapsed + 1).copied().unwrap_or(recruits));
        (self.numbers, self.year) = (numbers, self.year + 1);
        harvest
    }

    fn scale(&mut self, factor: Lanes) {
        scale_fish(&mut self.numbers, &mut self.waiting, factor);
        self.recruits = Arc::default();
    }

    fn change_productivity(&mut self, change: &ProductivityChange) {
        change.apply_to_life(&mut self.recruitment, &mut Arc::make_mut(&mut self.life).mortality);
        self.points = self.equilibrium().reference_points(self.msy_basis, &self.recruitment);
    }

    fn boxed(&self) -> Box<dyn Stock> {
        Box::new(self.clone())
    }
}
