//! What the model is fitted to, and what it expects of each.

use super::run::{Moment, Run};
use crate::data::{Age, AvailableData, Frame, Sample};
use crate::math::{Lanes, Mask, keep_lanes, vectorised};
use crate::units::Year;
use schemars::JsonSchema;
use serde::Deserialize;

/// What is made of a fleet's samples.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum View {
    /// The measured fish's shares by length.
    Lengths,
    /// The aged fish's shares by age and length.
    AgeLengths,
    /// The examined fish's shares by maturity and length.
    Maturity,
    /// The measured fish's shares by age, through the age-length key.
    Ages,
    /// Their mean length at each age, through the key.
    MeanLengths,
}

pub struct Composition {
    pub fleet: usize,
    pub view: View,
    /// The slot of its ln sigma.
    pub sigma: usize,
}

/// A survey's index of one length group, with the slots of its parameters.
pub struct GroupIndex {
    /// Its place in the data.
    pub place: usize,
    pub fleet: usize,
    pub step: usize,
    pub bins: [usize; 2],
    pub q: usize,
    pub power: usize,
    pub sigma: usize,
}

/// One sample's values of one composition.
pub struct Observed {
    pub moment: Moment,
    /// Its place among the model's compositions.
    pub composition: usize,
    pub values: Vec<Lanes>,
    /// The lanes in which each value counts.
    pub present: Vec<Mask>,
}

/// One cell of a composition, with its fit.
pub struct FittedShare {
    pub fleet: String,
    pub view: &'static str,
    pub year: Year,
    /// From 1.
    pub step: usize,
    pub age: Option<Age>,
    pub length: Option<f64>,
    pub mature: Option<bool>,
    pub observed: f64,
    pub expected: f64,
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

    /// How many rows of lengths its counts have: one, or one for each maturity or age.
    fn rows(self, frame: &Frame) -> usize {
        match self {
            Self::Lengths => 1,
            Self::Maturity => 2,
            _ => frame.age_count(),
        }
    }

    /// The age, length and maturity of one of its values.
    pub fn label(self, frame: &Frame, i: usize) -> (Option<Age>, Option<f64>, Option<bool>) {
        let (row, length) = (i / frame.bins, Some(frame.middle(i % frame.bins)));
        match self {
            Self::Lengths => (None, length, None),
            Self::AgeLengths => (Some(frame.ages.start() + row as Age), length, None),
            Self::Maturity => (None, length, Some(row == 1)),
            Self::Ages | Self::MeanLengths => (Some(frame.ages.start() + i as Age), None, None),
        }
    }

    /// Turns counts, in rows of lengths, into its values. They are 0 where there are no fish.
    #[inline(always)]
    fn summarise(self, frame: &Frame, counts: &mut Vec<Lanes>) {
        if matches!(self, Self::Ages | Self::MeanLengths) {
            let of_age = |row: &[Lanes]| {
                let (fish, length) = (
                    row.iter().copied().sum::<Lanes>(),
                    row.iter().enumerate().map(|(bin, &count)| count * frame.middle(bin)),
                );
                if self == Self::Ages { fish } else { length.sum::<Lanes>() / fish.max(1e-300) }
            };
            *counts = counts.chunks(frame.bins).map(of_age).collect();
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
            Self::Ages | Self::MeanLengths => sample.keyed(),
        };
        self.summarise(frame, &mut counts);
        counts
    }
}

impl Composition {
    /// Fills `values` with what the fleet would find in this stock.
    pub fn expect(&self, run: &Run, values: &mut Vec<Lanes>) {
        let (frame, suitability) = (run.life.frame(), &run.life.suitability[self.fleet]);
        let rows = self.view.rows(frame);
        values.clear();
        values.resize(rows * frame.bins, Lanes::ZERO);
        vectorised(
            #[inline(always)]
            || {
                for (stage, numbers) in run.numbers.chunks(frame.bins).enumerate() {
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

/// Every composition of every sample that has fish for it, in order of time.
pub fn observed(compositions: &[Composition], frame: &Frame, available: AvailableData) -> Vec<Observed> {
    let of_sample = |sample: &Sample, composition: usize| {
        let view = compositions[composition].view;
        let values = view.observed(frame, sample);
        let sampled = values.iter().fold(Mask::NONE, |sampled, value| sampled | value.above(0.0));
        let present = values
            .iter()
            .map(|value| if view == View::MeanLengths { value.above(0.0) } else { sampled })
            .collect();
        let moment = Moment { year: sample.occasion.year, step: sample.occasion.step };
        sampled.any().then_some(Observed { moment, composition, values, present })
    };
    let pairs =
        available.samples().iter().flat_map(|sample| (0..compositions.len()).map(move |i| (sample, i)));
    pairs
        .filter(|&(sample, i)| compositions[i].fleet == sample.occasion.fleet)
        .filter_map(|(sample, i)| of_sample(sample, i))
        .collect()
}

impl GroupIndex {
    /// The logarithm of the numbers that it follows.
    pub fn ln_numbers(&self, run: &Run) -> Lanes {
        run.life.index(self.fleet, self.bins, &run.numbers).max(1e-100).fast_ln()
    }

    pub fn ln_expected(&self, at: &[Lanes], ln_numbers: Lanes) -> Lanes {
        at[self.q] + at[self.power].fast_exp() * ln_numbers
    }
}
