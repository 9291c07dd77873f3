//! Management procedures: the assessment, harvest control rule and limits that turn observations into a TAC.

mod controls;
mod exchange;
mod external;
mod functions;
mod limits;
mod manager;
mod past;
mod procedure;
mod rule;
mod rules;
mod situation;

pub use exchange::{Answer, Request, Series};
pub use functions::{Commands, ExternalProcedures};
pub use manager::{Decision, Manager, PerfectInformation};
pub use past::Past;
pub use procedure::{EstimationMethod, PERFECT, Procedure, ProcedureContext, ProcedureSettings};
pub use situation::Assessment;
