//! Mortality, movement, catch and spawning through the seasons of one year (Methot and Wetzel 2013).

use super::baranov::CatchEquation;
use super::schedule::{Movement, YearSchedule};
use super::selected::Selected;
use super::structure::{Convention, Structure};
use crate::math::buffer::pooled;
use crate::math::{Buffer, Lanes, keep_lanes, vectorised};
use std::ops::Range;

/// Under Pope's approximation, the fleets together take at most this share of a cell in one season.
const MAX_HARVEST_RATE: f64 = 0.99;

/// The equations of one year, at one value of the multiplier on natural mortality.
#[derive(Clone, Copy)]
pub struct YearModel<'a> {
    pub structure: &'a Structure,
    pub schedule: &'a YearSchedule,
    pub m_multiplier: &'a Lanes,
}

/// The mortality of one cell in one season. F and Z are annual rates.
#[derive(Clone, Copy, Default)]
pub struct Mortality {
    pub f: Lanes,
    pub z: Lanes,
    pub survival: Lanes,
    /// The catch for each unit of F, as a share of the numbers at the start of the season.
    pub catch_per_f: Lanes,
}

pooled!(Mortality);

/// The course of one year at given fishing rates.
#[derive(Clone)]
pub struct WithinYear {
    /// The F of each season and fleet, on fish of selectivity 1.
    pub rates: Buffer,
    /// The mortality of each season and cell.
    pub mortality: Buffer<Mortality>,
    /// The numbers in each cell at the start of each season, and then at the end of the year, before ageing.
    pub numbers: Buffer,
}

impl Mortality {
    /// Completes the mortality of a season of length d. With continuous fishing (Baranov 1918), Z = F + M, the
    /// survival is exp(−Z d), and the catch is F N (1 − exp(−Z d)) / Z. With Pope's (1972) approximation, the
    /// harvest rate is U = F d, the survival is exp(−M d) (1 − U), and the catch is U N exp(−M d / 2).
    #[inline(always)]
    fn complete(&mut self, equation: CatchEquation, m: Lanes, d: f64) {
        match equation {
            CatchEquation::Baranov => {
                self.z = (self.f + m).max(1e-100);
                let deaths = -(-self.z * d).fused_exp_m1();
                (self.survival, self.catch_per_f) = (1.0 - deaths, deaths / self.z);
            }
            CatchEquation::Pope => {
                let (midway, u) = ((-0.5 * d * m).exp(), self.f * d);
                self.survival = midway * midway * (1.0 - u.min(MAX_HARVEST_RATE));
                self.catch_per_f = d * midway * MAX_HARVEST_RATE / u.max(MAX_HARVEST_RATE);
                self.z = (-self.survival.ln() / d).max(1e-100);
            }
        }
    }

    /// Returns the derivatives of `survival` and of `catch_per_f` with respect to F.
    #[inline(always)]
    fn slopes(&self, equation: CatchEquation, d: f64) -> [Lanes; 2] {
        match equation {
            CatchEquation::Baranov => [-d * self.survival, (d * self.survival - self.catch_per_f) / self.z],
            CatchEquation::Pope => {
                let is_capped = (self.f * d).above(MAX_HARVEST_RATE);
                [
                    is_capped.select(0.0, -d * self.survival / (1.0 - self.f * d)),
                    is_capped.select(-self.catch_per_f / self.f, 0.0),
                ]
            }
        }
    }
}

