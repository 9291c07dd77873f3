//! Length, age and maturity samples by sampling unit, and their totals over units.

use super::ranges::Age;
use crate::math::Lanes;
use crate::units::Year;
use std::ops::RangeInclusive;

/// The ages, length bins and time steps of an age–length model.
#[derive(Clone, Debug)]
pub struct Frame {
    pub ages: RangeInclusive<Age>,
    /// The lower edge of the first bin.
    pub shortest: f64,
    pub width: f64,
    pub bins: usize,
    /// The number of time steps in a year.
    pub steps: usize,
}

impl Frame {
    pub fn age_count(&self) -> usize {
        (self.ages.end() + 1 - self.ages.start()) as usize
    }

    /// Returns the length at the midpoint of a bin.
    pub fn middle(&self, bin: usize) -> f64 {
        self.shortest + (bin as f64 + 0.5) * self.width
    }
}

/// The data of an age–length model.
#[derive(Clone, Debug)]
pub struct Lengths {
    pub frame: Frame,
    /// The fleet names: the fishery first, then the surveys.
    pub fleets: Vec<String>,
    /// The share of each year's landings that is taken in each time step.
    pub seasons: Vec<Vec<f64>>,
    /// The sampled counts, sorted by occasion.
    pub tallies: Vec<Tally>,
}

/// The year, time step and fleet of a sample.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Eq, Ord, Hash)]
pub struct Occasion {
    pub year: Year,
    /// The time step within the year, counted from 0.
    pub step: usize,
    pub fleet: usize,
}

/// The number of fish of one kind in one length bin, from one sampling unit on one occasion.
#[derive(Clone, Copy, Debug)]
pub struct Tally {
    pub occasion: Occasion,
    pub unit: usize,
    pub bin: usize,
    pub kind: Fish,
    pub count: f64,
}

/// What was recorded about a sampled fish.
#[derive(Clone, Copy, Debug)]
pub enum Fish {
    /// Only the length was recorded.
    Measured,
    /// The fish was also examined for age or maturity. `age` is an offset from the model's first age.
    Examined { age: Option<usize>, mature: Option<bool> },
}

/// One occasion's counts, summed over units.
#[derive(Clone, Debug)]
pub struct Sample {
    pub occasion: Occasion,
    /// The length frequencies.
    pub measured: Vec<Lanes>,
    /// The counts of aged fish, at index `age * bins + bin`.
    pub aged: Vec<Lanes>,
    /// The counts of immature fish by length bin, followed by the counts of mature fish.
    pub staged: Vec<Lanes>,
    /// The share of the year's landings in each time step, if the year is simulated. It is empty in a recorded year.
    pub landings_shares: Vec<Lanes>,
}

impl Lengths {
    /// Returns one sample per occasion, counting each sampling unit `multiplicity(unit)` times.
    pub fn samples(&self, multiplicity: &dyn Fn(usize) -> Lanes) -> Vec<Sample> {
        let bins = self.frame.bins;
        let sum = |tallies: &[Tally]| {
            let [mut measured, mut aged, mut staged] =
                [1, self.frame.age_count(), 2].map(|rows| vec![Lanes::ZERO; rows * bins]);
            for &Tally { unit, bin, kind, count, .. } in tallies {
                let count = multiplicity(unit) * count;
                let Fish::Examined { age, mature } = kind else {
                    measured[bin] += count;
                    continue;
                };
                age.into_iter().for_each(|age| aged[age * bins + bin] += count);
                mature.into_iter().for_each(|mature| staged[usize::from(mature) * bins + bin] += count);
            }
            Sample { occasion: tallies[0].occasion, measured, aged, staged, landings_shares: Vec::new() }
        };
        self.tallies.chunk_by(|a, b| a.occasion == b.occasion).map(sum).collect()
    }
}

impl Sample {
    /// Returns the measured fish by age and length, using the forward age–length key (Fridriksson 1934): N(a,
    /// l) = N(l) n(a, l) / Σₐ n(a, l), where N counts measured fish and n counts aged fish.
    ///
    /// A length bin with no aged fish uses the key of the nearest bin that has some. The shorter bin wins a
    /// tie.
    pub fn apply_age_length_key(&self) -> Vec<Lanes> {
        let (bins, mut at_age_and_length) = (self.measured.len(), vec![Lanes::ZERO; self.aged.len()]);
        let aged: Vec<Lanes> =
            (0..bins).map(|bin| self.aged.iter().skip(bin).step_by(bins).copied().sum()).collect();
        for bin in 0..bins {
            let (mut nearest, mut unassigned): (Vec<usize>, _) = ((0..bins).collect(), self.measured[bin]);
            nearest.sort_by_key(|other| other.abs_diff(bin));
            for other in nearest {
                if !unassigned.above(0.0).any() {
                    break;
                }
                let has_aged_fish = aged[other].above(0.0);
                for row in (0..at_age_and_length.len()).step_by(bins) {
                    at_age_and_length[row + bin] +=
                        has_aged_fish.select(unassigned * self.aged[row + other] / aged[other], 0.0);
                }
                has_aged_fish.assign(&mut unassigned, 0.0);
            }
        }
        at_age_and_length
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_key_shares_out_each_length_and_borrows_where_it_is_empty() {
        let lanes = |values: &[f64]| values.iter().map(|&value| value.into()).collect();
        let sample = Sample {
            landings_shares: Vec::new(),
            occasion: Occasion { year: 1, step: 0, fleet: 0 },
            measured: lanes(&[100.0, 40.0, 8.0]),
            aged: lanes(&[5.0, 1.0, 0.0, 0.0, 3.0, 0.0]),
            staged: Vec::new(),
        };
        assert_eq!(
            sample.apply_age_length_key().into_iter().map(Lanes::first).collect::<Vec<_>>(),
            [100.0, 10.0, 2.0, 0.0, 30.0, 6.0]
        );
    }
}
