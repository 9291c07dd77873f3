//! Fisheries management strategy evaluation.
//!
//! A [`Scenario`] declares operating models (the truth), error structures, estimators and harvest
//! rules. Running it simulates the closed loop and writes a folder of [`Results`].
//!
//! ```
//! use mse::{Options, Scenario};
//!
//! let scenario = Scenario::load("scenarios/swordfish.toml")?.set("simulation.replicates=20")?;
//! let out = tempfile::tempdir()?;
//! let results = scenario.run(out.path(), &Options::default())?;
//! for row in results.performance()? {
//!     if row.operating_model == "all" && row.metric == "p_green" {
//!         assert!(row.value.is_some_and(|share| (0.0..=1.0).contains(&share)));
//!     }
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![deny(unsafe_code)]
#![warn(missing_docs, clippy::unwrap_used, clippy::expect_used)]

mod api;
mod checks;
mod cli;
mod data;
mod eqsim;
mod error;
mod estimation;
#[cfg(test)]
mod example_tests;
mod formula;
mod management;
mod math;
mod metrics;
mod noise;
mod population;
mod problem;
mod projection;
mod registry;
mod report;
mod results;
mod scenario;
mod simulation;
mod study;
mod temporary;
mod uncertainty;
mod units;

pub use api::Error;
#[doc(hidden)]
pub use cli::main as command_line;
pub use management::{Answer, Request, Series};
pub use results::Results;
pub use results::tables::{Check, Estimate, Interval, Performance, Warning};
pub use scenario::Scenario;
pub use study::{Options, Progress};

/// Runs the examples of the manual's page on the library as tests.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct LibraryPage;

/// A type for the rows of each result table, to be read with [`Results::table`] or [`Results::sweep_table`].
///
/// The fields of a type are the columns of its table, which the manual's page on results describes. A number
/// that does not apply is `None`, and a name that does not apply is empty.
pub mod tables {
    pub use crate::metrics::{Better, Dimension};
    pub use crate::results::tables::rows::*;
    pub use crate::results::tables::{CaseRow, CaseTable, CircumstanceKind, Table, TuningStatus};
    pub use crate::simulation::Role;
}
