//! Which years are fitted, which are real but not fitted, and which are left to the procedures.

use super::Purpose;
use super::settings::Settings;
use crate::data::Data;
use crate::management::Past;
use crate::problem::{Checked, Problem, Under};
use crate::simulation::Horizon;

pub struct Timeline {
    /// Through the conditioning year.
    pub data: Data,
    pub horizon: Horizon,
    pub past: Past,
}

impl Timeline {
    pub(super) fn new(settings: &Settings, all: &Data, purpose: Purpose) -> Checked<Self> {
        let (simulation, key) =
            (settings.simulation.clone().unwrap_or_default(), ["data", "conditioning_year"]);
        let conditioning = match (purpose, settings.data.conditioning_year) {
            (Purpose::Advice(year), _) => year,
            (_, Some(year)) if !all.years().contains(&year.0) => {
                return Err(Problem::new(
                    format!("{} is not a year of the catch", year.0),
                    "give one that is, or remove this",
                )
                .under(&key));
            }
            (_, year) => year.map(|year| year.0),
        };
        let data = all.through(conditioning.unwrap_or(all.next_year()));
        let mut horizon = simulation.horizon(data.next_year());
        let past = Past::new(
            all,
            horizon.years.start,
            simulation.agreed_tacs().under(&["simulation", "agreed_tacs"])?,
        );
        if purpose != Purpose::Study {
            horizon.years.end = horizon.years.end.max(all.next_year());
        } else if settings.procedures.is_empty() && !past.agreed.is_empty() {
            return Err(Problem::no_effect("agreed_tacs", "there is no procedure").at("simulation"));
        } else if !settings.procedures.is_empty() && past.first_decision >= horizon.years.end {
            let message = format!(
                "the projection ends before {}, the first year that is left to the procedures",
                past.first_decision
            );
            return Err(Problem::new(message, "project more years").under(&["simulation", "years"]));
        } else {
            past.check().under(&["simulation", "agreed_tacs"])?;
        }
        Ok(Self { data, horizon, past })
    }
}
