//! Estimation models, which estimate the state of the stock from observed data.

mod age_length;
mod assessed;
mod assessment_table;
mod cohort;
pub mod diagnostics;
mod estimator;
#[cfg(test)]
mod example;
mod fit;
mod gauss_newton;
mod likelihood;
mod marginal;
mod models;
mod optimiser;
mod outputs;
mod parameter;
pub mod penalty;
mod production;
mod productivity;
mod quantity;
mod quasi_newton;
mod regression;
mod resample;
mod reweighting;
mod sam;
mod search;
mod settings;
mod solution;
mod squares;
mod stock_recruit;
mod surplus;
mod warnings;

pub use assessment_table::{AgeInYear, AssessmentTable};
pub use estimator::{ErrorSource, Estimate, Estimator, NextYearUse, is_consistent, no_dynamics_problem};
pub use fit::Fit;
pub use likelihood::{Coordinates, Likelihood, Start};
pub use optimiser::Optimiser;
pub use outputs::{Comparison, FittedShare, Relation};
pub use parameter::Freedom;
pub use quantity::{Quantity, STATUS, is_leading};
pub use resample::SimulatedErrors;
pub use reweighting::{Conflict, Reweighting};
pub use search::{RestartPolicy, halton};
pub use settings::{Declared, EstimatorSettings, Reweighted};
pub use solution::{Solution, Status};
pub use stock_recruit::{MedianCurve, Pair};
