//! A stock structured by age, length and maturity, with time steps within the year, as in the Gadget model of
//! Elvarsson et al. (2014).

mod dynamics;
mod equilibrium;
mod fishing;
mod seasons;
mod settings;
mod stock;

pub use dynamics::{LengthDynamics, LengthParameters, Logistic, Structure};
pub use equilibrium::Equilibrium;
pub use fishing::StepCatch;
pub use seasons::Seasons;
pub use settings::{AgeLengthSettings, StructureSettings, max_jump_error};
pub use stock::LengthStock;