impl YearModel<'_> {
    /// Returns a year that starts from `numbers`, and whose mortality is not yet set.
    pub fn start(self, numbers: &[Lanes]) -> WithinYear {
        let (seasons, cells) = (self.structure.seasons.len(), self.structure.cells());
        let mut within = vectorised(
            #[inline(always)]
            || WithinYear {
                rates: Buffer::zeros(seasons * self.structure.fleets.len()),
                mortality: Buffer::filled(Mortality::default(), seasons * cells),
                numbers: Buffer::zeros((seasons + 1) * cells),
            },
        );
        within.numbers[..numbers.len()].copy_from_slice(numbers);
        within
    }

    /// Calls `add` for each season, fleet and class of the fleet's area. It receives the position by season and
    /// fleet, the position by season and cell, and the fleet's selectivity.
    #[inline(always)]
    fn for_each_selected(self, mut add: impl FnMut(usize, usize, &Selected)) {
        let fleets = &self.structure.fleets;
        for (season, schedule) in self.schedule.seasons.iter().enumerate() {
            for (number, (fleet, selected)) in fleets.iter().zip(&schedule.fleets).enumerate() {
                for (cell, selected) in self.structure.cells_in(season, fleet.area).zip(&selected.classes) {
                    keep_lanes();
                    add(season * fleets.len() + number, cell, selected);
                }
            }
        }
    }

    /// Sets each cell's mortality from the fleets' rates: F = Σ rate × selectivity.
    pub fn fish(self, WithinYear { rates, mortality, .. }: &mut WithinYear) {
        vectorised(
            #[inline(always)]
            || {
                for cell in mortality.iter_mut() {
                    cell.f = Lanes::ZERO;
                }
                self.for_each_selected(
                    #[inline(always)]
                    |fleet, cell, selected| mortality[cell].f += rates[fleet] * selected.dead,
                );
            },
        );
        self.complete(mortality);
    }

    /// Sets each cell's mortality from its F in each season.
    pub fn fish_at(self, within: &mut WithinYear, f: impl Iterator<Item = Lanes>) {
        within.mortality.iter_mut().zip(f).for_each(|(cell, f)| cell.f = f);
        self.complete(&mut within.mortality);
    }

    fn complete(self, mortality: &mut [Mortality]) {
        let Structure { seasons, areas, equation, .. } = self.structure;
        vectorised(
            #[inline(always)]
            || {
                for (season, (schedule, &duration)) in self.schedule.seasons.iter().zip(seasons).enumerate() {
                    for area in 0..areas.len() {
                        for (cell, &m) in
                            mortality[self.structure.cells_in(season, area)].iter_mut().zip(&schedule.m)
                        {
                            cell.complete(*equation, m * *self.m_multiplier, duration);
                        }
                    }
                }
            },
        );
    }

    /// Fills in the numbers of every season from those at the start of the year.
    pub fn survive(self, WithinYear { mortality, numbers, .. }: &mut WithinYear) {
        let cells = self.structure.cells();
        for (season, schedule) in self.schedule.seasons.iter().enumerate() {
            let (start, end) = numbers[season * cells..][..2 * cells].split_at_mut(cells);
            vectorised(
                #[inline(always)]
                || {
                    for ((end, &start), cell) in end.iter_mut().zip(&*start).zip(&mortality[season * cells..])
                    {
                        keep_lanes();
                        *end = start * cell.survival;
                    }
                },
            );
            self.move_fish(&schedule.movements, end);
        }
    }

    fn move_fish(self, movements: &[Movement], numbers: &mut [Lanes]) {
        if movements.is_empty() {
            return;
        }
        let (before, classes) = (Buffer::copy_of(numbers), self.structure.classes());
        vectorised(
            #[inline(always)]
            || {
                for Movement { from, to, shares } in movements {
                    for (class, &share) in shares.iter().enumerate() {
                        keep_lanes();
                        let moving = before[from * classes + class] * share;
                        numbers[from * classes + class] -= moving;
                        numbers[to * classes + class] += moving;
                    }
                }
            },
        );
    }

    /// Returns the catch of each season and fleet for each unit of its F. `value` gives the selectivity, times the
    /// weight for a catch in biomass.
    #[inline(always)]
    pub fn catch_per_rate(self, within: &WithinYear, value: impl Fn(&Selected) -> Lanes) -> Buffer {
        let mut catch = Buffer::zeros(within.rates.len());
        vectorised(
            #[inline(always)]
            || {
                self.for_each_selected(
                    #[inline(always)]
                    |fleet, cell, selected| {
                        catch[fleet] +=
                            within.numbers[cell] * within.mortality[cell].catch_per_f * value(selected);
                    },
                )
            },
        );
        catch
    }

    /// Returns the dead catch in weight of each season and fleet, for each unit of its F.
    pub fn dead_catch_per_rate(self, within: &WithinYear) -> Buffer {
        self.catch_per_rate(
            within,
            #[inline(always)]
            |selected| selected.dead_weight,
        )
    }

    /// Returns the derivative of `dead_catch_per_rate` as the rates change in the given direction.
    pub fn catch_per_rate_slope(self, within: &WithinYear, direction: &[Lanes]) -> Buffer {
        let (structure, cells) = (self.structure, self.structure.cells());
        vectorised(
            #[inline(always)]
            || {
                // This buffer holds the derivative of each cell's F, and then that of its catch per unit of F.
                let mut by_cell = Buffer::zeros(within.mortality.len());
                let (mut numbers, mut slopes) = (Buffer::zeros(cells), Buffer::zeros(direction.len()));
                self.for_each_selected(
                    #[inline(always)]
                    |fleet, cell, selected| by_cell[cell] += direction[fleet] * selected.dead,
                );
                for (season, schedule) in self.schedule.seasons.iter().enumerate() {
                    for (number, cell) in numbers.iter_mut().zip(season * cells..) {
                        keep_lanes();
                        let (mortality, change) =
                            (&within.mortality[cell], within.numbers[cell] * by_cell[cell]);
                        let [survival, catch_per_f] =
                            mortality.slopes(structure.equation, structure.seasons[season]);
                        by_cell[cell] = *number * mortality.catch_per_f + change * catch_per_f;
                        *number = *number * mortality.survival + change * survival;
                    }
                    self.move_fish(&schedule.movements, &mut numbers);
                }
                self.for_each_selected(
                    #[inline(always)]
                    |fleet, cell, selected| slopes[fleet] += by_cell[cell] * selected.dead_weight,
                );
                slopes
            },
        )
    }

    /// Returns Σ N × fecundity.
    pub fn mature_biomass(self, numbers: &[Lanes]) -> Lanes {
        vectorised(
            #[inline(always)]
            || {
                let mut total = Lanes::ZERO;
                for area in 0..self.structure.areas.len() {
                    for (&number, spawner) in
                        numbers[self.structure.cells_in(0, area)].iter().zip(&self.schedule.spawners)
                    {
                        keep_lanes();
                        total += number * spawner.fecundity;
                    }
                }
                total
            },
        )
    }

    /// Returns the spawning biomass of an area, SSB = Σ N exp(−(p_F F + p_M M) d) × fecundity. N is the numbers at
    /// the start of the spawning season, and p_F and p_M are the shares of its mortality before spawning.
    pub fn ssb_in(self, within: &WithinYear, area: usize) -> Lanes {
        let season = self.structure.spawning_season;
        vectorised(
            #[inline(always)]
            || {
                let mut total = Lanes::ZERO;
                for (cell, spawner) in self.structure.cells_in(season, area).zip(&self.schedule.spawners) {
                    let (Mortality { f, z, .. }, p_f, p_m) =
                        (&within.mortality[cell], spawner.f_before_spawning, spawner.m_before_spawning);
                    let output = within.numbers[cell] * spawner.fecundity;
                    total += match p_f + p_m > 0.0 {
                        true => {
                            output * (-(p_m * *z + (p_f - p_m) * *f) * self.structure.seasons[season]).exp()
                        }
                        false => output,
                    };
                }
                total
            },
        )
    }

    pub fn ssb(self, within: &WithinYear) -> Lanes {
        (0..self.structure.areas.len()).map(|area| self.ssb_in(within, area)).sum()
    }

    /// Returns the `biomass` that the stock reports for this year.
    pub fn biomass(self, within: &WithinYear) -> Lanes {
        match self.structure.convention {
            Convention::Declared => self.mature_biomass(&within.numbers),
            Convention::Imported => self.ssb(within),
        }
    }

    /// Returns the unweighted mean of the annual F over some ages, counted from the first, in every area and morph.
    pub fn f_bar(self, within: &WithinYear, ages: Range<usize>) -> Lanes {
        let (cells, age_count) = (self.structure.cells(), self.structure.age_count());
        let chosen =
            within.mortality.iter().enumerate().filter(|(cell, _)| ages.contains(&(cell % age_count)));
        let total: Lanes =
            chosen.map(|(cell, mortality)| mortality.f * self.structure.seasons[cell / cells]).sum();
        total / (ages.len() * cells / age_count) as f64
    }

    /// Returns the `f` that the stock reports at these rates by season and fleet.
    pub fn f(self, rates: &[Lanes]) -> Lanes {
        let (structure, fleets) = (self.structure, self.structure.fleets.len());
        let in_its_season = |position: usize| rates[position] * structure.seasons[position / fleets];
        if structure.convention == Convention::Declared {
            return (0..rates.len()).map(in_its_season).sum();
        }
        let (totals, cells): (Buffer, _) = ((0..rates.len()).map(in_its_season).collect(), structure.cells());
        let mut annual = Buffer::zeros(cells);
        vectorised(
            #[inline(always)]
            || {
                self.for_each_selected(
                    #[inline(always)]
                    |fleet, cell, selected| annual[cell % cells] += totals[fleet] * selected.dead,
                )
            },
        );
        annual.iter().copied().fold(Lanes::ZERO, Lanes::max)
    }
}
