//! The metrics of one procedure, on one operating model or on a weighted pool of them.

use super::definition::{Metric, Statistic};
use super::monte_carlo::{Measured, WeightedMean};
use super::scores::{Scores, Sum};
use super::standard::Event;
use crate::math::{LANES, Lanes, weighted_quantile};

pub struct Performance<'a> {
    metrics: &'a [Metric],
    /// One accumulator for each metric.
    accumulators: Vec<Accumulator>,
}

/// The data from which a metric's value is computed.
#[derive(Default)]
struct Accumulator {
    /// One mean, or one for each year if the statistic treats the years separately.
    means: Vec<WeightedMean>,
    /// For a quantile, the values under each operating model.
    samples: Vec<Sample>,
}

struct Sample {
    weight: f64,
    /// The number of replicates in each chunk, and their values, one replicate after another.
    chunks: Vec<(usize, Vec<f64>)>,
}

/// The number of times that an event happened, and the number of times that it could have.
#[derive(Clone, Copy, Default)]
pub struct Frequency {
    pub count: usize,
    pub out_of: usize,
}

/// Returns the ratio of the totals to the counts. Each item is a chunk's number of replicates and its sum.
fn ratio(chunks: impl Iterator<Item = (usize, Sum)>) -> Option<Measured> {
    let (mut totals, mut counts) = (Vec::new(), Vec::new());
    for (replicates, Sum { total, count }) in chunks {
        totals.extend(&total.0[..replicates.min(LANES)]);
        counts.extend(&count.0[..replicates.min(LANES)]);
    }
    Measured::ratio(&totals, &counts)
}

/// Returns the frequency of each event in `Event::ALL`, from the scores of every chunk.
pub fn frequencies(metrics: &[Metric], chunks: &[Scores]) -> [Frequency; Event::ALL.len()] {
    Event::ALL.map(|event| {
        let metric = metrics.iter().position(|metric| metric.name == event.metric());
        let sums = || {
            metric
                .into_iter()
                .flat_map(|metric| chunks.iter().map(move |chunk| &chunk.metrics[metric].sums[0]))
        };
        let total_of = |sum: Lanes| sum.0.iter().sum::<f64>() as usize;
        Frequency {
            count: sums().map(|sum| total_of(sum.total)).sum(),
            out_of: sums().map(|sum| total_of(sum.count)).sum(),
        }
    })
}

impl<'a> Performance<'a> {
    /// Returns an empty pool.
    pub fn pool(metrics: &'a [Metric]) -> Self {
        Self { metrics, accumulators: metrics.iter().map(|_| Accumulator::default()).collect() }
    }

    /// Returns the performance on one operating model, from the scores of every chunk in order.
    pub fn of_model(metrics: &'a [Metric], mut chunks: Vec<Scores>) -> Self {
        let accumulator = |(index, metric): (usize, &Metric)| {
            if metric.is_a_quantile() {
                let values =
                    |chunk: &mut Scores| (chunk.replicates, std::mem::take(&mut chunk.metrics[index].values));
                let sample = Sample { weight: 1.0, chunks: chunks.iter_mut().map(values).collect() };
                return Accumulator { means: Vec::new(), samples: vec![sample] };
            }
            let mean = |year: usize| {
                let mut mean = WeightedMean::default();
                let sums = chunks.iter().map(|chunk| (chunk.replicates, chunk.metrics[index].sums[year]));
                ratio(sums).iter().for_each(|ratio| mean.add(1.0, ratio));
                mean
            };
            Accumulator {
                means: (0..chunks[0].metrics[index].sums.len()).map(mean).collect(),
                samples: Vec::new(),
            }
        };
        Self { metrics, accumulators: metrics.iter().enumerate().map(accumulator).collect() }
    }

    /// Adds an operating model to a pool. The models must come in the same order in every run.
    pub fn include(&mut self, weight: f64, model: Self) {
        for (pooled, Accumulator { means, samples }) in self.accumulators.iter_mut().zip(model.accumulators) {
            pooled.means.resize(means.len(), WeightedMean::default());
            for (pooled, mean) in pooled.means.iter_mut().zip(means) {
                mean.mean().iter().for_each(|mean| pooled.add(weight, mean));
            }
            pooled.samples.extend(samples.into_iter().map(|sample| Sample { weight, ..sample }));
        }
    }

    /// Returns the value of each metric, or `None` for a metric that had nothing to measure.
    pub fn measure(&self) -> Vec<Option<Measured>> {
        let measure = |(metric, accumulator): (&Metric, &Accumulator)| {
            let mut means = accumulator.means.iter().filter_map(WeightedMean::mean);
            match metric.statistic {
                Statistic::Median | Statistic::Quantile => quantile(&accumulator.samples, metric.probability),
                Statistic::PeakYear => means.max_by(|a, b| a.value.total_cmp(&b.value)),
                Statistic::RootMeanSquare => means.next().map(|square| {
                    let root = square.value.sqrt();
                    square.transformed(root, if root > 0.0 { 0.5 / root } else { 0.0 })
                }),
                _ => means.next(),
            }
        };
        self.metrics.iter().zip(&self.accumulators).map(measure).collect()
    }
}

impl Sample {
    fn sorted(&self) -> Vec<f64> {
        let all = self.chunks.iter().flat_map(|(_, values)| values);
        let mut values: Vec<f64> = all.copied().filter(|value| !value.is_nan()).collect();
        values.sort_unstable_by(f64::total_cmp);
        values
    }

    fn share_at_or_below(&self, limit: f64) -> Option<Measured> {
        ratio(self.chunks.iter().map(|(replicates, all)| {
            let mut sum = Sum::default();
            for (replicate, values) in all.chunks(all.len() / replicates).enumerate() {
                sum.total.0[replicate % LANES] +=
                    values.iter().filter(|&&value| value <= limit).count() as f64;
                sum.count.0[replicate % LANES] +=
                    values.iter().filter(|value| !value.is_nan()).count() as f64;
            }
            (*replicates, sum)
        }))
    }
}

/// Returns a quantile of the pooled samples. Its standard error follows Woodruff (1952): the standard error
/// of the share of values at or below the quantile, multiplied by the slope of the quantile function.
fn quantile(samples: &[Sample], probability: f64) -> Option<Measured> {
    let sorted: Vec<Vec<f64>> = samples.iter().map(Sample::sorted).collect();
    let weighted = samples.iter().zip(&sorted).map(|(sample, values)| (sample.weight, &values[..]));
    let mixture: Vec<(f64, &[f64])> = weighted.filter(|(_, values)| !values.is_empty()).collect();
    let (value, mut share) = (weighted_quantile(&mixture, probability), WeightedMean::default());
    for sample in samples {
        sample.share_at_or_below(value).iter().for_each(|below| share.add(sample.weight, below));
    }
    let share = share.mean()?;
    let margin = 2.0 * share.standard_error().unwrap_or(0.0);
    let quantile_range =
        weighted_quantile(&mixture, probability + margin) - weighted_quantile(&mixture, probability - margin);
    Some(share.transformed(value, if margin > 1e-12 { -quantile_range / (2.0 * margin) } else { 0.0 }))
}
