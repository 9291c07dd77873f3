//! All that a rule may know when it sets a year's TAC, and what it answers.

use crate::data::AvailableData;
use crate::math::{Batch, Lanes, Mask};
use crate::population::Stock;
use crate::units::Year;
use std::cell::RefCell;

pub struct Situation<'a> {
    pub year: Year,
    pub available: AvailableData<'a>,
    /// The estimated stock at the start of the year, if the procedure has an estimator.
    pub stock: Option<&'a dyn Stock>,
    pub assessment: Option<Assessment>,
    /// The lanes whose fit failed, and whose advice will not be used.
    pub failed: Mask,
    /// The estimate for the series that the rule names.
    pub catchability: Lanes,
    pub last_tac: Lanes,
    pub batch: Batch,
    /// What the rule keeps for each lane from one TAC to the next.
    pub memory: &'a RefCell<Vec<Vec<f64>>>,
    /// Where its working is shown, if anyone asked.
    pub steps: Option<&'a RefCell<Vec<Step>>>,
}

/// The stock at the start of the TAC's year, and the fishing in the last year of data.
#[derive(Clone, Copy)]
pub struct Assessment {
    pub biomass: Lanes,
    pub b_ratio: Lanes,
    pub f_ratio: Lanes,
}

impl Assessment {
    pub const UNKNOWN: Self = Self { biomass: Lanes::NAN, b_ratio: Lanes::NAN, f_ratio: Lanes::NAN };

    /// The lanes that have any estimate. A user's own rule may give none.
    pub fn is_known(&self) -> Mask {
        self.biomass.is_finite() | self.b_ratio.is_finite() | self.f_ratio.is_finite()
    }
}

/// One number on the way from the data to a TAC.
#[derive(Clone)]
pub struct Step {
    pub name: String,
    pub value: Lanes,
}

pub struct Advice {
    pub tac: Lanes,
    /// The lanes that are at or above the rule's trigger.
    pub is_above_trigger: Mask,
    /// The rule's own estimates.
    pub assessment: Option<Box<Assessment>>,
}

impl From<Lanes> for Advice {
    fn from(tac: Lanes) -> Self {
        Self { tac, is_above_trigger: Mask::ALL, assessment: None }
    }
}

impl Situation<'_> {
    /// Shows a step of the working, and hands its value on.
    pub fn show(&self, name: impl std::fmt::Display, value: Lanes) -> Lanes {
        self.steps.iter().for_each(|steps| steps.borrow_mut().push(Step { name: name.to_string(), value }));
        value
    }

    /// NaN without an estimate.
    pub fn of_stock(&self, read: impl FnOnce(&dyn Stock) -> Lanes) -> Lanes {
        self.stock.map_or(Lanes::NAN, read)
    }

    /// The catch that a fishing rate takes from the estimated stock.
    pub fn catch_at(&self, f: Lanes) -> Lanes {
        self.of_stock(|stock| stock.catch_at(self.show("fishing rate", f)))
    }

    pub fn depletion(&self) -> Lanes {
        self.of_stock(|stock| stock.biomass() / stock.reference_points().b_unfished)
    }

    pub fn f_msy(&self) -> Lanes {
        self.of_stock(|stock| stock.reference_points().f_msy)
    }
}
