//! The metrics of every operating model and procedure, gathered batch by batch.

use super::definition::{Metric, Statistic};
use super::{Event, Measured, Pool};
use crate::math::{Batch, LANES, Lanes, vectorised, weighted_quantile};
use crate::simulation::{BatchRecord, YearRecord};

/// Replicates beyond this number share groups, so that memory does not grow with them.
const GROUPS: usize = 256 * LANES;

/// A sum of values, and how many there were.
#[derive(Clone, Copy, Default)]
struct Sum {
    total: Lanes,
    count: Lanes,
}

impl Sum {
    #[inline(always)]
    fn of(value: Lanes) -> Self {
        let present = value.is_finite();
        Self { total: present.select(value, 0.0), count: present.count() }
    }

    #[inline(always)]
    fn add(&mut self, other: Self) {
        self.total += other.total;
        self.count += other.count;
    }
}

/// One batch's part of every metric, by operating model, procedure and metric.
pub struct Scores {
    batch: Batch,
    sums: Vec<Vec<Sum>>,
}

impl Scores {
    pub fn new(metrics: &[Metric], record: &BatchRecord) -> Self {
        let futures = record.models.iter().flat_map(|model| &model.futures);
        Self {
            batch: record.batch,
            sums: futures.flat_map(|future| metrics.iter().map(|metric| score(metric, future))).collect(),
        }
    }
}

/// One sum over the window, or one for each of its years where the statistic needs them apart.
fn score(metric: &Metric, future: &[YearRecord]) -> Vec<Sum> {
    use Statistic::*;
    let first = future[0].stock.year;
    let window = &future[(metric.years.start() - first) as usize..=(metric.years.end() - first) as usize];
    vectorised(
        #[inline(always)]
        || {
            let (mut sum, mut apart) = (Sum::default(), Vec::new());
            let mut extreme = Lanes::splat(f64::NAN);
            for year in window {
                let value = metric.read(year);
                match metric.statistic {
                    Median | Quantile | PeakYear => apart.push(Sum::of(value)),
                    Mean | Total => sum.add(Sum::of(value)),
                    RootMeanSquare => sum.add(Sum::of(value.squared())),
                    Minimum | Always => extreme = extreme.is_finite().select(extreme.min(value), value),
                    Maximum | Ever => extreme = extreme.is_finite().select(extreme.max(value), value),
                }
            }
            match metric.statistic {
                Median | Quantile | PeakYear => apart,
                Mean | RootMeanSquare => vec![sum],
                Total => vec![Sum { count: sum.count.above(0.0).count(), ..sum }],
                Minimum | Always | Maximum | Ever => vec![Sum::of(extreme)],
            }
        },
    )
}

pub struct Performance<'a> {
    metrics: &'a [Metric],
    weights: Vec<f64>,
    procedures: usize,
    replicates: usize,
    /// By operating model, procedure and metric.
    tallies: Vec<Tally>,
}

#[derive(Clone, Default)]
struct Tally {
    /// The sums of each block of groups.
    blocks: Vec<Vec<Sum>>,
    /// For a quantile, each replicate's values in turn, with NaN for those that it lacks.
    values: Vec<f64>,
}

impl<'a> Performance<'a> {
    pub fn new(metrics: &'a [Metric], weights: Vec<f64>, procedures: usize) -> Self {
        Self {
            tallies: vec![Tally::default(); weights.len() * procedures * metrics.len()],
            metrics,
            weights,
            procedures,
            replicates: 0,
        }
    }

    /// Batches must come in order, which is what makes the sums the same on any number of threads.
    pub fn add(&mut self, Scores { batch, sums }: Scores) {
        self.replicates += batch.size;
        let (block, in_use) = (batch.first % GROUPS / LANES, batch.in_use());
        for ((tally, metric), sums) in self.tallies.iter_mut().zip(self.metrics.iter().cycle()).zip(sums) {
            if matches!(metric.statistic, Statistic::Median | Statistic::Quantile) {
                let value =
                    |sum: &Sum, lane: usize| if sum.count[lane] > 0.0 { sum.total[lane] } else { f64::NAN };
                tally
                    .values
                    .extend((0..batch.size).flat_map(|lane| sums.iter().map(move |sum| value(sum, lane))));
                continue;
            }
            if block == tally.blocks.len() {
                tally.blocks.push(vec![Sum::default(); sums.len()]);
            }
            for (kept, sum) in tally.blocks[block].iter_mut().zip(sums) {
                kept.add(Sum { total: in_use.select(sum.total, 0.0), count: in_use.select(sum.count, 0.0) });
            }
        }
    }

