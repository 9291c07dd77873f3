//! An age–length structured model, fitted to composition samples and to survey indices by length group
//! (Elvarsson et al. 2014).

mod components;
mod estimator;
mod likelihood;
mod model;
mod outputs;
mod settings;
mod state;
mod sums;

pub use settings::Settings;
