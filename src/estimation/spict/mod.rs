//! SPiCT, the stochastic surplus production model in continuous time (Pedersen and Berg 2017).

mod density;
mod estimator;
mod model;
mod outputs;
mod priors;
mod settings;

pub use settings::Settings;
