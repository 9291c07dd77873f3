//! The effect of allocations, effort limits, minimum lengths and closures on an age-structured fishery.

use super::fishing::{Fished, Fishery, FleetLimit};
use super::schedule::YearSchedule;
use super::structure::{Fleet, Structure};
use super::year::YearModel;
use crate::math::Lanes;
use crate::population::control::{Control, Controlled, Scope};
use crate::problem::{Checked, Problem};

fn covers(scope: &Scope, structure: &Structure, fleet: &Fleet) -> bool {
    scope.fleet.as_ref().is_none_or(|name| *name == fleet.name)
        && scope.area.as_ref().is_none_or(|name| *name == structure.areas[fleet.area])
}

/// Returns the controls of one kind that apply to a fleet.
fn of_fleet<'a>(
    controls: &'a [Control],
    quantity: Controlled,
    structure: &'a Structure,
    fleet: &'a Fleet,
) -> impl Iterator<Item = &'a Control> {
    controls
        .iter()
        .filter(move |control| control.quantity == quantity && covers(&control.scope, structure, fleet))
}

/// Returns an error if the control names something that the stock lacks.
pub fn check(control: &Control, YearModel { structure, schedule, .. }: YearModel) -> Checked<()> {
    let (Scope { fleet, area, season }, names) =
        (&control.scope, structure.fleets.iter().map(|fleet| &fleet.name));
    if let Some(name) = fleet.as_ref().filter(|name| !names.clone().any(|known| known == *name)) {
        return Err(Problem::unknown("fleet", name, names));
    }
    if let Some(name) = area.as_ref().filter(|name| !structure.areas.contains(name)) {
        return Err(Problem::unknown("area", name, &structure.areas));
    }
    if let Some(season) = season.filter(|&season| season > structure.seasons.len()) {
        return Err(Problem::new(
            format!("there is no season {season}"),
            format!("give a season from 1 to {}", structure.seasons.len()),
        ));
    }
    let fleets = structure.fleets.iter().zip(&schedule.seasons[0].fleets);
    let covered: Vec<_> = fleets.filter(|(fleet, _)| covers(&control.scope, structure, fleet)).collect();
    if covered.is_empty() {
        return Err(Problem::new(
            "no such fleet fishes in that area",
            "name a fleet, or an area in which a fleet fishes",
        ));
    }
    for (fleet, selected) in covered.into_iter().filter(|_| control.quantity == Controlled::MinimumLength) {
        if selected.lengths.is_none() {
            return Err(Problem::new(
                "it has no lengths at age",
                "give an age-structured operating model a `length_at_age`, or import a report that has an age-length key and does not use empirical weights",
            ));
        }
        let longest = selected
            .lengths
            .iter()
            .flat_map(|lengths| lengths.key.bins())
            .map(|[lower, _]| lower)
            .fold(0.0, f64::max);
        if control.value.first() > longest {
            return Err(Problem::new(
                format!("its longest fish measure about {}", crate::units::rounded(longest, 3)),
                "give the minimum length in the unit of the model's lengths",
            ));
        }
        if fleet.discard_mortality.is_none() {
            return Err(Problem::new(
                format!("it does not say how many of the fish that `{}` releases die", fleet.name),
                "give the operating model a `discard_mortality` from 0 to 1",
            ));
        }
    }
    Ok(())
}

/// Returns the schedule under the minimum lengths, or `None` if there are none.
pub fn with_minimum_lengths(
    YearModel { structure, schedule, .. }: YearModel,
    controls: &[Control],
) -> Option<YearSchedule> {
    controls.iter().find(|control| control.quantity == Controlled::MinimumLength)?;
    let mut schedule = schedule.clone();
    for (season, schedule) in (1..).zip(&mut schedule.seasons) {
        for (fleet, selected) in structure.fleets.iter().zip(&mut schedule.fleets) {
            let in_force = of_fleet(controls, Controlled::MinimumLength, structure, fleet)
                .filter(|control| control.scope.has_season(season));
            if let Some(minimum) = in_force.map(|control| control.value).reduce(Lanes::max)
                && let Some((lengths, mortality)) = selected.lengths.as_mut().zip(fleet.discard_mortality)
            {
                lengths.release_below(minimum, mortality, &mut selected.classes);
            }
        }
    }
    Some(schedule)
}

/// A year's controls, with the state that they refer to.
pub struct Regulations<'a> {
    /// The TAC, which is infinite if there is none.
    pub tac: Lanes,
    pub controls: &'a [Control],
    /// The effort of each fleet in the last recorded year.
    pub recorded_efforts: &'a [Lanes],
}

impl Regulations<'_> {
    pub fn fish(&self, year: YearModel, cap: f64, numbers: &[Lanes]) -> Fished {
        let mut fishery = Fishery::open(year);
        if self.controls.iter().all(Control::limits_total_catch) {
            return fishery.take(self.tac, &[], cap, numbers);
        }
        let (structure, fleets) = (year.structure, &year.structure.fleets);
        for (position, rate) in fishery.pattern.iter_mut().enumerate() {
            let closures =
                of_fleet(self.controls, Controlled::Closed, structure, &fleets[position % fleets.len()]);
            closures
                .filter(|control| control.scope.has_season(position / fleets.len() + 1))
                .for_each(|closed| *rate *= 1.0 - closed.value);
        }
        let share = |fleet| {
            of_fleet(self.controls, Controlled::Share, structure, fleet)
                .next()
                .map_or(Lanes::NAN, |share| share.value)
        };
        let allocated: Lanes = fleets.iter().map(|fleet| Lanes::ZERO.max(share(fleet))).sum();
        let has_tac = self.tac.is_finite();
        let limit = |(number, fleet)| {
            let efforts =
                of_fleet(self.controls, Controlled::Effort, structure, fleet).map(|control| control.value);
            let relative = efforts.fold(Lanes::splat(f64::INFINITY), Lanes::min);
            // Without a TAC, a fleet that has no limit keeps its recorded effort.
            let relative = (has_tac | relative.is_finite()).select(relative, 1.0);
            let recorded = self.recorded_efforts.get(number).copied().unwrap_or(Lanes::ZERO);
            FleetLimit {
                quota: has_tac.select(self.tac * share(fleet) / allocated.max(1.0), f64::MAX),
                effort: relative.is_finite().select(relative * recorded, f64::INFINITY),
            }
        };
        let limits: Vec<FleetLimit> = fleets.iter().enumerate().map(limit).collect();
        fishery.take(has_tac.select(self.tac * (1.0 - allocated).max(0.0), 0.0), &limits, cap, numbers)
    }
}
