//! The logarithm of the biomass that an index measures. All the indices with one timing share it.

use super::path::{BIOMASS, Path};
use crate::data::{Timing, Values};
use crate::math::{Scratch, keep_lanes, vectorised};
use crate::units::Year;
use std::f64::consts::LN_2;
use std::ops::RangeInclusive;

pub struct LogBiomass {
    pub timing: Timing,
    pub years: RangeInclusive<Year>,
    /// For each year, ln B + `OFFSET` and then the derivatives of ln B, in the order of a `State`.
    pub states: Scratch,
}

impl LogBiomass {
    /// The mean of two biomasses is left as their sum, which saves a multiplication.
    pub const OFFSET: f64 = LN_2;

    /// Returns a `LogBiomass` for each timing among the series, with room for all their years.
    pub fn for_each_timing<'a>(series: impl Iterator<Item = Values<'a>>, width: usize) -> Vec<Self> {
        let mut all: Vec<Self> = Vec::new();
        for Values { timing, years, .. } in series {
            let (Some(&first), Some(&last)) = (years.first(), years.last()) else { continue };
            match all.iter_mut().find(|known| known.timing == timing) {
                Some(Self { years, .. }) => *years = first.min(*years.start())..=last.max(*years.end()),
                None => all.push(Self { timing, years: first..=last, states: Scratch::default() }),
            }
        }
        for Self { years, states, .. } in &mut all {
            *states = Scratch::new(years.clone().count() * width);
        }
        all
    }

    /// Computes the logarithms along this trajectory. They are meaningless in a lane whose biomass is not positive.
    pub fn update(&mut self, path: &Path) {
        match path.width {
            3 => self.update_as::<3>(path),
            4 => self.update_as::<4>(path),
            _ => self.update_as::<5>(path),
        }
    }

    fn update_as<const W: usize>(&mut self, path: &Path) {
        let [first, last] =
            [self.years.start(), self.years.end()].map(|year| (year - path.first_year) as usize);
        let [before, after] =
            path.states_at(self.timing).map(|states| &states.as_chunks::<W>().0[first..=last]);
        let states = self.states.as_chunks_mut::<W>().0;
        vectorised(
            #[inline(always)]
            move || {
                for ((state, before), after) in states.iter_mut().zip(before).zip(after) {
                    keep_lanes();
                    let biomass = before[BIOMASS] + after[BIOMASS];
                    let inverse = 1.0 / biomass;
                    state[BIOMASS] = biomass.fused_ln_of_positive();
                    for j in 1..W {
                        state[j] = (before[j] + after[j]) * inverse;
                    }
                }
            },
        );
    }
}
