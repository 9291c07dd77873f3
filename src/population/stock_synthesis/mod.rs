//! Imports an operating model from the `Report.sso` of Stock Synthesis (Methot and Wetzel 2013), versions 3.24
//! and 3.30.

mod biology;
mod dimensions;
mod history;
mod import;
mod indices;
mod recruitment;
mod replay;
mod report;
mod schedules;
mod selectivity;
mod settings;
mod unsupported;

pub use import::records_of;
pub use report::is_a_report;
pub use settings::{REPORT_FILES, Settings};
