//! The information that a harvest control rule receives when it sets a year's TAC, and the advice that it
//! returns.

use crate::data::AvailableData;
use crate::estimation::{Estimate, Estimator, Solution};
use crate::math::{Batch, Lanes, Mask};
use crate::population::Stock;
use crate::units::Year;
use std::cell::RefCell;
use std::collections::BTreeMap;

pub struct Situation<'a> {
    pub year: Year,
    /// The years since the procedure's first decision.
    pub years_since_first: Year,
    pub available: AvailableData<'a>,
    /// The estimated stock at the start of the year, if the procedure has an estimator.
    pub stock: Option<&'a dyn Stock>,
    /// The estimate before the intermediate years, if the rule makes its own forecast.
    pub unprojected: Option<Unprojected>,
    /// This year's fit, if the procedure fits a model.
    pub fitted: Option<Fitted<'a>>,
    pub assessment: Option<Assessment>,
    /// The lanes whose fit failed, and whose advice will not be used.
    pub failed: Mask,
    /// The estimated catchability of the series that the rule names.
    pub catchability: Lanes,
    pub last_tac: Lanes,
    pub batch: Batch,
    /// The numbers that the rule keeps for each lane from one TAC to the next.
    pub memory: &'a RefCell<Vec<Vec<f64>>>,
    /// The list that collects the rule's intermediate values, if an explanation was requested.
    pub steps: Option<&'a RefCell<Vec<Step>>>,
}

#[derive(Clone, Copy)]
pub struct Fitted<'a> {
    pub estimator: &'a dyn Estimator,
    pub solution: &'a Solution,
}

/// An estimate at the end of its data.
pub struct Unprojected {
    pub estimate: Estimate,
    /// The recorded catch or the TAC of each year from the estimate's until the year before the advice.
    pub catches: Vec<Lanes>,
}

/// One row of a table of catch options, for the first lane.
#[derive(Clone)]
pub struct CatchOption {
    pub basis: &'static str,
    pub f_bar: f64,
    pub catch: f64,
    /// The spawning biomass in the year of the advice, and in the year after it.
    pub spawning_biomass: f64,
    pub next_spawning_biomass: f64,
}

/// The estimated biomass at the start of the TAC's year, and f/f_msy in the last year of data.
#[derive(Clone, Copy)]
pub struct Assessment {
    pub biomass: Lanes,
    pub b_ratio: Lanes,
    pub f_ratio: Lanes,
}

impl Assessment {
    pub const UNKNOWN: Self = Self { biomass: Lanes::NAN, b_ratio: Lanes::NAN, f_ratio: Lanes::NAN };

    /// Returns the lanes that have any estimate. A user-defined rule may give none.
    pub fn is_known(&self) -> Mask {
        self.biomass.is_finite() | self.b_ratio.is_finite() | self.f_ratio.is_finite()
    }
}

/// A named intermediate value in the calculation of a TAC.
#[derive(Clone)]
pub struct Step {
    pub name: String,
    pub value: Lanes,
}

pub struct Advice {
    pub tac: Lanes,
    /// The values that the rule gives to the procedure's controls, by name, with NaN in a lane where it gives none.
    pub controls: BTreeMap<String, Lanes>,
    /// The lanes that are at or above the rule's trigger.
    pub is_above_trigger: Mask,
    /// Any estimates that the rule made itself.
    pub assessment: Option<Box<Assessment>>,
    /// The alternatives to the advice, if an explanation was requested.
    pub options: Vec<CatchOption>,
    /// A warning about the first lane's advice.
    pub warning: Option<&'static str>,
}

impl From<Lanes> for Advice {
    fn from(tac: Lanes) -> Self {
        Self {
            tac,
            controls: BTreeMap::new(),
            is_above_trigger: Mask::ALL,
            assessment: None,
            options: Vec::new(),
            warning: None,
        }
    }
}

impl Situation<'_> {
    /// Records an intermediate value if an explanation was requested, and returns the value.
    pub fn record(&self, name: impl std::fmt::Display, value: Lanes) -> Lanes {
        self.steps.iter().for_each(|steps| steps.borrow_mut().push(Step { name: name.to_string(), value }));
        value
    }

    /// Returns a quantity of the estimated stock, or NaN if there is no estimate.
    pub fn of_stock(&self, read: impl FnOnce(&dyn Stock) -> Lanes) -> Lanes {
        self.stock.map_or(Lanes::NAN, read)
    }

    /// Returns the catch that fishing rate `f` takes from the estimated stock.
    pub fn catch_at(&self, f: Lanes) -> Lanes {
        self.of_stock(|stock| stock.catch_at(self.record("fishing rate", f)))
    }

    pub fn depletion(&self) -> Lanes {
        self.of_stock(|stock| stock.biomass() / stock.reference_points().b_unfished)
    }

    pub fn f_msy(&self) -> Lanes {
        self.of_stock(|stock| stock.reference_points().f_msy)
    }
}
