//! Series by year, and the files that they come from.

mod history;
mod observations;
mod settings;
mod table;
mod yearly;

pub use history::{Data, Index, Record, Timing};
pub use observations::{Observation, Observations, Seen, Series, Values};
pub use settings::{DataSettings, Reader, Scene};
pub use table::InputFile;
pub use yearly::Gaps;
