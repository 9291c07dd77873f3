//! The assumptions that determine the numbers and F at age in each kind of cohort model.

use schemars::JsonSchema;
use serde::Deserialize;

/// A year index and an age index, each counted from 0.
pub type Cell = [usize; 2];

pub enum Structure {
    Vpa(Vpa),
    OneCohort(OneCohort),
    Separable(Separable),
}

impl Structure {
    pub fn has(&self, [year, age]: Cell) -> bool {
        match self {
            Self::OneCohort(cohort) => age < cohort.ages && year == cohort.year + age,
            _ => true,
        }
    }
}

pub struct Vpa {
    /// What fixes each cohort's size in the last year, such as its survivors or its terminal F, for each age
    /// except the plus group.
    pub last_year: Vec<BoundaryCondition>,
    pub oldest: OldestAgeF,
    pub plus_group: PlusGroup,
    /// The first slot of the catch corrections, ordered by year and then age, if the catch is uncertain.
    pub corrections: Option<usize>,
}

/// The condition at one end of a cohort that determines its size.
#[derive(Clone, Copy)]
pub enum BoundaryCondition {
    /// The survivors are estimated. The value is the slot of their logarithm.
    Survivors(usize),
    /// The terminal F is given.
    F(f64),
    /// The terminal F follows the rule for the oldest true age.
    OldestAgeF,
    /// The terminal F is the mean F of the next younger ages.
    Neighbours,
    /// The terminal F is the mean F of the same age in the years just before.
    RecentMean,
    /// The numbers at the first age are given.
    Recruits(f64),
}

/// The rule for the F of the oldest true age.
#[derive(Clone, Copy)]
pub enum OldestAgeF {
    /// F is `ratio` times the mean F of the next `ages` younger ages.
    Tied { ages: usize, ratio: f64 },
    /// F is estimated in each year. The value is the slot of the first year's ln F.
    Free(usize),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum PlusGroup {
    /// The plus group's numbers in each year are computed from its catch, at the F of the oldest true age.
    #[default]
    FromCatch,
    /// The plus group's numbers are computed from its catch in the first year only. It is then projected forward, adding the survivors of the oldest true age.
    Forward,
}

pub struct Separable {
    /// The slot of each age's ln selectivity, with `None` for the reference age, whose selectivity is 1.
    pub selectivities: Vec<Option<usize>>,
    /// The effort series that gives the level of F in each year, if there is one.
    pub effort: Option<usize>,
    /// The slot of the first year's ln level of F, used if there is no effort series.
    pub levels: usize,
    /// The level of F in the last year, if it is given.
    pub terminal_f: Option<f64>,
}

/// The analysis of a single year class (Lassen and Medley 2001, section 10.2).
pub struct OneCohort {
    /// The year in which the cohort is at the first age, counted from the first year of catch at age.
    pub year: usize,
    /// The number of ages through which the cohort is followed.
    pub ages: usize,
    pub end: BoundaryCondition,
    /// The first slot of the catch corrections, ordered by age, if the catch is uncertain.
    pub corrections: Option<usize>,
}
