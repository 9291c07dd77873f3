//! The recorded data and the agreed TACs, which are fixed before any procedure makes a decision.

use crate::data::{Data, Observations};
use crate::math::Lanes;
use crate::problem::{Checked, Problem};
use crate::units::Year;
use std::collections::BTreeMap;

#[derive(Clone)]
pub struct Past {
    /// The recorded data, including any years after the conditioning period.
    pub recorded: Observations,
    /// The first projected year.
    pub start: Year,
    /// The first year with no recorded catch, as the data stood before the first decision.
    pub known_until: Year,
    pub agreed: BTreeMap<Year, f64>,
    /// The year of the first TAC that a procedure sets.
    pub first_decision: Year,
}

impl Past {
    pub fn new(all: &Data, start: Year, agreed: BTreeMap<Year, f64>) -> Self {
        let first_decision = all.next_year().max(agreed.keys().next_back().map_or(start, |last| last + 1));
        Self {
            recorded: Observations::recorded(all),
            start,
            known_until: all.next_year(),
            agreed,
            first_decision,
        }
    }

    /// Checks that no agreed TAC precedes the first projected year, and that they leave no gap before the
    /// first decision.
    pub fn check(&self) -> Checked<()> {
        let Some(&first) = self.agreed.keys().next() else { return Ok(()) };
        let from = first.min(self.recorded.all().next_year());
        match (from..self.first_decision).find(|year| !self.agreed.contains_key(year)) {
            _ if first < self.start => Err(Problem::new(
                format!("{first} is before the first projected year, {}", self.start),
                "remove it; `initial_tac` gives the TAC before the first projected year",
            )),
            Some(year) => Err(Problem::new(
                format!("{year} has no TAC"),
                "give a TAC for every year before the first one that a procedure sets",
            )),
            None => Ok(()),
        }
    }

    pub fn catch_in(&self, year: Year) -> Option<Lanes> {
        self.recorded.catch.get(usize::try_from(year - self.recorded.first_year).ok()?).copied()
    }

    pub fn last_catch(&self) -> Option<f64> {
        self.recorded.catch.last().map(|catch| catch.first())
    }
}
