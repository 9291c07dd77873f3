//! An age-structured stock.

pub mod baranov;
mod biology;
mod cohorts;
mod declared;
mod dynamics;
mod equilibrium;
mod fishing;
mod fleet_settings;
mod length_key;
mod parts;
mod schedule;
mod settings;
mod start;
mod stock;
mod structure;
mod year;

pub use biology::{AgeClass, Biology, mature_biomass};
pub use dynamics::{AgeDynamics, Fishery};
pub use equilibrium::Equilibrium;
pub use settings::{AgeSettings, RecruitmentSettings};
pub(super) use start::equilibrium_f;
pub(super) use stock::scale_abundance;
pub use stock::{AgeStock, EstimatedHistory, fully_selected_f};
