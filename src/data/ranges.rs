//! Ages, ranges of ages and years, and the part of the year that a source covers.

use crate::problem::{Checked, Problem};
use crate::units::{CalendarYear, Year};
use schemars::JsonSchema;
use serde::Deserialize;
use std::ops::RangeInclusive;

pub type Age = u32;
pub const OLDEST: Age = 150;

/// [first, last] age.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline, description = "")]
pub struct Ages(#[schemars(inner(range(max = OLDEST)))] [Age; 2]);

impl Ages {
    pub fn range(self) -> Checked<RangeInclusive<Age>> {
        let [first, last] = self.0;
        if first <= last {
            Ok(first..=last)
        } else {
            Err(Problem::new("the first age is above the last", "give [first, last]"))
        }
    }
}

/// [start, end], as fractions of the year.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline, description = "")]
pub struct Window(#[schemars(inner(range(min = 0, max = 1)))] [f64; 2]);

impl Window {
    pub fn checked(window: Option<Self>) -> Checked<Option<[f64; 2]>> {
        match window {
            Some(Self([start, end])) if start > end => {
                Err(Problem::new("the window ends before it starts", "give [start, end]").at("window"))
            }
            _ => Ok(window.map(|window| window.0)),
        }
    }
}

/// [first, last] year.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline, description = "")]
pub struct Years([CalendarYear; 2]);

impl Years {
    pub fn range(self) -> RangeInclusive<Year> {
        self.0[0].0..=self.0[1].0
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Timing {
    /// The biomass at the start of the year.
    Start,
    /// The mean biomass of the year.
    #[default]
    Mid,
    /// The biomass at this share of the year, from 0 to 1.
    #[serde(untagged)]
    At(#[schemars(range(min = 0, max = 1))] f64),
}

impl Timing {
    /// Returns the start and end of the period that the index averages over, as fractions of the year.
    pub fn window(self) -> [f64; 2] {
        if self == Self::Mid { [0.0, 1.0] } else { [self.share(); 2] }
    }

    /// Returns the middle of that period, for a model that takes an index to be instantaneous.
    pub fn share(self) -> f64 {
        match self {
            Self::Start => 0.0,
            Self::Mid => 0.5,
            Self::At(share) => share,
        }
    }
}
