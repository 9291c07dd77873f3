//! The dynamics of a stock, shared by the truth and the estimators.

pub mod age;
mod cap;
pub mod continuous;
mod harvest;
pub mod length;
mod life_cycle;
pub mod production;

pub use cap::{Cap, CapSettings};
pub use harvest::Harvest;
pub use life_cycle::{HIGHEST_RATE, LifeCycle, PerRecruit};

use crate::data::{Age, Index, Measure, Timing};
use crate::math::{Lanes, pow};
use crate::noise::Deviation;
use crate::problem::{Checked, Problem};
use crate::units::{CalendarYear, Positive, Year};
use schemars::JsonSchema;
use serde::Deserialize;
use std::ops::RangeInclusive;

/// A stock at the start of a year, in each lane.
pub trait Stock: Send + Sync {
    /// The spawning biomass, where the stock has ages.
    fn biomass(&self) -> Lanes;

    /// The biomass that the fishery selects.
    fn exploitable(&self) -> Lanes {
        self.biomass()
    }

    fn ages(&self) -> Option<RangeInclusive<Age>> {
        None
    }

    fn has_lengths(&self) -> bool {
        false
    }

    fn reference_points(&self) -> ReferencePoints;

    /// The rate at which the slope of the yield is a tenth of its first: with ages, of the yield per recruit.
    fn f_01(&self) -> Lanes;

    /// The catch that fishing at the rate `f` would take this year.
    fn catch_at(&self, f: Lanes) -> Lanes;

    /// The catch that is `rate` times the biomass which an index of that timing sees this year.
    fn catch_by_effort(&self, rate: Lanes, timing: Timing) -> Lanes;

    /// Takes a year's catch and grows to the start of the next year.
    fn advance(&mut self, catch: Lanes, conditions: &Conditions) -> Harvest;

    /// Multiplies the abundance, and leaves the reference points as they are.
    fn scale(&mut self, factor: Lanes);

    fn change_productivity(&mut self, change: &ProductivityChange);

    fn boxed(&self) -> Box<dyn Stock>;
}

impl Clone for Box<dyn Stock> {
    fn clone(&self) -> Self {
        self.boxed()
    }
}

/// How a year treats the stock.
pub enum Conditions<'a> {
    /// The catch is taken in full, even if the stock cannot bear it.
    Recorded { process: &'a Deviation },
    /// The catch has a cap, and the biomass a floor.
    Projected { cap: Cap, process: &'a Deviation },
}

impl Conditions<'_> {
    /// The conditions that an estimator assumes of years that it has no data for.
    pub const EXPECTED: Self = Self::Projected { cap: Cap::DEFAULT, process: &Deviation::NONE };
}

#[derive(Clone, Copy, Default)]
pub struct ReferencePoints {
    pub msy: Lanes,
    pub b_msy: Lanes,
    pub f_msy: Lanes,
    pub b_unfished: Lanes,
}

/// A lasting change in the stock's productivity. Its reference points change with it.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct ProductivityChange {
    /// The first year of the new productivity.
    pub year: CalendarYear,
    /// What the growth rate r is multiplied by.
    pub r_multiplier: Option<Positive>,
    /// What the carrying capacity K is multiplied by.
    pub k_multiplier: Option<Positive>,
    /// What an age-structured stock's recruits are multiplied by, from any spawners.
    pub recruitment_multiplier: Option<Positive>,
    /// What its natural mortality is multiplied by.
    pub natural_mortality_multiplier: Option<Positive>,
}

