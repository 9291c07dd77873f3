//! An age-structured stock, with any number of sexes, areas, seasons and fleets.

pub mod baranov;
mod biology;
mod controlled;
mod declared;
mod dynamics;
mod equilibrium;
mod estimated;
mod fishing;
mod fleet_settings;
mod forecast;
mod length_key;
mod observable;
mod parts;
mod schedule;
mod selected;
mod settings;
mod start;
mod stock;
mod structure;
mod variation;
mod year;

pub use biology::{AgeClass, Biology, mature_biomass};
pub use dynamics::{AgeDynamics, LifeCycle};
pub use equilibrium::Equilibrium;
pub use estimated::{EstimatedHistory, EstimatedSchedules, KnownFishing, KnownHistory, fully_selected_f};
pub use length_key::{LandedLengths, LengthKey};
pub use observable::AgeYear;
pub use schedule::{
    FleetSchedule, Movement, Schedules, SeasonSchedule, Spawner, SurveySchedule, YearSchedule,
};
pub use selected::Selected;
pub use settings::{AgeSettings, RecruitmentSettings};
pub(super) use start::equilibrium_f;
pub use stock::AgeStock;
pub(super) use stock::scale_abundance;
pub use structure::{Convention, Division, Fleet, Prediction, Structure};
