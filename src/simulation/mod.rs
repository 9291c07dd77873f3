//! Operating models, and the closed loop that tests management procedures against them. The loop is written
//! once for every population model.

mod closed_loop;
mod context;
mod draws;
mod errors;
mod given;
mod grid;
mod lengths;
mod observation;
mod operating_model;
mod past_years;
mod process_error;
mod record;
mod sampling;
mod series;
mod settings;
mod task;
mod true_state;
mod variability;
mod warnings;

pub use closed_loop::ClosedLoop;
pub use context::Context;
pub use errors::WrittenErrors;
pub use grid::expand_grids;
pub use operating_model::OperatingModel;
pub use process_error::{OMITTED_PROCESS_ERROR, ProcessError, Recruits};
pub use record::{ModelRecord, StockYear, YearRecord, is_overfished, is_overfishing};
pub use sampling::{Count, Sampling, SamplingSettings};
pub use settings::{History, Horizon, OperatingModelSettings, Origin, Role, SimulationSettings, Source};
pub use task::{Task, YEARS_IN_A_TASK};
