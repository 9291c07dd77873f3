//! The dimensions of an age-structured stock and its fishery: ages, morphs, areas, seasons and fleets.
//!
//! A morph is a group of fish with the same biology, such as one sex. A class is one age of one morph, and a
//! cell is one class in one area. Numbers are stored by area, then morph, then age.

use super::baranov::CatchEquation;
use super::biology::Biology;
use crate::data::Age;
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

/// The name of the only fleet, and of the only area, of a stock that does not name them.
pub const ONLY_FLEET: &str = "fishery";
pub const ONLY_AREA: &str = "all";

#[derive(Clone)]
pub struct Structure {
    pub ages: RangeInclusive<Age>,
    pub plus_group: bool,
    pub morphs: usize,
    pub areas: Vec<Arc<str>>,
    /// The duration of each season, in years.
    pub seasons: Vec<f64>,
    pub spawning_season: usize,
    /// Whether any mortality acts between the start of the year and spawning.
    pub spawns_later: bool,
    pub fleets: Vec<Fleet>,
    pub division: Division,
    pub equation: CatchEquation,
    pub convention: Convention,
    /// Whether the catch of each fleet is recorded.
    pub reports_fleets: bool,
    /// The indices that cover only a part of the stock or of the fishery.
    pub index_scopes: Vec<IndexScope>,
    /// The sources that a fitted model predicts in its own way, by name.
    pub predictions: Vec<(String, Prediction)>,
    /// The ages of the mean F, counted from the first age.
    pub f_ages: Option<Range<usize>>,
}

/// What a source of a state-space model measures. A time is a fraction of the year.
#[derive(Clone, Copy)]
pub enum Prediction {
    /// The numbers at each age. The age `pooled_from` includes all older fish.
    AtAge {
        time: f64,
        pooled_from: Option<Age>,
    },
    SpawningBiomass,
    /// The catch in weight.
    Catch,
    /// Σ (F / ΣF) N exp(−Z/2) × catch weight.
    SelectedBiomass,
    Biomass {
        time: f64,
    },
    Numbers {
        time: f64,
    },
    MeanF,
}

/// A fishing fleet. Its effort is its mean F over the year, on fish of selectivity 1.
#[derive(Clone)]
pub struct Fleet {
    pub name: Arc<str>,
    pub area: usize,
    /// The F in each season for each unit of effort.
    pub seasonal_pattern: Vec<f64>,
    /// The fleet's relative effort or relative catch, as `Division` says.
    pub share: f64,
    /// The share of the fish that die when a minimum length makes the fleet release them.
    pub discard_mortality: Option<f64>,
}

/// What the fleets keep in fixed proportions.
#[derive(Clone, Copy, PartialEq)]
pub enum Division {
    Effort,
    Catch,
}

/// The definitions of the `f` and the `biomass` that a stock reports.
#[derive(Clone, Copy, PartialEq)]
pub enum Convention {
    /// `f` is the sum of the fleets' efforts, and `biomass` is the mature biomass at the start of the year.
    Declared,
    /// `f` is the apical F, which is the highest annual F of any cell, because an assessment's selectivities need
    /// not peak at 1. `biomass` is measured at the time of spawning, as the assessment prints it.
    Imported,
}

#[derive(Clone)]
pub struct IndexScope {
    pub name: String,
    pub area: Option<usize>,
    /// The fleet whose selectivity defines the exploitable biomass.
    pub fleet: Option<usize>,
}

impl Structure {
    /// Returns the structure with one morph, one area, one season and one fleet.
    pub fn simple(ages: RangeInclusive<Age>, plus_group: bool) -> Self {
        let fleet = Fleet {
            name: ONLY_FLEET.into(),
            area: 0,
            seasonal_pattern: vec![1.0],
            share: 1.0,
            discard_mortality: None,
        };
        Self {
            ages,
            plus_group,
            morphs: 1,
            areas: vec![ONLY_AREA.into()],
            seasons: vec![1.0],
            spawning_season: 0,
            spawns_later: false,
            fleets: vec![fleet],
            division: Division::Effort,
            equation: CatchEquation::Baranov,
            convention: Convention::Declared,
            reports_fleets: false,
            index_scopes: Vec::new(),
            predictions: Vec::new(),
            f_ages: None,
        }
    }

    /// Returns the simple structure for a stock with this biology.
    pub fn of(biology: &Biology) -> Self {
        Self { spawns_later: biology.spawns_later, ..Self::simple(biology.ages.clone(), biology.plus_group) }
    }

    #[inline(always)]
    pub fn age_count(&self) -> usize {
        (self.ages.end() + 1 - self.ages.start()) as usize
    }

    #[inline(always)]
    pub fn classes(&self) -> usize {
        self.morphs * self.age_count()
    }

    #[inline(always)]
    pub fn cells(&self) -> usize {
        self.areas.len() * self.classes()
    }

    /// Returns the positions of an area's cells in a list by season and cell.
    #[inline(always)]
    pub fn cells_in(&self, season: usize, area: usize) -> Range<usize> {
        let first = season * self.cells() + area * self.classes();
        first..first + self.classes()
    }

    /// Returns whether the recruits of a year depend on the fishing before that year's spawning.
    pub fn recruits_depend_on_fishing(&self) -> bool {
        *self.ages.start() == 0 && self.spawns_later
    }
}
