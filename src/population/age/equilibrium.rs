//! An age-structured stock in equilibrium at a constant fishing mortality.

use super::fishing::{Fished, Fishery};
use super::year::{WithinYear, YearModel};
use crate::math::{Buffer, Lanes, keep_lanes, vectorised};
use crate::population::per_recruit::{PerRecruit, PerRecruitModel};

pub struct Equilibrium<'a> {
    fishery: Fishery<'a>,
    mix: Buffer,
}

impl<'a> Equilibrium<'a> {
    pub fn new(year: YearModel<'a>) -> Self {
        let fishery = Fishery::open(year);
        Self { mix: fishery.mix_by_effort(), fishery }
    }

    /// Returns the matrix T of each class: the share of the fish that start the year in one area and end it alive
    /// in another. It is stored by the first area, and then by the cell at the end.
    fn transitions(&self, within: &mut WithinYear) -> Buffer {
        let year = self.fishery.year;
        let (cells, end) = (year.structure.cells(), within.mortality.len());
        let mut transitions = Buffer::zeros(year.structure.areas.len() * cells);
        for (area, column) in transitions.chunks_mut(cells).enumerate() {
            within.numbers[..cells].fill(Lanes::ZERO);
            within.numbers[year.structure.cells_in(0, area)].fill(Lanes::ONE);
            year.survive(within);
            column.copy_from_slice(&within.numbers[end..]);
        }
        transitions
    }

    /// Sets the numbers per recruit: N(a + 1) = T(a) N(a), where N is a vector by area. The plus group also keeps
    /// its own survivors, so it solves (I − T) N = the fish that reach it.
    fn set_survivorship(&self, within: &mut WithinYear) {
        let YearModel { structure, schedule, .. } = self.fishery.year;
        let (areas, ages, classes, cells) =
            (structure.areas.len(), structure.age_count(), structure.classes(), structure.cells());
        let (transitions, numbers) = (self.transitions(within), &mut within.numbers[..cells]);
        let (mut matrix, mut oldest) = (Buffer::zeros(areas * areas), Buffer::zeros(areas));
        vectorised(
            #[inline(always)]
            || {
                for (cohort, &share) in schedule.recruit_shares.iter().enumerate() {
                    numbers[cohort * ages] = share.into();
                }
                for morph in 0..structure.morphs {
                    let last = (morph + 1) * ages - 1;
                    for class in morph * ages..last {
                        for to in 0..areas {
                            let mut survivors = Lanes::ZERO;
                            for from in 0..areas {
                                keep_lanes();
                                survivors += transitions[from * cells + to * classes + class]
                                    * numbers[from * classes + class];
                            }
                            numbers[to * classes + class + 1] = survivors;
                        }
                    }
                    if structure.plus_group {
                        for (position, entry) in matrix.iter_mut().enumerate() {
                            let (to, from) = (position / areas, position % areas);
                            *entry = f64::from(u8::from(to == from))
                                - transitions[from * cells + to * classes + last];
                            oldest[to] = numbers[to * classes + last];
                        }
                        solve(&mut matrix, &mut oldest);
                        (0..areas).for_each(|area| numbers[area * classes + last] = oldest[area]);
                    }
                }
            },
        );
        self.fishery.year.survive(within);
    }

    /// Returns the course of a year in equilibrium at `f`, for one recruit a year.
    pub fn year_at(&self, f: Lanes) -> Fished {
        self.fishery
            .at_f(f, self.mix.clone(), self.fishery.year.start(&[]), |within| self.set_survivorship(within))
    }
}

/// Replaces `values` by the solution x of `matrix` x = `values`, by Gauss–Jordan elimination. I − T is diagonally
/// dominant by columns, so it needs no pivoting.
#[inline(always)]
fn solve(matrix: &mut [Lanes], values: &mut [Lanes]) {
    let size = values.len();
    for pivot in 0..size {
        for row in (0..size).filter(|&row| row != pivot) {
            let factor = matrix[row * size + pivot] / matrix[pivot * size + pivot];
            for column in pivot..size {
                let part = factor * matrix[pivot * size + column];
                matrix[row * size + column] -= part;
            }
            let part = factor * values[pivot];
            values[row] -= part;
        }
    }
    for (row, value) in values.iter_mut().enumerate() {
        *value /= matrix[row * size + row];
    }
}

impl PerRecruitModel for Equilibrium<'_> {
    fn per_recruit(&self, f: Lanes) -> PerRecruit {
        let (Fished { within, catch, .. }, year) = (self.year_at(f), self.fishery.year);
        let ssb = year.ssb(&within);
        PerRecruit {
            catch,
            ssb,
            biomass: if year.structure.spawns_later { year.biomass(&within) } else { ssb },
        }
    }
}
