//! The errors that an assessment estimates, and the variation that they give a projected year.

use crate::math::Lanes;
use crate::units::Year;
use std::ops::RangeInclusive;

/// The errors of each lane's own parameters and states.
#[derive(Clone, Default)]
pub struct FittedErrors {
    /// The log ratio of each past recruitment to the curve of mean recruitment.
    pub recruitment: Vec<Lanes>,
    /// The sigma of the process error in the log numbers of each age after the first. It is empty for a model
    /// without such error.
    pub survival: Vec<Lanes>,
    /// The first year whose numbers the model does not estimate.
    pub survival_from: Year,
    pub observation: Vec<CorrelatedErrors>,
    /// The errors of a state-space model without ages.
    pub biomass: Option<BiomassErrors>,
}

/// The lognormal errors in the biomass and in the reported catch.
#[derive(Clone)]
pub struct BiomassErrors {
    /// The mean and the standard deviation of the yearly error in ln B.
    pub process_mean: Lanes,
    pub process_sigma: Lanes,
    pub catch_sigma: Option<Lanes>,
}

impl FittedErrors {
    pub fn are_by_age(&self) -> bool {
        self.biomass.is_none()
    }

    /// Returns whether the model is a state-space model, which estimates a process error.
    pub fn has_process_error(&self) -> bool {
        self.biomass.is_some() || !self.survival.is_empty()
    }
}

/// The lognormal errors of the ages of one source.
#[derive(Clone)]
pub struct CorrelatedErrors {
    /// The positions in `Data::indices`.
    pub series: Vec<usize>,
    /// The rows of the Cholesky factor of the covariance matrix on the log scale.
    pub root: Vec<Vec<Lanes>>,
    /// If true, the reciprocal of each year's weight is added to the variance. If false, it multiplies the variance.
    pub adds_known_variance: bool,
}

impl CorrelatedErrors {
    /// Returns the independent error of one series.
    pub fn of_one(series: usize, sigma: Lanes) -> Self {
        Self { series: vec![series], root: vec![vec![sigma]], adds_known_variance: false }
    }
}

/// The random changes to a stock at the start of a projected year.
#[derive(Clone)]
pub struct YearVariation {
    /// The multiplier on the numbers of each age after the first, or nothing.
    pub survival: Vec<Lanes>,
    pub resampled: Option<ResampledYears>,
}

/// The past years that each lane takes its biology and its selectivity from.
#[derive(Clone)]
pub struct ResampledYears {
    pub choices: RangeInclusive<Year>,
    pub biology: Lanes,
    pub selectivity: Lanes,
}
