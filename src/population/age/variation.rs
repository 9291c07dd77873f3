//! The biology and the selectivity of a projected year, resampled from an assessment's past years.

use super::estimated::{KnownFishing, fully_selected_f};
use super::schedule::YearSchedule;
use super::selected::Selected;
use super::stock::AgeStock;
use crate::math::{Buffer, Lanes};
use crate::population::fitted_errors::ResampledYears;

fn catch_weights(schedule: &YearSchedule) -> Buffer {
    let weight = |class: &Selected| class.dead.above(0.0).select(class.dead_weight / class.dead, 0.0);
    schedule.seasons[0].fleets[0].classes.iter().map(weight).collect()
}

impl AgeStock {
    /// Returns this year's schedule with each lane's biology and selectivity from its own past years. The stock must
    /// have one season and one fleet. A year whose biology is in the data keeps it, and a year without fishing gives
    /// the mean selectivity.
    pub(super) fn resampled_schedule(&self, years: &ResampledYears) -> YearSchedule {
        let (cycle, mut schedule) = (&self.dynamics.cycle, YearSchedule::clone(&self.schedule));
        let mean: Buffer = schedule.seasons[0].fleets[0].classes.iter().map(|class| class.dead).collect();
        let (mut selectivity, mut weights) = (mean.clone(), catch_weights(&schedule));
        for year in years.choices.clone() {
            if !cycle.has_own_schedule(self.year) {
                let (past, lanes) = (cycle.schedule(year), years.biology.equals(f64::from(year)));
                lanes.assign_all(&mut schedule.seasons[0].m, &past.seasons[0].m);
                lanes.assign_all(&mut schedule.seasons[0].weight, &past.seasons[0].weight);
                lanes.assign_all(&mut weights, &catch_weights(&past));
                for (spawner, past) in schedule.spawners.iter_mut().zip(&past.spawners) {
                    lanes.assign(&mut spawner.fecundity, past.fecundity);
                }
            }
            if let Some(KnownFishing::ByAge(f)) =
                self.history.as_ref().and_then(|history| history.fishing(year))
            {
                let full = fully_selected_f(&f, &mean);
                let pattern: Vec<Lanes> = f.iter().map(|&f| f / full).collect();
                (years.selectivity.equals(f64::from(year)) & full.above(1e-6))
                    .assign_all(&mut selectivity, &pattern);
            }
        }
        let selected = selectivity
            .iter()
            .zip(&weights)
            .map(|(&selectivity, &weight)| Selected::all_landed(selectivity, weight));
        schedule.seasons[0].fleets[0].classes = selected.collect();
        schedule
    }
}
