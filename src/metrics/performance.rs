//! The metrics of one procedure, on one operating model or on a weighted pool of them.

use super::definition::{Metric, Statistic};
use super::monte_carlo::WeightedMean;
use super::scores::{Scores, Sum};
use super::{Event, Measured};
use crate::math::{LANES, Lanes, weighted_quantile};

pub struct Performance<'a> {
    metrics: &'a [Metric],
    /// For each metric.
    evidence: Vec<Evidence>,
}

/// What a metric's value is found from.
#[derive(Default)]
struct Evidence {
    /// One mean, or one for each year where the statistic keeps the years apart.
    means: Vec<WeightedMean>,
    /// For a quantile, the values under each operating model.
    samples: Vec<Sample>,
}

struct Sample {
    weight: f64,
    /// The number of replicates in each chunk, and their values, one replicate after another.
    chunks: Vec<(usize, Vec<f64>)>,
}

/// How often an event happened, and out of how many chances.
#[derive(Clone, Copy, Default)]
pub struct Frequency {
    pub count: usize,
    pub out_of: usize,
}

/// The ratio of the totals to the counts, from each chunk's number of replicates and its sum.
fn ratio(chunks: impl Iterator<Item = (usize, Sum)>) -> Option<Measured> {
    let (mut totals, mut counts) = (Vec::new(), Vec::new());
    for (replicates, Sum { total, count }) in chunks {
        totals.extend(&total.0[..replicates.min(LANES)]);
        counts.extend(&count.0[..replicates.min(LANES)]);
    }
    Measured::ratio(&totals, &counts)
}

/// The frequency of each of `Event::ALL`, from the scores of every chunk.
pub fn frequencies(metrics: &[Metric], chunks: &[Scores]) -> [Frequency; Event::ALL.len()] {
    Event::ALL.map(|event| {
        let metric = metrics.iter().position(|metric| metric.name == event.metric());
        let sums = || {
            metric
                .into_iter()
                .flat_map(|metric| chunks.iter().map(move |chunk| &chunk.metrics[metric].sums[0]))
        };
        let whole = |sum: Lanes| sum.0.iter().sum::<f64>() as usize;
        Frequency {
            count: sums().map(|sum| whole(sum.total)).sum(),
            out_of: sums().map(|sum| whole(sum.count)).sum(),
        }
    })
}

impl<'a> Performance<'a> {
    /// An empty pool.
    pub fn pool(metrics: &'a [Metric]) -> Self {
        Self { metrics, evidence: metrics.iter().map(|_| Evidence::default()).collect() }
    }

    /// The performance on one operating model, from the scores of every chunk in order.
    pub fn of_model(metrics: &'a [Metric], mut chunks: Vec<Scores>) -> Self {
        let evidence = |(place, metric): (usize, &Metric)| {
            if metric.is_a_quantile() {
                let values =
                    |chunk: &mut Scores| (chunk.replicates, std::mem::take(&mut chunk.metrics[place].values));
                let sample = Sample { weight: 1.0, chunks: chunks.iter_mut().map(values).collect() };
                return Evidence { means: Vec::new(), samples: vec![sample] };
            }
            let mean = |year: usize| {
                let mut mean = WeightedMean::default();
                let sums = chunks.iter().map(|chunk| (chunk.replicates, chunk.metrics[place].sums[year]));
                ratio(sums).iter().for_each(|ratio| mean.add(1.0, ratio));
                mean
            };
            Evidence {
                means: (0..chunks[0].metrics[place].sums.len()).map(mean).collect(),
                samples: Vec::new(),
            }
        };
        Self { metrics, evidence: metrics.iter().enumerate().map(evidence).collect() }
    }

    /// Adds an operating model to a pool. The models must come in the same order in every run.
    pub fn include(&mut self, weight: f64, model: Self) {
        for (pooled, Evidence { means, samples }) in self.evidence.iter_mut().zip(model.evidence) {
            pooled.means.resize(means.len(), WeightedMean::default());
            for (pooled, mean) in pooled.means.iter_mut().zip(means) {
                mean.mean().iter().for_each(|mean| pooled.add(weight, mean));
            }
            pooled.samples.extend(samples.into_iter().map(|sample| Sample { weight, ..sample }));
        }
    }

    /// The value of each metric, and `None` where it has nothing to measure.
    pub fn measure(&self) -> Vec<Option<Measured>> {
        let measure = |(metric, evidence): (&Metric, &Evidence)| {
            let mut means = evidence.means.iter().filter_map(WeightedMean::mean);
            match metric.statistic {
                Statistic::Median | Statistic::Quantile => quantile(&evidence.samples, metric.probability),
                Statistic::PeakYear => means.max_by(|a, b| a.value.total_cmp(&b.value)),
                Statistic::RootMeanSquare => means.next().map(|square| {
                    let root = square.value.sqrt();
                    square.through(root, if root > 0.0 { 0.5 / root } else { 0.0 })
                }),
                _ => means.next(),
            }
        };
        self.metrics.iter().zip(&self.evidence).map(measure).collect()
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

/// The error of a quantile is that of the share of values below it, carried through the quantile
/// function (Woodruff 1952).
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
    let rise =
        weighted_quantile(&mixture, probability + margin) - weighted_quantile(&mixture, probability - margin);
    Some(share.through(value, if margin > 1e-12 { -rise / (2.0 * margin) } else { 0.0 }))
}
