//! The interface that every population model implements.

use super::cap::Cap;
use super::control::{Control, Controlled, Controls, Scope};
use super::fitted_errors::YearVariation;
use super::harvest::Harvest;
use super::per_recruit::HIGHEST_RATE;
use super::productivity::ProductivityChange;
use super::reference_points::ReferencePoints;
use crate::data::{Age, Timing};
use crate::math::{Lanes, Mask};
use crate::noise::Deviation;
use crate::problem::{Checked, Problem};
use std::any::Any;
use std::ops::RangeInclusive;

/// The state of a stock at the start of a year, in each lane.
pub trait Stock: Any + CloneStock + Send + Sync {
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

    /// Returns the highest f that the cap allows in a projected year.
    fn highest_f(&self, cap: Cap) -> f64 {
        if self.ages().is_some() { cap.f } else { cap.harvest_rate }
    }

    /// Returns the catch that fishing at the rate `f` would take this year.
    fn catch_at(&self, f: Lanes) -> Lanes;

    /// Returns the catch that is `rate` times the biomass measured by an index with this `timing`.
    fn catch_by_effort(&self, rate: Lanes, timing: Timing) -> Lanes {
        match timing {
            Timing::Start => rate * self.exploitable(),
            Timing::Mid | Timing::At(_) => self.catch_at(rate),
        }
    }

    /// Returns an error if `advance` cannot apply this control. A procedure with such a control is refused before
    /// the run.
    fn check_control(&self, control: &Control) -> Checked<()> {
        if control.scope == Scope::default()
            && !matches!(control.quantity, Controlled::MinimumLength | Controlled::Share)
        {
            return Ok(());
        }
        Err(Problem::new(
            "it has no fleets, areas, seasons or retention by length",
            "use an operating model with `model = \"age\"` or `model = \"stock-synthesis\"`",
        ))
    }

    /// Returns whether `advance` applies limits on effort itself. For any other stock, the closed loop converts
    /// them to limits on F.
    fn has_fleets(&self) -> bool {
        false
    }

    /// Applies the year's random changes. Only a stock from an assessment by age is given any.
    fn vary(&mut self, _variation: &YearVariation) {}

    /// Makes the fleets' efforts in this year the unit of later limits on effort.
    fn record_efforts(&mut self, _harvest: &Harvest) {}

    /// Fishes for a year under the controls, and advances the stock to the start of the next year.
    fn advance(&mut self, controls: &Controls, conditions: &Conditions) -> Harvest;

    /// Returns the largest total catch that the controls on the whole fishery allow.
    fn allowed_catch(&self, controls: &Controls) -> Lanes {
        let mut catch = controls.tac;
        for control in controls.others.iter().filter(|control| control.limits_total_catch()) {
            catch = match control.quantity {
                Controlled::F => self.catch_at(control.value).min(catch),
                _ => control.value.below(1.0).select(catch, 0.0),
            };
        }
        catch
    }

    /// Multiplies the abundance by `factor`, without changing the reference points.
    fn scale(&mut self, factor: Lanes);

    fn change_productivity(&mut self, change: &ProductivityChange);
}

/// Copies a stock whose type is not known. Every stock that derives `Clone` has this trait.
pub trait CloneStock {
    fn boxed(&self) -> Box<dyn Stock>;
}

impl<T: Stock + Clone> CloneStock for T {
    fn boxed(&self) -> Box<dyn Stock> {
        Box::new(self.clone())
    }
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
    pub(super) fn highest_f_and_process(&self) -> (f64, &Deviation) {
        match *self {
            Self::Recorded { process } => (HIGHEST_RATE, process),
            Self::Projected { cap, process } => (cap.f, process),
        }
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

/// Returns an error if the change does not suit the stock, or leaves it without reference points.
pub fn check_productivity_change(stock: &dyn Stock, change: &ProductivityChange) -> Checked<()> {
    change.check_keys(stock.ages().is_some())?;
    let mut changed = stock.boxed();
    changed.change_productivity(change);
    match changed.reference_points().are_defined().holds(0) {
        true => Ok(()),
        false => Err(Problem::new(
            "after this change the stock cannot replace itself at f_msy, so it has no reference points",
            "make the change smaller",
        )),
    }
}
