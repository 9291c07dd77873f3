//! Measured and aged fish by unit, and their sums for a model.

use super::ranges::Age;
use crate::math::Lanes;
use crate::units::Year;
use std::ops::RangeInclusive;

/// The cells of a model by age and length.
#[derive(Clone, Debug)]
pub struct Frame {
    pub ages: RangeInclusive<Age>,
    /// The lower edge of the first bin.
    pub shortest: f64,
    pub width: f64,
    pub bins: usize,
    /// Within the year.
    pub steps: usize,
}

impl Frame {
    pub fn age_count(&self) -> usize {
        (self.ages.end() + 1 - self.ages.start()) as usize
    }

    pub fn middle(&self, bin: usize) -> f64 {
        self.shortest + (bin as f64 + 0.5) * self.width
    }
}

/// The data of a model by age and length.
#[derive(Clone, Debug)]
pub struct Lengths {
    pub frame: Frame,
    /// The first is the fishery, and the others are surveys.
    pub fleets: Vec<String>,
    /// For each year, each step's share of its landings.
    pub seasons: Vec<Vec<f64>>,
    /// In order of occasion.
    pub tallies: Vec<Tally>,
}

/// When, and by whom, a sample was taken.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Eq, Ord, Hash)]
pub struct Occasion {
    pub year: Year,
    /// From 0.
    pub step: usize,
    pub fleet: usize,
}

/// The fish of one kind in one unit.
#[derive(Clone, Copy, Debug)]
pub struct Tally {
    pub occasion: Occasion,
    pub unit: usize,
    pub bin: usize,
    pub kind: Fish,
    pub count: f64,
}

#[derive(Clone, Copy, Debug)]
pub enum Fish {
    Measured,
    /// The age is counted from the first.
    Examined {
        age: Option<usize>,
        mature: Option<bool>,
    },
}

/// One occasion's counts, summed over units.
#[derive(Clone, Debug)]
pub struct Sample {
    pub occasion: Occasion,
    pub measured: Vec<Lanes>,
    /// By age, and then length.
    pub aged: Vec<Lanes>,
    /// The immature by length, and then the mature.
    pub staged: Vec<Lanes>,
}

impl Lengths {
    /// The samples, where each unit counts so many `times`.
    pub fn samples(&self, times: &dyn Fn(usize) -> Lanes) -> Vec<Sample> {
        let bins = self.frame.bins;
        let sum = |tallies: &[Tally]| {
            let [mut measured, mut aged, mut staged] =
                [1, self.frame.age_count(), 2].map(|rows| vec![Lanes::ZERO; rows * bins]);
            for &Tally { unit, bin, kind, count, .. } in tallies {
                let count = times(unit) * count;
                let Fish::Examined { age, mature } = kind else {
                    measured[bin] += count;
                    continue;
                };
                age.into_iter().for_each(|age| aged[age * bins + bin] += count);
                mature.into_iter().for_each(|mature| staged[usize::from(mature) * bins + bin] += count);
            }
            Sample { occasion: tallies[0].occasion, measured, aged, staged }
        };
        self.tallies.chunk_by(|a, b| a.occasion == b.occasion).map(sum).collect()
    }
}

impl Sample {
    /// The measured fish by age and length, through the age–length key. A length with no aged fish
    /// takes the key of the nearest one with any, the shorter first.
    pub fn keyed(&self) -> Vec<Lanes> {
        let (bins, mut keyed) = (self.measured.len(), vec![Lanes::ZERO; self.aged.len()]);
        let aged: Vec<Lanes> =
            (0..bins).map(|bin| self.aged.iter().skip(bin).step_by(bins).copied().sum()).collect();
        for bin in 0..bins {
            let (mut nearest, mut left): (Vec<usize>, _) = ((0..bins).collect(), self.measured[bin]);
            nearest.sort_by_key(|other| other.abs_diff(bin));
            for other in nearest {
                if !left.above(0.0).any() {
                    break;
                }
                let known = aged[other].above(0.0);
                for row in (0..keyed.len()).step_by(bins) {
                    keyed[row + bin] += known.select(left * self.aged[row + other] / aged[other], 0.0);
                }
                known.assign(&mut left, 0.0);
            }
        }
        keyed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_key_shares_out_each_length_and_borrows_where_it_is_empty() {
        let lanes = |values: &[f64]| values.iter().map(|&value| value.into()).collect();
        let sample = Sample {
            occasion: Occasion { year: 1, step: 0, fleet: 0 },
            measured: lanes(&[100.0, 40.0, 8.0]),
            aged: lanes(&[5.0, 1.0, 0.0, 0.0, 3.0, 0.0]),
            staged: Vec::new(),
        };
        assert_eq!(
            sample.keyed().into_iter().map(Lanes::first).collect::<Vec<_>>(),
            [100.0, 10.0, 2.0, 0.0, 30.0, 6.0]
        );
    }
}
