//! Limits on metrics and estimates: checks, which can fail a run, and objectives, which judge procedures.

mod bounds;
mod check;
mod measurement;
mod objective;
mod settings;
mod stored;

pub use bounds::Bounds;
pub use check::Check;
pub use measurement::{Case, ValueKind};
pub use objective::{Objective, ObjectiveSettings};
pub use settings::{CheckSettings, DeclaredNames};
