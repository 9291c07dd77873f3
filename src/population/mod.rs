//! Population dynamics, shared by the operating models and the estimators.

pub mod age;
mod cap;
mod catchability;
pub mod continuous;
mod control;
pub mod depensation;
pub mod euler;
#[cfg(test)]
mod example;
mod fitted_errors;
mod harvest;
mod history;
pub mod length;
mod models;
mod per_recruit;
pub mod production;
mod productivity;
mod records;
pub mod recruitment;
mod reference_points;
mod settings;
mod stock;
pub mod stock_synthesis;
mod tables;
mod tabulated;

pub use cap::{Cap, CapSettings};
pub use catchability::{Catchability, Period, Trend};
pub use control::{Control, Controlled, Controls, Scope};
pub use fitted_errors::{BiomassErrors, CorrelatedErrors, FittedErrors, ResampledYears, YearVariation};
pub use harvest::{FleetYear, Harvest};
pub use history::{Population, RecordedYear};
pub use models::{Member, Model};
pub use per_recruit::{HIGHEST_RATE, MsyBasis, PerRecruitModel, ProxySettings, crash_warning};
pub use productivity::ProductivityChange;
pub use records::Records;
pub use reference_points::ReferencePoints;
pub use settings::PopulationSettings;
pub use stock::{Conditions, Stock, check_productivity_change, check_reference_points};
