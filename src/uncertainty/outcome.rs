//! The interface of an uncertainty method, and its results.

use super::draws::Draws;
use super::intervals::Interval;
use super::request::{FitContext, Request};
use super::stability::Stability;
use crate::estimation::Quantity;
use crate::math::hamiltonian::Convergence;
use crate::units::Year;

pub(super) trait Method: Send + Sync {
    /// Returns the number of units of work that `run` reports to `done`.
    fn work(&self) -> usize;

    /// Returns the number of parameter draws that the method makes.
    fn draws(&self) -> usize {
        0
    }

    fn describe(&self) -> String;

    fn run(&self, subject: FitContext, request: &Request, done: &(dyn Fn(usize) + Sync)) -> Outcome;
}

#[derive(Default)]
pub struct Outcome {
    pub intervals: Vec<Interval>,
    pub draws: Option<Draws>,
    /// The bootstrap's or the posterior's values of the leading quantities.
    pub samples: Vec<Sample>,
    pub stability: Vec<Stability>,
    pub covariances: Vec<Covariance>,
    pub profiles: Vec<Curve>,
    pub region: Option<Region>,
    pub posterior: Option<PosteriorSummary>,
    pub warnings: Vec<String>,
}

/// The covariance of two fitted parameters. A positive parameter is on the log scale, and any other is on
/// the optimiser's scale.
pub struct Covariance {
    pub pair: [Quantity; 2],
    pub covariance: f64,
    pub correlation: f64,
}

/// One quantity's value in each refit, with NaN for a refit that failed.
pub struct Sample {
    pub quantity: Quantity,
    pub values: Vec<f64>,
}

/// Values of a quantity in rising order. In a likelihood profile, each has the negative log-likelihood above
/// its minimum, and in a prior it has the density.
pub struct Curve {
    pub quantity: Quantity,
    pub points: Vec<[f64; 2]>,
}

pub struct Region {
    pub pair: [Quantity; 2],
    /// The slices, in order of the first quantity. A region with two lobes has two slices at the same value.
    pub slices: Vec<Slice>,
}

pub struct Slice {
    pub value: f64,
    /// The lower and upper limits of the second quantity, with `None` on an open side.
    pub ends: [Option<f64>; 2],
}

pub struct PosteriorSummary {
    pub warmup: usize,
    pub draws: usize,
    pub divergences: usize,
    pub acceptance: f64,
    pub step_size: f64,
    pub steps: usize,
    /// The diagnostics of every parameter and of every leading quantity.
    pub convergence: Vec<(Quantity, Convergence)>,
    pub traces: Vec<Trace>,
    /// Each prior's density over the range of its posterior and beyond.
    pub priors: Vec<Curve>,
    pub status: Option<StatusSample>,
}

/// Evenly spaced draws of one chain. Chains and iterations are counted from 1.
pub struct Trace {
    pub quantity: Quantity,
    pub chain: usize,
    pub iterations: Vec<usize>,
    pub values: Vec<f64>,
}

/// The joint posterior of B/B_MSY and F/F_MSY in the last year of catch.
pub struct StatusSample {
    pub year: Year,
    /// The share of all the draws in each Kobe quadrant: green, overfishing only, overfished only, and red.
    pub quadrants: [f64; 4],
    /// [B/B_MSY, F/F_MSY] of evenly spaced draws.
    pub points: Vec<[f64; 2]>,
}