impl ProductivityChange {
    pub fn check(&self, stock: &dyn Stock) -> Checked<()> {
        let of_biomass = [("r_multiplier", self.r_multiplier), ("k_multiplier", self.k_multiplier)];
        let of_ages = [
            ("recruitment_multiplier", self.recruitment_multiplier),
            ("natural_mortality_multiplier", self.natural_mortality_multiplier),
        ];
        let (own, other) = if stock.ages().is_some() { (of_ages, of_biomass) } else { (of_biomass, of_ages) };
        let fix = format!("give `{}` or `{}`", own[0].0, own[1].0);
        if let Some((key, _)) = other.iter().find(|(_, given)| given.is_some()) {
            return Err(Problem::new(format!("`{key}` has no effect on this kind of stock"), fix).at(key));
        }
        if own.iter().all(|(_, given)| given.is_none()) {
            return Err(Problem::new("the change in productivity has no size", fix));
        }
        let mut changed = stock.boxed();
        changed.change_productivity(self);
        match changed.reference_points().b_msy.above(0.0).holds(0) {
            true => Ok(()),
            false => Err(Problem::new(
                "after this change the stock cannot replace itself even unfished, so it has no reference points",
                "make the change smaller",
            )),
        }
    }
}

/// The ratio of an index to what it measures, or of f to an effort, by year.
#[derive(Clone)]
pub struct Catchability {
    /// Never empty, and in order of year. The first also covers all earlier years.
    pub periods: Vec<Period>,
    pub trend: Trend,
    /// The power of the stock that the index follows, if it is not 1.
    pub power: Option<Lanes>,
}

#[derive(Clone, Copy)]
pub struct Period {
    pub from: Year,
    /// The catchability in the year `from`.
    pub q: Lanes,
}

#[derive(Clone, Copy)]
pub enum Trend {
    Constant,
    /// The logarithm of the yearly multiplier.
    Proportional(Lanes),
    /// The yearly increase, as a share of the first value.
    Additive(Lanes),
}

impl Trend {
    /// Catchability so many years on, as a multiple of its first value.
    #[inline(always)]
    pub fn after(self, years: f64) -> Lanes {
        match self {
            Self::Constant => Lanes::ONE,
            Self::Proportional(rate) => (rate * years).exp(),
            Self::Additive(share) => 1.0 + share * years,
        }
    }
}

impl Catchability {
    /// In a year after `last_year`, a yearly `creep` takes the place of the fitted trend.
    pub fn with_creep(&self, year: Year, last_year: Year, creep: Option<f64>) -> Lanes {
        match creep {
            Some(creep) if year > last_year => {
                self.in_year(last_year) * pow(1.0 + creep, f64::from(year - last_year))
            }
            _ => self.in_year(year),
        }
    }

    /// The expected value of a series that measures `level`, at the catchability `q`.
    pub fn expect(&self, index: &Index, q: Lanes, level: Lanes) -> Lanes {
        match index.measure {
            Measure::Effort => level / q,
            _ => q * self.power.map_or(level, |power| (power * level.fast_ln()).fast_exp()),
        }
    }

    pub fn constant(q: Lanes) -> Self {
        Self { periods: vec![Period { from: 0, q }], trend: Trend::Constant, power: None }
    }

    pub fn in_year(&self, year: Year) -> Lanes {
        let period = self.periods.iter().rfind(|period| period.from <= year).unwrap_or(&self.periods[0]);
        period.q * self.trend.after(f64::from(year - period.from))
    }
}

/// A stock at the start of its history, what was taken from it since, and how each index sees it.
#[derive(Clone)]
pub struct Population {
    pub first_year: Year,
    pub stock: Box<dyn Stock>,
    pub history: Vec<RecordedYear>,
    /// In the order of `Data::indices`, and `None` for an index that the model knows nothing of.
    pub catchability: Vec<Option<Catchability>>,
}

#[derive(Clone, Copy)]
pub struct RecordedYear {
    pub catch: Lanes,
    /// The process error that a fit has found in this year.
    pub process: Deviation,
}

impl RecordedYear {
    pub fn without_error(catch: Lanes) -> Self {
        Self { catch, process: Deviation::NONE }
    }

    pub fn conditions(&self) -> Conditions<'_> {
        Conditions::Recorded { process: &self.process }
    }
}

impl Population {
    /// Takes the stock through its history, and returns what each year brought.
    pub fn replay(&mut self) -> Vec<Harvest> {
        self.history.iter().map(|year| self.stock.advance(year.catch, &year.conditions())).collect()
    }
}
