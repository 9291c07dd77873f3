//! Hamiltonian Monte Carlo (Neal 2011), with one chain in each lane.
//!
//! The chains share a dense mass matrix and a step size, which they adapt together during the warm-up (Hoffman et al.
//! 2021). They all take the same number of leapfrog steps, so none waits for another, as they would with the No-U-Turn
//! sampler. Each iteration scales each chain's step at random, which prevents periodic trajectories.

mod convergence;
mod metric;
mod sampler;
#[cfg(test)]
mod tests;

pub use convergence::{Convergence, NormalScores};
pub use sampler::{Chains, Point, Target, Tuning, sample};
