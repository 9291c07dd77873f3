//! The expected value of each data series in a year of an age-structured stock.

use super::baranov::mean_survival;
use super::dynamics::AgeDynamics;
use super::length_key::share_below;
use super::schedule::{SurveySchedule, YearSchedule};
use super::structure::{IndexScope, Prediction};
use super::year::{WithinYear, YearModel};
use crate::data::{Age, Index, Measure, Part};
use crate::math::{Buffer, Lanes, keep_lanes, vectorised};
use crate::population::harvest::{FleetYear, Observable};
use std::sync::Arc;

/// A year that has been fished.
pub struct AgeYear {
    pub dynamics: Arc<AgeDynamics>,
    pub schedule: Arc<YearSchedule>,
    pub within: WithinYear,
    /// The relative effort of each fleet, which weights the selectivities in the exploitable biomass.
    pub mix: Buffer,
}

impl AgeYear {
    pub fn model(&self) -> YearModel<'_> {
        self.dynamics.cycle.model(&self.schedule)
    }

    /// Returns the catch, the landings and the effort of each fleet.
    pub fn fleets(&self) -> Vec<FleetYear> {
        let (model, rates) = (self.model(), &self.within.rates);
        let (dead, landed) = (
            model.dead_catch_per_rate(&self.within),
            model.catch_per_rate(&self.within, |selected| selected.landed_weight),
        );
        let count = model.structure.fleets.len();
        let fleet = |number: usize| {
            let total = |value: &dyn Fn(usize) -> Lanes| {
                (number..rates.len()).step_by(count).map(|position| rates[position] * value(position)).sum()
            };
            FleetYear {
                catch: total(&|position| dead[position]),
                landings: total(&|position| landed[position]),
                f: total(&|position| model.structure.seasons[position / count].into()),
            }
        };
        (0..count).map(fleet).collect()
    }

    /// Returns Σ N × `value` over the classes of an area, where N is the mean numbers in a window of a season. The
    /// window is in years from the season's start.
    #[inline(always)]
    fn sum_in(
        &self,
        season: usize,
        area: usize,
        window: [f64; 2],
        classes: impl Iterator<Item = (usize, Lanes)>,
    ) -> Lanes {
        let first = self.model().structure.cells_in(season, area).start;
        vectorised(
            #[inline(always)]
            || {
                let mut total = Lanes::ZERO;
                for (class, value) in classes {
                    keep_lanes();
                    total += self.within.numbers[first + class]
                        * mean_survival(self.within.mortality[first + class].z, window)
                        * value;
                }
                total
            },
        )
    }

    /// Returns the mean of `in_season` over a part of the year, summed over the areas of `scope`. `in_season`
    /// receives a season, an area and a window within that season.
    fn mean_over(
        &self,
        [start, end]: [f64; 2],
        scope: Option<&IndexScope>,
        in_season: &dyn Fn(usize, usize, [f64; 2]) -> Lanes,
    ) -> Lanes {
        let structure = self.model().structure;
        let areas = || {
            (0..structure.areas.len())
                .filter(|&area| scope.and_then(|scope| scope.area).is_none_or(|only| only == area))
        };
        let (mut total, mut opening) = (Lanes::ZERO, 0.0);
        for (season, &duration) in structure.seasons.iter().enumerate() {
            let window = [(start - opening).max(0.0), (end - opening).min(duration)];
            let sum = || areas().map(|area| in_season(season, area, window)).sum::<Lanes>();
            if end == start && (start < opening + duration || season + 1 == structure.seasons.len()) {
                return sum();
            }
            if window[1] > window[0] {
                total += sum() * ((window[1] - window[0]) / (end - start));
            }
            opening += duration;
        }
        total
    }

    fn biomass(&self, part: Part, index: &Index) -> Lanes {
        let model @ YearModel { structure, schedule, .. } = self.model();
        let scope = structure.index_scopes.iter().find(|scope| scope.name == index.name);
        let of_fleet = |season: usize, area: usize, window, fleet: usize| {
            let weight = match scope.and_then(|scope| scope.fleet) {
                Some(only) if only == fleet => Lanes::ONE,
                None if structure.fleets[fleet].area == area => self.mix[fleet],
                _ => return Lanes::ZERO,
            };
            let selected = schedule.seasons[season].fleets[fleet].classes.iter();
            weight
                * self.sum_in(season, area, window, selected.map(|selected| selected.dead_weight).enumerate())
        };
        let window = if part == Part::AtSpawning { [0.0; 2] } else { index.timing.window() };
        self.mean_over(window, scope, &|season, area, window| match part {
            Part::Exploitable => {
                (0..structure.fleets.len()).map(|fleet| of_fleet(season, area, window, fleet)).sum()
            }
            Part::Spawning => self.sum_in(
                season,
                area,
                window,
                schedule.spawners.iter().map(|spawner| spawner.fecundity).enumerate(),
            ),
            Part::AtSpawning => model.ssb_in(&self.within, area),
            Part::Total => {
                self.sum_in(season, area, window, schedule.seasons[season].weight.iter().copied().enumerate())
            }
        })
    }

    /// Returns the positions of one age in a list of classes or of cells.
    fn positions_of(&self, age: Age, length: usize) -> impl Iterator<Item = usize> + use<> {
        let structure = self.model().structure;
        ((age - structure.ages.start()) as usize..length).step_by(structure.age_count())
    }

    /// Returns the quantity that a fitted model predicts. Its stock has one season, one area and one fleet.
    fn predicted(&self, prediction: Prediction, age: Option<Age>) -> Lanes {
        let (model, within, schedule) = (self.model(), &self.within, &self.schedule.seasons[0]);
        let alive = |time: f64, values: &mut dyn Iterator<Item = (usize, Lanes)>| {
            self.sum_in(0, 0, [time; 2], values)
        };
        let (ages, selected) = (model.structure.age_count(), &schedule.fleets[0].classes);
        match prediction {
            Prediction::AtAge { time, pooled_from } => {
                let first = age.map_or(0, |age| age - model.structure.ages.start()) as usize;
                alive(
                    time,
                    &mut (first..if pooled_from == age { ages } else { first + 1 })
                        .map(|age| (age, Lanes::ONE)),
                )
            }
            Prediction::SpawningBiomass => model.ssb(within),
            Prediction::Catch => self.fleets()[0].catch,
            Prediction::SelectedBiomass => {
                alive(0.5, &mut selected.iter().map(|class| class.dead_weight).enumerate())
                    / selected.iter().map(|class| class.dead).sum::<Lanes>()
            }
            Prediction::Biomass { time } => alive(time, &mut schedule.weight.iter().copied().enumerate()),
            Prediction::Numbers { time } => alive(time, &mut (0..ages).map(|age| (age, Lanes::ONE))),
            Prediction::MeanF => {
                model.structure.f_ages.clone().map_or(Lanes::NAN, |ages| model.f_bar(within, ages))
            }
        }
    }

    fn survey(&self, name: &str) -> Option<&SurveySchedule> {
        self.schedule.surveys.as_ref()?.iter().find(|survey| survey.name == name)
    }
}

