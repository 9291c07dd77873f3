//! The observation-error estimator of a surplus production model (Polacheck, Hilborn and Punt 1993): the
//! dynamics are deterministic, and all the error is in the indices.

mod by_parameter;
mod collapse;
mod estimator;
mod likelihood;
mod log_biomass;
mod model;
mod outputs;
mod path;
mod settings;
mod sums;
#[cfg(test)]
mod tests;
mod valley;

pub use settings::Settings;
