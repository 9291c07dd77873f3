//! Population dynamics, shared by the operating models and the estimators.

pub mod age;
mod cap;
mod catchability;
pub mod continuous;
mod harvest;
pub mod length;
mod per_recruit;
pub mod production;
mod productivity;

pub use cap::{Cap, CapSettings};
pub use catchability::{Catchability, Period, Trend};
pub use harvest::Harvest;
pub use per_recruit::{HIGHEST_RATE, MsyBasis, PerRecruit, PerRecruitModel, ProxySettings, crash_warning};
pub use productivity::ProductivityChange;

use crate::data::{Age, Timing};
use crate::math::{Lanes, Mask};
use crate::noise::Deviation;
use crate::problem::{Checked, Problem};
use crate::units::Year;
use std::ops::RangeInclusive;

/// The state of a stock at the start of a year, in each lane.
pub trait Stock: Send + Sync {
    /// Returns the biomass, which for an age-structured stock is the mature biomass.
    fn biomass(&self) -> Lanes;

    /// Returns the exploitable biomass: the biomass weighted by the fishery's selectivity.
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

    /// Returns F_0.1, at which the slope of the equilibrium yield curve is a tenth of its slope at the
    /// origin. An age-structured stock uses the yield per recruit.
    fn f_01(&self) -> Lanes;

    /// Returns F_crash, above which the stock cannot replace itself, or NaN without a stock–recruit curve.
    fn f_crash(&self) -> Lanes {
        Lanes::NAN
    }

    /// Returns the catch that fishing at the rate `f` would take this year.
    fn catch_at(&self, f: Lanes) -> Lanes;

    /// Returns the catch that is `rate` times the biomass measured by an index with this `timing`.
    fn catch_by_effort(&self, rate: Lanes, timing: Timing) -> Lanes {
        match timing {
            Timing::Start => rate * self.exploitable(),
            Timing::Mid => self.catch_at(rate),
        }
    }

    /// Removes a year's catch and advances the stock to the start of the next year.
    fn advance(&mut self, catch: Lanes, conditions: &Conditions) -> Harvest;

    /// Multiplies the abundance by `factor`, without changing the reference points.
    fn scale(&mut self, factor: Lanes);

    fn change_productivity(&mut self, change: &ProductivityChange);

    fn boxed(&self) -> Box<dyn Stock>;
}

impl Clone for Box<dyn Stock> {
    fn clone(&self) -> Self {
        self.boxed()
    }
}

/// The limits on the catch and the process error that apply in a year.
pub enum Conditions<'a> {
    /// A historical year. A production model removes the whole catch, even if its biomass becomes negative.
    /// An age-structured stock yields at most the catch at F = `HIGHEST_RATE`.
    Recorded { process: &'a Deviation },
    /// A projected year, in which the catch has a cap and the biomass has a floor.
    Projected { cap: Cap, process: &'a Deviation },
}

impl Conditions<'_> {
    /// The conditions that an estimator assumes for years without data: the default cap and no process error.
    pub const EXPECTED: Self = Self::Projected { cap: Cap::DEFAULT, process: &Deviation::NONE };

    /// Returns the maximum F and the recruitment deviation for an age-structured stock.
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
    /// Returns the lanes in which the stock persists at F_MSY. In the other lanes, B/B_MSY is undefined.
    pub fn are_defined(&self) -> Mask {
        self.b_msy.above(0.0) & self.b_msy.is_finite()
    }
}

/// Returns an error if the stock has no B_MSY in some lane.
pub fn check_reference_points(stock: &dyn Stock) -> Checked<()> {
    if stock.reference_points().are_defined() == Mask::ALL {
        return Ok(());
    }
    Err(Problem::new(
        "this stock cannot replace itself at f_msy, so it has no b_msy to measure its status against",
        "use a `proxy` with a lower fishing rate, or another stock-recruit curve",
    ))
}

/// A stock at the start of its history, with its recorded catches and the catchability of each index.
#[derive(Clone)]
pub struct Population {
    pub first_year: Year,
    pub stock: Box<dyn Stock>,
    pub history: Vec<RecordedYear>,
    /// The catchabilities in the order of `Data::indices`, with `None` for an index that the model does not
    /// use.
    pub catchability: Vec<Option<Catchability>>,
}

#[derive(Clone, Copy)]
pub struct RecordedYear {
    pub catch: Lanes,
    /// The process error that a fit estimated for this year.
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
    /// Advances the stock through its recorded catches, and returns the outcome of each year.
    pub fn replay(&mut self) -> Vec<Harvest> {
        self.history.iter().map(|year| self.stock.advance(year.catch, &year.conditions())).collect()
    }
}
