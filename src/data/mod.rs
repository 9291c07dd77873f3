//! Series by year, and the files that they come from.

mod history;
mod observations;
mod table;

pub use history::{Data, DataSettings, Index, Record, Timing};
pub use observations::{Observations, Seen, Series, Values};
pub use table::{InputFile, Table};