impl Observable for AgeYear {
    fn expected(&self, index: &Index) -> Lanes {
        let (WithinYear { mortality, numbers, .. }, structure) = (&self.within, self.model().structure);
        if let Some(&(_, prediction)) = structure.predictions.iter().find(|(name, _)| *name == index.name) {
            return self.predicted(prediction, index.age());
        }
        match (index.measure, self.survey(&index.name)) {
            (Measure::Biomass(_), Some(survey)) => self.sum_in(
                survey.season,
                survey.area,
                survey.window,
                survey.vulnerability.iter().map(|&value| value.into()).enumerate(),
            ),
            (Measure::Biomass(part), None) => self.biomass(part, index),
            (Measure::Numbers { age, window }, _) => {
                let scope = structure.index_scopes.iter().find(|scope| scope.name == index.name);
                self.mean_over(window, scope, &|season, area, window| {
                    self.sum_in(
                        season,
                        area,
                        window,
                        self.positions_of(age, structure.classes()).map(|class| (class, Lanes::ONE)),
                    )
                })
            }
            (Measure::Catch { age }, _) => self
                .positions_of(age, mortality.len())
                .map(|cell| numbers[cell] * mortality[cell].f * mortality[cell].catch_per_f)
                .sum(),
            _ => Lanes::NAN,
        }
    }

    fn landed_at_length(&self, fleet: Option<&str>, edges: &[f64]) -> Option<Vec<Lanes>> {
        let (structure, within) = (self.model().structure, &self.within);
        let chosen = |number: &usize| fleet.is_none_or(|name| *structure.fleets[*number].name == *name);
        let (mut total, fleets) =
            (vec![Lanes::ZERO; edges.len() - 1], (0..structure.fleets.len()).filter(chosen));
        fleets.clone().next()?;
        for (season, schedule) in self.schedule.seasons.iter().enumerate() {
            for number in fleets.clone() {
                let (selected, rate) =
                    (&schedule.fleets[number], within.rates[season * structure.fleets.len() + number]);
                let cells = structure.cells_in(season, structure.fleets[number].area).zip(&selected.classes);
                let landed: Buffer = cells
                    .map(|(cell, selected)| {
                        rate * selected.landed * within.numbers[cell] * within.mortality[cell].catch_per_f
                    })
                    .collect();
                let lengths = selected.lengths.as_ref()?;
                for (bin, numbers) in lengths.key.bins().zip(lengths.by_bin(&landed)) {
                    let undersized = share_below(lengths.minimum, bin);
                    let legal_below = |length: f64| {
                        (share_below(length.into(), bin) - undersized).max(0.0)
                            / (1.0 - undersized).max(1e-100)
                    };
                    for (total, class) in total
                        .iter_mut()
                        .zip(edges.windows(2))
                        .filter(|(_, class)| class[0] < bin[1] && class[1] > bin[0])
                    {
                        *total += numbers * (legal_below(class[1]) - legal_below(class[0]));
                    }
                }
            }
        }
        Some(total)
    }
}
