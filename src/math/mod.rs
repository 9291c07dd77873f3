//! Arithmetic that gives the same bits on every CPU, and the numerical tools built on it.

pub mod buffer;
mod differences;
pub mod distributions;
mod elementary;
pub mod hamiltonian;
mod lanes;
pub mod laplace;
pub mod least_squares;
mod matrix;
mod minimisation;
pub mod optimise;
pub mod quasi_newton;
mod random;
pub mod residual_tests;
mod solve;
pub mod sparse;
mod statistics;
mod vector;

pub use buffer::{Buffer, Scratch};
pub use differences::CentralDifferences;
pub use lanes::{LANES, Lanes, Mask, dot};
pub use libm::{exp, log as ln, pow};
pub use matrix::{cholesky, inverse, inverse_root, product};
pub use minimisation::{Free, Goal};
pub use random::{Batch, Streams};
pub use solve::{bisect, falling_root};
pub use statistics::{mean, quantile, standard_deviation, weighted_quantile};
pub use vector::{Simd, keep_lanes, vectorised};
