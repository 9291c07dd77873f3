//! Fishery data by year, age, length and sampling unit, and the readers of their files.
//!
//! The readers depend on the data types, never the reverse.

mod at_age;
mod biology;
mod by_age;
mod by_unit;
mod catch;
mod catch_at_age;
mod catch_lengths;
mod contents;
mod efforts;
mod file;
mod history;
mod indices;
mod landings;
mod lengths;
mod lowestoft;
mod observations;
mod observers;
mod ranges;
mod reader;
mod samples;
mod schedule;
mod scope;
mod settings;
mod supplied;
mod surveys;
mod table;
mod units;
mod yearly;

pub use at_age::AgeTable;
pub use by_age::SLOTS;
pub use catch::names_a_total;
pub use contents::Contents;
pub use file::{InputFile, without_part};
pub use history::{CATCH_AT_AGE, CatchLengths, Data, Index, Measure, Part, Record, check_unique};
pub use lowestoft::listed_files;
pub use observations::{AvailableData, Observation, Observations, Series, Values};
pub use ranges::{Age, Ages, Timing, Years};
pub use reader::{Opened, Reader, ScenarioSource};
pub use samples::{Fish, Frame, Lengths, Occasion, Sample, Tally};
pub use schedule::{AtAge, BiologySettings, BiologyYears, Coverage, LONG_TERM, RECENT, Schedule};
pub use scope::Scope;
pub use settings::DataSettings;
pub use supplied::{ColumnSettings, Position, Supplied, SuppliedValues, in_lanes};
pub use table::{
    AspicSettings, Column, Literal, Origin, Selection, Table, Wanted, comma_separated, labelled,
    sheets_with_tables,
};
pub use units::SUBDIVISION;
pub use yearly::Gaps;
