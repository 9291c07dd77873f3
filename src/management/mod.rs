//! Management procedures: from what has been observed to a TAC.

mod limits;
mod manager;
mod procedure;
mod rules;

pub use manager::{Assessment, Decision, Manager};
pub use procedure::{Knowledge, PERFECT, Procedure, ProcedureSettings};
