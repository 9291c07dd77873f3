//! The Levenberg–Marquardt method with bounds (Levenberg 1944; Marquardt 1963), on a separate problem in each
//! lane.
//!
//! # Reparameterisation
//!
//! An objective whose minimum lies in a narrow, curved valley may offer a reparameterisation that straightens
//! the valley. A derived quantity, the *substitute*, takes the place of one free parameter as a coordinate. In
//! the production model the substitute is ln(final biomass), and the replaced parameter is usually ln K. Each
//! step predicts a new value of the substitute, and the objective then solves for the replaced parameter that
//! gives that value. Objectives without a reparameterisation replace no parameter, and ignore the substitute.

mod objective;
mod search;
mod secant;

pub use objective::{Objective, Point, SubstituteTarget};
pub use search::minimise;
