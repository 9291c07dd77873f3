//! The dynamics of a stock, shared by the truth and the estimators.

pub mod age;
mod cap;
mod catchability;
pub mod continuous;
mod harvest;
pub mod length;
mod life_cycle;
pub mod production;
mod productivity;

pub use cap::{Cap, CapSettings};
pub use catchability::{Catchability, Period, Trend};
pub use harvest::Harvest;
pub use life_cycle::{HIGHEST_RATE, LifeCycle, MsyBasis, PerRecruit, ProxySettings, crash_warning};
pub use productivity::ProductivityChange;

use crate::data::{Age, Timing};
use crate::math::{Lanes, Mask};
use crate::noise::Deviation;
use crate::problem::{Checked, Problem};
use crate::units::Year;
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

    /// The rate above which recruitment fails. It is NaN for a stock without a stock–recruit curve.
    fn f_crash(&self) -> Lanes {
        Lanes::NAN
    }

    /// The catch that fishing at the rate `f` would take this year.
    fn catch_at(&self, f: Lanes) -> Lanes;

    /// The catch that is `rate` times the biomass which an index of that timing sees this year.
    fn catch_by_effort(&self, rate: Lanes, timing: Timing) -> Lanes {
        match timing {
            Timing::Start => rate * self.exploitable(),
            Timing::Mid => self.catch_at(rate),
        }
    }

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
    /// A stock without ages gives the catch in full, even if it cannot bear it. One with ages gives what it can.
    Recorded { process: &'a Deviation },
    /// The catch has a cap, and the biomass a floor.
    Projected { cap: Cap, process: &'a Deviation },
}

impl Conditions<'_> {
    /// The conditions that an estimator assumes of years that it has no data for.
    pub const EXPECTED: Self = Self::Projected { cap: Cap::DEFAULT, process: &Deviation::NONE };

    /// The highest f of a stock with ages, and the error in its recruits.
    fn highest_f_and_process(&self) -> (f64, &Deviation) {
        match *self {
            Self::Recorded { process } => (HIGHEST_RATE, process),
            Self::Projected { cap, process } => (cap.f, process),
        }
    }
}

#[derive(Clone, Copy, Default)]
pub struct ReferencePoints {
    pub msy: Lanes,
    pub b_msy: Lanes,
    pub f_msy: Lanes,
    pub b_unfished: Lanes,
}

impl ReferencePoints {
    /// The lanes whose stock survives at f_msy. In the others, B/B_MSY has no meaning.
    pub fn are_defined(&self) -> Mask {
        self.b_msy.above(0.0) & self.b_msy.is_finite()
    }
}

/// Refuses a stock whose status could not be measured.
pub fn check_reference_points(stock: &dyn Stock) -> Checked<()> {
    if stock.reference_points().are_defined() == Mask::ALL {
        return Ok(());
    }
    Err(Problem::new(
        "this stock cannot replace itself at f_msy, so it has no b_msy to measure its status against",
        "use a `proxy` with a lower fishing rate, or another stock-recruit curve",
    ))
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
