//! JABBA, a Bayesian state-space surplus production model (Winker, Carvalho and Kapur 2018).
//!
//! The fit is the mode of the parameters' posterior, with the states integrated out by the Laplace approximation.
//! `sampling` has the exact posterior.

mod density;
mod estimator;
mod indices;
mod model;
mod outputs;
mod priors;
mod sampling;
mod settings;

pub use settings::Settings;
