//! Two older estimators that are regressions on one index, kept for comparison.

mod equilibrium;
mod likelihood;
mod process_error;
mod settings;

pub use equilibrium::EquilibriumSettings;
pub use process_error::ProcessErrorSettings;
