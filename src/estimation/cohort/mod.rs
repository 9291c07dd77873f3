//! Cohort analysis: VPA and separable VPA, tuned to any number of sources (Lassen and Medley 2001, chapter 10).

mod anova;
mod by_cell;
mod design;
mod estimator;
mod grid;
mod likelihood;
mod links;
mod model;
mod reconstruction;
mod separable;
mod settings;
mod solve;
mod structure;
mod terms;
mod vpa;

pub use settings::{SeparableSettings, VpaSettings};
