//! Performance metrics: statistics of the simulated trajectories, each with its Monte Carlo standard error.

mod by_year;
mod definition;
mod expression;
mod fans;
mod monte_carlo;
mod performance;
mod scores;
mod standard;
mod variable;

pub use by_year::{ByYear, QUADRANTS};
pub use definition::{Better, Dimension, Metric, MetricSettings};
pub use fans::{FAN_BYTES, FAN_REPLICATES, Fan, PROBABILITIES, YearSample, fan_values};
pub use monte_carlo::{Measured, error_of_share};
pub use performance::{Frequency, Performance, frequencies};
pub use scores::Scores;
pub use standard::{Event, FLEET_CATCH, HEADLINE, TAC_VARIABILITY, fleet_catch, standard_metrics};

/// The name under which the tables list the weighted pool of operating models.
pub const POOLED: &str = "all";
