//! Reads a scenario from TOML and turns it into a validated plan.

mod consistency;
pub mod corrections;
mod emit;
mod inputs;
mod layers;
mod loading;
mod memo;
mod origins;
mod overrides;
mod package;
mod packaging;
mod patterns;
mod plan;
mod schema;
mod settings;
mod source;
mod sweep;
mod sweep_settings;
mod timeline;
mod tuning;
mod validate;

pub use emit::inline;
pub use overrides::{dotted_key, parse_value};
pub use package::Package;
pub use packaging::SweptFile;
pub use plan::Plan;
pub use plan::Setup;
pub use schema::published_schema;
pub use settings::{Detail, Differences, Output};
pub use source::Scenario;
pub use sweep::{Case, Sweep};
pub use tuning::{Domain, TunedAxis, Tuning, TuningMethod};
