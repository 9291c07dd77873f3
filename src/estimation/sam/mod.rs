//! SAM, the state-space assessment model of Nielsen and Berg (2014) and Berg and Nielsen (2016).

mod build;
mod configuration;
mod density;
mod estimator;
mod fleets;
mod keys;
mod model;
mod options;
mod outputs;
mod settings;
mod start;

pub use settings::Settings;
