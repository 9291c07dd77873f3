//! Divides the years into those that are fitted, those that are recorded but not fitted, and those that the
//! procedures manage.

use super::settings::Settings;
use super::source::Purpose;
use crate::data::Data;
use crate::management::Past;
use crate::problem::{Checked, Problem, Under};
use crate::simulation::Horizon;

pub struct Timeline {
    /// The data up to and including the conditioning year.
    pub data: Data,
    pub horizon: Horizon,
    pub past: Past,
}

impl Timeline {
    pub(super) fn new(settings: &Settings, all_data: &Data, purpose: Purpose) -> Checked<Self> {
        let (simulation, key) =
            (settings.simulation.clone().unwrap_or_default(), ["data", "conditioning_year"]);
        let conditioning = match (purpose, settings.data.conditioning_year) {
            (Purpose::Advice(year), _) => year,
            (_, Some(year)) if !all_data.years().contains(&year.0) => {
                return Err(Problem::new(
                    format!("{} is not a year of the catch", year.0),
                    "give a year that has a recorded catch, or remove `conditioning_year`",
                )
                .under(&key));
            }
            (_, year) => year.map(|year| year.0),
        };
        let data = all_data.through(conditioning.unwrap_or(all_data.next_year()));
        let mut horizon = simulation.horizon(data.next_year());
        let past = Past::new(
            all_data,
            horizon.years.start,
            simulation.agreed_tacs().under(&["simulation", "agreed_tacs"])?,
        );
        if purpose != Purpose::Study {
            horizon.years.end = horizon.years.end.max(all_data.next_year());
        } else if settings.procedures.is_empty() && !past.agreed.is_empty() {
            return Err(Problem::no_effect("agreed_tacs", "there is no procedure").at("simulation"));
        } else if !settings.procedures.is_empty() && past.first_decision >= horizon.years.end {
            let message = format!(
                "the projection ends before {}, the first year in which the procedures set a TAC",
                past.first_decision
            );
            return Err(Problem::new(message, "project more years").under(&["simulation", "years"]));
        } else {
            past.check().under(&["simulation", "agreed_tacs"])?;
        }
        Ok(Self { data, horizon, past })
    }
}
