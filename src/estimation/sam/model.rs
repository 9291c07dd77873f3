//! The structure of a SAM model. A `Slot` is the position of a parameter in the parameter vector.

use crate::data::{Age, AvailableData};
use crate::estimation::assessed::Indicators;
use crate::estimation::parameter::Parameter;
use crate::math::Lanes;
use crate::population::age::{Biology, Prediction};
use crate::units::Year;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

pub type Slot = usize;

#[derive(Clone)]
pub struct Sam {
    pub parameters: Vec<Parameter>,
    pub biology: Arc<Biology>,
    pub first_year: Year,
    /// The year after the last catch that the model was built on.
    pub recorded_until: Year,
    /// The state of ln F that each age uses, or `None` for an age that is not fished.
    pub f_states: Vec<Option<usize>>,
    /// The ln sigma of the yearly steps of each state of ln F.
    pub f_sigmas: Vec<Slot>,
    pub f_correlation: FCorrelation,
    /// The ln sigma of the process error in ln N at each age.
    pub n_sigmas: Vec<Slot>,
    pub recruitment: MeanRecruitment,
    /// The catch, followed by the surveys and the aggregate indices.
    pub fleets: Vec<Fleet>,
    /// The logarithm of the multiplier on the recorded catch, by year and age.
    pub multipliers: BTreeMap<Year, Vec<Option<Slot>>>,
    pub indicators: Arc<Indicators>,
    /// The warnings raised while the model was built.
    pub notes: Vec<String>,
}

/// The correlation between the steps of the states of ln F. Each slot holds atanh ρ.
#[derive(Clone, Copy)]
pub enum FCorrelation {
    Independent,
    Equal(Slot),
    Autoregressive(Slot),
}

#[derive(Clone, Copy)]
pub enum MeanRecruitment {
    RandomWalk,
    Ricker(CurveSlots),
    BevertonHolt(CurveSlots),
}

/// The logarithms of a curve's slope at the origin and of its density dependence.
#[derive(Clone, Copy)]
pub struct CurveSlots {
    pub slope: Slot,
    pub density_dependence: Slot,
}

#[derive(Clone)]
pub struct Fleet {
    pub name: String,
    /// What a survey or an index measures. It is `None` for the catch.
    pub prediction: Option<Prediction>,
    pub series: Vec<Series>,
    pub correlation: Correlation,
    /// The weights that a table gives some of the observations.
    pub weights: BTreeMap<(Year, Age), f64>,
    pub weights_are_variances: bool,
}

/// One age of a fleet, or the only series of an aggregate index.
#[derive(Clone)]
pub struct Series {
    /// The position in `Data::indices`.
    pub index: usize,
    /// The age, counted from the model's first. It is zero for an aggregate index.
    pub age: usize,
    pub catchability: Option<Slot>,
    pub power: Option<Slot>,
    pub sigma: Slot,
}

/// The correlation between the ages of one fleet in one year.
#[derive(Clone)]
pub enum Correlation {
    Independent,
    /// The logarithm of the distance from each age to the next.
    Autoregressive(Vec<Slot>),
    /// The entries below the diagonal of a unit lower triangular matrix, by rows.
    Unstructured(Vec<Slot>),
}

impl Sam {
    /// Returns the number of states in one year: ln N at each age, followed by the states of ln F.
    pub fn states_in_a_year(&self) -> usize {
        self.n_sigmas.len() + self.f_sigmas.len()
    }

    /// Returns the years that have states. They run a year past the catch if any fleet does.
    pub fn years(&self, available: AvailableData) -> Range<Year> {
        let next = available.next_year();
        let runs_past =
            self.all_series().any(|series| available.whole_index(series.index).years.contains(&next));
        self.first_year..(next + Year::from(runs_past)).max(self.first_year)
    }

    /// Returns the multiplier on F in a simulated year of catch. It is almost zero where the fishery was closed, since
    /// the random walk would otherwise assume that fishing went on. A recorded zero counts as missing, as in SAM.
    pub fn closure_multiplier(&self, available: AvailableData, year: Year) -> Option<Lanes> {
        (self.recorded_until..available.next_year())
            .contains(&year)
            .then(|| available.catch_in(year).above(0.0).select(1.0, 1e-20))
    }

    pub fn all_series(&self) -> impl Iterator<Item = &Series> {
        self.fleets.iter().flat_map(|fleet| &fleet.series)
    }

    pub fn recruitment_age(&self) -> usize {
        *self.biology.ages.start() as usize
    }
}
