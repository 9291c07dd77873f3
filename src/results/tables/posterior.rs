//! The tables of an MCMC analysis.

use crate::results::cells::text;
use crate::units::Year;
use serde::{Deserialize, Serialize};

/// A row of `samplers.csv`: the course of one analysis's sampling, and its posterior probabilities of the
/// Kobe quadrants in the last year of catch.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sampler {
    #[serde(with = "text")]
    pub uncertainty: String,
    #[serde(with = "text")]
    pub estimator: String,
    pub chains: usize,
    pub warmup: usize,
    pub draws: usize,
    pub divergences: usize,
    pub acceptance: f64,
    pub step_size: f64,
    pub steps: usize,
    pub year: Option<Year>,
    pub p_green: Option<f64>,
    pub p_overfishing_only: Option<f64>,
    pub p_overfished_only: Option<f64>,
    pub p_red: Option<f64>,
}

/// A row of `convergence.csv`: the convergence diagnostics of one quantity's chains.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Convergence {
    #[serde(with = "text")]
    pub uncertainty: String,
    #[serde(with = "text")]
    pub quantity: String,
    pub r_hat: f64,
    pub ess_bulk: f64,
    pub ess_tail: f64,
}

/// A row of `traces.csv`: one draw of one chain.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TracePoint {
    #[serde(with = "text")]
    pub uncertainty: String,
    #[serde(with = "text")]
    pub quantity: String,
    pub chain: usize,
    pub iteration: usize,
    pub value: f64,
}

/// A row of `priors.csv`: one point of a prior density.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PriorPoint {
    #[serde(with = "text")]
    pub uncertainty: String,
    #[serde(with = "text")]
    pub quantity: String,
    pub value: f64,
    pub density: f64,
}

/// A row of `status_draws.csv`: the stock's status in one posterior draw.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StatusDraw {
    #[serde(with = "text")]
    pub uncertainty: String,
    pub year: Year,
    pub b_ratio: f64,
    pub f_ratio: f64,
}
