//! What every assessment by age derives from its numbers and F: a selectivity, a stock–recruit curve, reference points
//! and a stock to project.

mod indicators;
mod outputs;
mod stock;

pub use indicators::{IndicatorSettings, Indicators};
pub use outputs::push_tables;
pub use stock::{Assessed, Estimates};
