//! Management procedures: from what has been observed to a TAC.

mod external;
mod limits;
mod manager;
mod past;
mod procedure;
mod rules;
mod situation;

pub use external::{Answer, Commands, Outsiders, Request, Series};
pub use manager::{Decision, Manager, Told};
pub use past::Past;
pub use procedure::{Ground, Knowledge, PERFECT, Procedure, ProcedureSettings};
pub use situation::Assessment;
