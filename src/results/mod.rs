//! The result folder: its tables, its manifest, its archive, and reading them back.

mod archive;
mod cells;
mod chunks;
mod columns;
mod compare;
mod contained;
mod folder;
mod manifest;
mod names;
mod parquet;
mod parts;
mod reading;
pub mod replicates;
mod ro_crate;
mod staging;
mod stored;
mod table_set;
pub mod tables;
mod unpack;
mod verdict;
mod whole_file;

pub use cells::{guarded, text, unguarded};
pub use chunks::{Chunks, decode, encode};
pub use compare::first_difference;
pub use folder::{Folder, Mark};
pub use manifest::{Command, Manifest, Shard, VERSION, sha256};
pub use names::{FIGURES, INPUTS, JUNIT, REPORT, SCENARIO, SUMMARY, TUNED};
pub use parquet::csv_name;
pub use parts::{Parts, PartsBuffer};
pub use ro_crate::Credit;
pub use staging::is_unfinished;
pub use stored::Results;
pub use table_set::{CaseColumns, TableSet};
pub use unpack::{LARGEST_MEGABYTES, scratch};
pub use whole_file::write_whole;
