//! Stochastic reference points from long simulations at fixed fishing mortalities, by the method of ICES's EqSim.

mod curves;
mod points;
mod settings;
mod simulation;
mod table;

pub use points::{Outcome, estimate};
pub use settings::{Eqsim, ReferencePointSettings};
