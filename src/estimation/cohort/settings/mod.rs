//! The scenario settings of VPA and separable VPA, and the construction of the models from them.

mod common;
mod layout;
mod links;
mod separable;
mod vpa;

pub use separable::SeparableSettings;
pub use vpa::VpaSettings;
