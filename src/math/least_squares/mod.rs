//! The Levenberg–Marquardt method with bounds (Levenberg 1944; Marquardt 1963), on a separate problem in each
//! lane.
//!
//! # Reparameterisation: the guide and the pivot
//!
//! An objective whose minimum lies in a narrow, curved valley may offer a reparameterisation that straightens
//! the valley. The *guide* is a derived quantity that takes the place of one free parameter, the *pivot*. In
//! the production model the guide is ln(final biomass), and the pivot is usually ln K. Each step predicts a
//! new value of the guide, and the objective then solves for the pivot that gives that value. Objectives
//! without a reparameterisation have no pivot and ignore the guide.

mod objective;
mod search;
mod secant;

pub use objective::{GuideTarget, Objective, Point};
pub use search::minimise;
