//! From trajectories to statistics, each with its Monte Carlo error.

mod by_year;
mod definition;
mod expression;
mod fans;
mod monte_carlo;
mod performance;
mod standard;
mod variable;

pub use by_year::{ByYear, QUADRANTS};
pub use definition::{Better, Metric, MetricSettings};
pub use fans::{Fans, PROBABILITIES};
pub use monte_carlo::{Measured, error_of_share};
pub use performance::{Performance, Scores};
pub use standard::{Event, HEADLINE, TAC_VARIABILITY, standard_metrics};

/// The name of all operating models together.
pub const POOLED: &str = "all";

/// One operating model, or all of them pooled by weight.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pool {
    One(usize),
    All,
}

impl Pool {
    /// Each operating model, and then all together if there are several.
    pub fn each(models: usize) -> impl Iterator<Item = Self> {
        (0..models).map(Self::One).chain((models > 1).then_some(Self::All))
    }

    /// Its operating models, each with its weight.
    fn members(self, weights: &[f64]) -> Vec<(usize, f64)> {
        match self {
            Self::One(model) => vec![(model, 1.0)],
            Self::All => weights.iter().copied().enumerate().collect(),
        }
    }
}
