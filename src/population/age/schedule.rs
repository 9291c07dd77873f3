//! The biology and the selectivity of an age-structured stock in one year.

use super::biology::AgeClass;
use super::length_key::LandedLengths;
use super::selected::Selected;
use crate::math::buffer::pooled;
use crate::math::{Buffer, Lanes};
use crate::units::Year;
use std::sync::Arc;

/// A source of the schedules of every year.
pub trait Schedules: Send + Sync {
    fn in_year(&self, year: Year) -> YearSchedule;

    /// Returns the first year from which every year has the same schedule.
    fn constant_from(&self) -> Year;
}

#[derive(Clone)]
pub struct YearSchedule {
    pub seasons: Vec<SeasonSchedule>,
    /// The reproduction of each class.
    pub spawners: Buffer<Spawner>,
    /// The share of the recruits that enters each area and morph.
    pub recruit_shares: Vec<f64>,
    pub surveys: Option<Arc<[SurveySchedule]>>,
}

#[derive(Clone)]
pub struct SeasonSchedule {
    /// The natural mortality of each class, as an annual rate.
    pub m: Buffer,
    /// The weight of each class in the stock.
    pub weight: Buffer,
    pub fleets: Vec<FleetSchedule>,
    /// The movement at the end of the season.
    pub movements: Vec<Movement>,
}

#[derive(Clone, Copy)]
pub struct Spawner {
    /// The spawning output of one fish, maturity included.
    pub fecundity: Lanes,
    /// The shares of the spawning season's F and M that act before spawning.
    pub f_before_spawning: f64,
    pub m_before_spawning: f64,
}

pooled!(Spawner);

#[derive(Clone)]
pub struct FleetSchedule {
    pub classes: Buffer<Selected>,
    /// The lengths of the landed fish, if the stock has an age–length key.
    pub lengths: Option<LandedLengths>,
}

#[derive(Clone)]
pub struct Movement {
    pub from: usize,
    pub to: usize,
    /// The share of each class that moves.
    pub shares: Arc<[f64]>,
}

impl Movement {
    /// Builds the movement of every morph from the shares by age. At the end of the year, fish move at the rate
    /// of the age that they are about to reach.
    pub fn new([from, to]: [usize; 2], by_age: &[f64], morphs: usize, ends_the_year: bool) -> Self {
        let share =
            |class: usize| by_age[(class % by_age.len() + usize::from(ends_the_year)).min(by_age.len() - 1)];
        Self { from, to, shares: (0..morphs * by_age.len()).map(share).collect() }
    }
}

/// An index with a selectivity, an area and a time of its own.
#[derive(Clone)]
pub struct SurveySchedule {
    pub name: String,
    pub area: usize,
    pub season: usize,
    /// The start and the end of the survey, in years from the start of its season.
    pub window: [f64; 2],
    /// The contribution of one fish of each class to the index.
    pub vulnerability: Vec<f64>,
}

impl YearSchedule {
    /// Returns the schedule of a stock with one morph, one area, one season and one fleet.
    pub fn simple(m: Buffer, weight: Buffer, spawners: Buffer<Spawner>, selected: Buffer<Selected>) -> Self {
        let fleets = vec![FleetSchedule { classes: selected, lengths: None }];
        Self {
            seasons: vec![SeasonSchedule { m, weight, fleets, movements: Vec::new() }],
            spawners,
            recruit_shares: vec![1.0],
            surveys: None,
        }
    }
}

impl From<&AgeClass> for Spawner {
    fn from(class: &AgeClass) -> Self {
        Self {
            fecundity: (class.weight * class.maturity).into(),
            f_before_spawning: class.f_before_spawning,
            m_before_spawning: class.m_before_spawning,
        }
    }
}