    fn tally(&self, model: usize, procedure: usize, metric: usize) -> &Tally {
        &self.tallies[(model * self.procedures + procedure) * self.metrics.len() + metric]
    }

    /// The groups' totals and counts of one of a tally's sums.
    fn groups(&self, tally: &Tally, part: usize) -> [Vec<f64>; 2] {
        let column = |of: fn(&Sum) -> Lanes| {
            tally.blocks.iter().flat_map(|block| of(&block[part]).0).take(self.replicates).collect()
        };
        [column(|sum| sum.total), column(|sum| sum.count)]
    }

    /// `None` where the metric has nothing to measure.
    pub fn measure(&self, pool: Pool, procedure: usize, metric: usize) -> Option<Measured> {
        let members: Vec<(f64, &Tally)> = pool
            .members(&self.weights)
            .into_iter()
            .map(|(model, weight)| (weight, self.tally(model, procedure, metric)))
            .collect();
        let mean = |part: usize| {
            let ratio = |&(weight, tally): &(f64, &Tally)| {
                let [totals, counts] = self.groups(tally, part);
                Some((weight, Measured::ratio(&totals, &counts)?))
            };
            Measured::pooled(members.iter().filter_map(ratio).collect())
        };
        let metric = &self.metrics[metric];
        match metric.statistic {
            Statistic::Median | Statistic::Quantile => self.quantile(&members, metric.probability),
            Statistic::PeakYear => {
                (0..metric.years.clone().count()).filter_map(mean).max_by(|a, b| a.value.total_cmp(&b.value))
            }
            Statistic::RootMeanSquare => mean(0).map(|square| {
                let root = square.value.sqrt();
                square.through(root, if root > 0.0 { 0.5 / root } else { 0.0 })
            }),
            _ => mean(0),
        }
    }

    /// Its error is that of the share of values below it, carried through the quantile function (Woodruff 1952).
    fn quantile(&self, members: &[(f64, &Tally)], probability: f64) -> Option<Measured> {
        let sort = |&(weight, tally): &(f64, &Tally)| {
            let mut values: Vec<f64> = tally.values.iter().copied().filter(|value| !value.is_nan()).collect();
            values.sort_unstable_by(f64::total_cmp);
            (!values.is_empty()).then_some((weight, values))
        };
        let sorted: Vec<(f64, Vec<f64>)> = members.iter().filter_map(sort).collect();
        let samples: Vec<(f64, &[f64])> =
            sorted.iter().map(|(weight, values)| (*weight, &values[..])).collect();
        let value = weighted_quantile(&samples, probability);
        let share_below = |&(weight, tally): &(f64, &Tally)| {
            let (mut below, mut counts) =
                (vec![0.0; self.replicates.min(GROUPS)], vec![0.0; self.replicates.min(GROUPS)]);
            for (replicate, values) in tally.values.chunks(tally.values.len() / self.replicates).enumerate() {
                below[replicate % GROUPS] += values.iter().filter(|&&other| other <= value).count() as f64;
                counts[replicate % GROUPS] += values.iter().filter(|other| !other.is_nan()).count() as f64;
            }
            Some((weight, Measured::ratio(&below, &counts)?))
        };
        let share = Measured::pooled(members.iter().filter_map(share_below).collect())?;
        let reach = 2.0 * share.standard_error().unwrap_or(0.0);
        let rise = weighted_quantile(&samples, probability + reach)
            - weighted_quantile(&samples, probability - reach);
        Some(share.through(value, if reach > 1e-12 { -rise / (2.0 * reach) } else { 0.0 }))
    }

    /// How often an event happened, and out of how many chances.
    pub fn count(&self, pool: Pool, procedure: usize, event: Event) -> [usize; 2] {
        let Some(metric) = self.metrics.iter().position(|metric| metric.name == event.metric()) else {
            return [0; 2];
        };
        let groups: Vec<_> = pool
            .members(&self.weights)
            .into_iter()
            .map(|(model, _)| self.groups(self.tally(model, procedure, metric), 0))
            .collect();
        [0, 1].map(|part| groups.iter().flat_map(|groups| &groups[part]).sum::<f64>() as usize)
    }
}
