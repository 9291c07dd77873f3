//! The structure of a SPiCT model: its parameters, its time grid and its indices.

use crate::data::AvailableData;
use crate::estimation::parameter::Parameter;
use crate::estimation::priors::Distribution;
use crate::math::Lanes;
use crate::units::Year;
use std::ops::RangeInclusive;

/// The slots of the logarithms of the stock's parameters. Each index's q and sigma follow them.
pub const MSY: usize = 0;
pub const K: usize = 1;
pub const SHAPE: usize = 2;
pub const PROCESS_SIGMA: usize = 3;
pub const F_SIGMA: usize = 4;
pub const CATCH_SIGMA: usize = 5;

/// The states are ln B and then ln F, at each point of the grid in turn.
pub const STATES_AT_A_POINT: usize = 2;

#[derive(Clone)]
pub struct Spict {
    pub parameters: Vec<Parameter>,
    pub grid: Grid,
    pub links: Vec<Link>,
    pub priors: Vec<Prior>,
    /// The factors that multiply the sigma of the catch in some years.
    pub catch_factors: Vec<(RangeInclusive<Year>, f64)>,
    pub has_stochastic_reference_points: bool,
    /// The year after the last catch that the model was built on.
    pub recorded_until: Year,
    /// The warnings raised while the model was built.
    pub notes: Vec<String>,
}

/// The times of the states, which are evenly spaced from the first observation on.
#[derive(Clone, Copy)]
pub struct Grid {
    /// The number of steps in a year.
    pub steps: i32,
    /// The time of the first point, in steps since the year 0.
    pub start: i32,
}

impl Grid {
    /// Returns the point that is nearest to a share of a year, or the earlier one in a tie. It is negative before the
    /// first point.
    pub fn point(self, year: Year, share: f64) -> i32 {
        year * self.steps + (share * f64::from(self.steps) - 0.5).ceil() as i32 - self.start
    }

    /// Returns the first year that starts at or after a point.
    pub fn year_from(self, point: i32) -> Year {
        (self.start + point + self.steps - 1).div_euclid(self.steps)
    }

    /// Returns the year in which the step from a point is taken.
    pub fn year_of(self, point: i32) -> Year {
        (self.start + point).div_euclid(self.steps)
    }

    /// Returns the number of states up to and including those at the start of `year`.
    pub fn states_until(self, year: Year) -> usize {
        STATES_AT_A_POINT * (self.point(year, 0.0).max(0) as usize + 1)
    }
}

/// The observation model of one index.
#[derive(Clone)]
pub struct Link {
    pub index: usize,
    pub name: String,
    pub q: usize,
    pub sigma: usize,
    /// The share of the year at which the index is observed.
    pub time: f64,
    /// The weight at which the index's standard deviation is its sigma.
    pub unit_weight: f64,
}

#[derive(Clone, Copy)]
pub struct Prior {
    pub subject: Subject,
    pub distribution: Distribution,
}

/// The quantity that a prior describes.
#[derive(Clone, Copy, PartialEq)]
pub enum Subject {
    Parameter(usize),
    Ratio {
        numerator: usize,
        denominator: usize,
    },
    GrowthRate,
    /// A quantity at one point of the grid.
    State(State, i32),
}

#[derive(Clone, Copy, PartialEq)]
pub enum State {
    Biomass,
    Depletion,
    BRatio,
    F,
    FRatio,
}

impl Spict {
    /// Returns the point of the last index value, if there is one.
    pub fn last_index_point(&self, available: AvailableData) -> Option<i32> {
        let last =
            |link: &Link| Some(self.grid.point(*available.whole_index(link.index).years.last()?, link.time));
        self.links.iter().filter_map(last).max()
    }

    /// Returns the first year that starts at or after the end of all the observations.
    pub fn end_year(&self, available: AvailableData) -> Year {
        self.grid.year_from(self.last_index_point(available).unwrap_or(0).max(0)).max(available.next_year())
    }

    /// Returns the multiplier on F in a year with this catch. It is almost zero where a simulated fishery was closed,
    /// since the random walk would otherwise assume that fishing went on. A recorded zero counts as missing, as in SPiCT.
    pub fn closure_multiplier(&self, year: Year, catch: Lanes) -> Lanes {
        if year < self.recorded_until { Lanes::ONE } else { catch.above(0.0).select(1.0, 1e-20) }
    }

    /// Returns the weight of a year's catch, which is zero where there is none.
    pub fn catch_weight(&self, year: Year, catch: Lanes) -> Lanes {
        let factors = self.catch_factors.iter().filter(|(years, _)| years.contains(&year));
        catch.above(0.0).select(factors.map(|(_, factor)| 1.0 / (factor * factor)).product::<f64>(), 0.0)
    }
}
