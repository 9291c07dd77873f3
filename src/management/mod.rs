//! Management procedures: the assessment, harvest control rule and limits that turn observations into a TAC.

mod external;
mod limits;
mod manager;
mod past;
mod procedure;
mod rules;
mod situation;

pub use external::{Answer, Commands, ExternalProcedures, Request, Series};
pub use manager::{Decision, Manager, PerfectInformation};
pub use past::Past;
pub use procedure::{EstimationMethod, PERFECT, Procedure, ProcedureContext, ProcedureSettings};
pub use situation::Assessment;
