//! Executes a scenario as a run, a sweep or a tuning. Also merges shards and reruns stored results.

mod acceptance;
mod analyses;
mod capacity;
mod decisions;
mod diagnostics;
mod evaluation;
mod execute;
mod fits;
mod footprint;
mod imports;
mod journal;
mod merge;
mod ordered;
mod pilot;
mod posterior;
mod prepare;
mod projections;
mod reference_points;
mod request;
mod samples;
mod shards;
mod single_run;
mod stages;
mod sweep;
mod tuning;
mod validated;
mod verify;
mod weights;

pub use decisions::{AdviceRequest, ReplaySelection, advise, replay, tuned_values};
pub use footprint::Footprint;
pub use journal::{Observer, Silent};
pub use merge::merge;
pub use pilot::{CpuTime, cpu_time};
pub use request::{Options, RunRequest};
pub use validated::Study;
pub use verify::{TOLERANCE, verify};
