//! A stock together with its history of catches.

use super::catchability::Catchability;
use super::harvest::Harvest;
use super::stock::{Conditions, Stock};
use crate::math::Lanes;
use crate::noise::Deviation;
use crate::units::Year;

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
        self.history.iter().map(|year| self.stock.advance(&year.catch.into(), &year.conditions())).collect()
    }
}
