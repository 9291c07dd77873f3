//! How each source of data is tied to the stock: a linear model of its ln catchability.

use super::design::Entries;
use crate::data::{Age, Measure};
use crate::math::Lanes;
use crate::units::Year;

pub struct Link {
    /// The slot of each column of the design.
    pub slots: Vec<usize>,
    pub feeds: Vec<Feed>,
}

/// One series within a link.
pub struct Feed {
    pub index: usize,
    pub measure: Measure,
    pub window: [f64; 2],
    pub weight: f64,
    pub is_normal: bool,
    /// The slot of its source's own ln sigma.
    pub sigma: usize,
    /// The slot of the logarithm of its power.
    pub power: Option<usize>,
    /// From each year on, a row of the design for each age that the series speaks of.
    pub periods: Vec<(Year, Vec<Row>)>,
}

pub struct Row {
    pub age: Option<Age>,
    pub entries: Entries,
    /// Under `Pooling::EachCombination`, each combination's share and how its row differs from the mean one.
    pub spread: Vec<(f64, Entries)>,
}

impl Feed {
    pub fn rows(&self, year: Year) -> &[Row] {
        &self.periods.iter().rfind(|&&(from, _)| from <= year).unwrap_or(&self.periods[0]).1
    }
}

impl Link {
    pub fn ln_q(&self, entries: &Entries, at: &[Lanes]) -> Lanes {
        entries.iter().map(|&(column, entry)| entry * at[self.slots[column]]).sum()
    }
}
