//! The likelihood components, which are compositions and indices, with their observed and expected values.

use super::model::{Composition, GroupIndex, TimeStep, View};
use super::state::ModelState;
use crate::data::{Age, AvailableData, Frame, Sample};
use crate::math::{Lanes, Mask, keep_lanes, vectorised};

/// The observed values of one composition in one sample.
pub struct Observed {
    pub time: TimeStep,
    /// The position of the composition in the model's list.
    pub composition: usize,
    pub values: Vec<Lanes>,
    /// For each value, the lanes in which it enters the likelihood.
    pub present: Vec<Mask>,
}

impl View {
    pub fn name(self) -> &'static str {
        match self {
            Self::Lengths => "lengths",
            Self::AgeLengths => "age-lengths",
            Self::Maturity => "maturity",
            Self::Ages => "ages",
            Self::MeanLengths => "mean-lengths",
        }
    }

    /// Returns the number of length distributions in the counts: one, or one for each maturity stage or age.
    fn rows(self, frame: &Frame) -> usize {
        match self {
            Self::Lengths => 1,
            Self::Maturity => 2,
            _ => frame.age_count(),
        }
    }

    /// Returns the age, length and maturity to which the composition's value `i` refers.
    pub fn label(self, frame: &Frame, i: usize) -> (Option<Age>, Option<f64>, Option<bool>) {
        let (row, length) = (i / frame.bins, Some(frame.middle(i % frame.bins)));
        match self {
            Self::Lengths => (None, length, None),
            Self::AgeLengths => (Some(frame.ages.start() + row as Age), length, None),
            Self::Maturity => (None, length, Some(row == 1)),
            Self::Ages | Self::MeanLengths => (Some(frame.ages.start() + i as Age), None, None),
        }
    }

    /// Converts rows of counts at length to proportions or mean lengths, which are 0 where there are no fish.
    #[inline(always)]
    fn summarise(self, frame: &Frame, counts: &mut Vec<Lanes>) {
        if matches!(self, Self::Ages | Self::MeanLengths) {
            let summarise_age = |row: &[Lanes]| {
                let (fish, length) = (
                    row.iter().copied().sum::<Lanes>(),
                    row.iter().enumerate().map(|(bin, &count)| count * frame.middle(bin)),
                );
                if self == Self::Ages { fish } else { length.sum::<Lanes>() / fish.max(1e-300) }
            };
            *counts = counts.chunks(frame.bins).map(summarise_age).collect();
        }
        if self != Self::MeanLengths {
            let mut total = Lanes::ZERO;
            for &count in counts.iter() {
                keep_lanes();
                total += count;
            }
            let inverse = 1.0 / total.max(1e-300);
            for count in counts {
                keep_lanes();
                *count *= inverse;
            }
        }
    }

    pub fn observed(self, frame: &Frame, sample: &Sample) -> Vec<Lanes> {
        let mut counts = match self {
            Self::Lengths => sample.measured.clone(),
            Self::AgeLengths => sample.aged.clone(),
            Self::Maturity => sample.staged.clone(),
            Self::Ages | Self::MeanLengths => sample.apply_age_length_key(),
        };
        self.summarise(frame, &mut counts);
        counts
    }
}

impl Composition {
    /// Fills `values` with the composition that the fleet is expected to sample from this stock.
    pub fn expect(&self, state: &ModelState, values: &mut Vec<Lanes>) {
        let (frame, suitability) = (state.dynamics.frame(), &state.dynamics.suitability[self.fleet]);
        let rows = self.view.rows(frame);
        values.clear();
        values.resize(rows * frame.bins, Lanes::ZERO);
        vectorised(
            #[inline(always)]
            || {
                for (stage, numbers) in state.numbers.chunks(frame.bins).enumerate() {
                    let row = if matches!(self.view, View::Lengths | View::Maturity) {
                        stage % rows
                    } else {
                        stage / 2
                    };
                    for ((value, &number), &share) in
                        values[row * frame.bins..].iter_mut().zip(numbers).zip(suitability)
                    {
                        keep_lanes();
                        *value += number * share;
                    }
                }
                self.view.summarise(frame, values);
            },
        );
    }
}

/// Returns the observed compositions in time order, omitting any for which a sample has no fish.
pub fn observed(compositions: &[Composition], frame: &Frame, available: AvailableData) -> Vec<Observed> {
    let of_sample = |sample: &Sample, composition: usize| {
        let view = compositions[composition].view;
        let values = view.observed(frame, sample);
        let sampled = values.iter().fold(Mask::NONE, |sampled, value| sampled | value.above(0.0));
        let present = values
            .iter()
            .map(|value| if view == View::MeanLengths { value.above(0.0) } else { sampled })
            .collect();
        let time = TimeStep { year: sample.occasion.year, step: sample.occasion.step };
        sampled.any().then_some(Observed { time, composition, values, present })
    };
    let pairs =
        available.samples().iter().flat_map(|sample| (0..compositions.len()).map(move |i| (sample, i)));
    pairs
        .filter(|&(sample, i)| compositions[i].fleet == sample.occasion.fleet)
        .filter_map(|(sample, i)| of_sample(sample, i))
        .collect()
}

impl GroupIndex {
    /// Returns ln N, where N is the numbers in the length group that are available to the survey.
    pub fn ln_numbers(&self, state: &ModelState) -> Lanes {
        state.dynamics.index(self.fleet, self.bins, &state.numbers).max(1e-100).fast_ln()
    }

    /// Returns the expected log index, ln I = ln q + b ln N, where b is the power.
    pub fn ln_expected(&self, at: &[Lanes], ln_numbers: Lanes) -> Lanes {
        at[self.q] + at[self.power].fast_exp() * ln_numbers
    }
}
