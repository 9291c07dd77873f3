//! The metrics of every operating model and procedure, gathered batch by batch.

use super::definition::{Metric, Statistic, Subject};
use super::{Event, Measured, Pool};
use crate::math::{LANES, Lanes, vectorised, weighted_quantile};
use crate::problem::Checked;
use crate::simulation::{BatchRecord, ModelRecord, YearRecord};
use serde::{Deserialize, Serialize};

/// A sum of values, and how many there were.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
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

/// What some batches add to every metric, by operating model, procedure and metric. The replicates of
/// one lane make a group, so that memory does not grow with their number.
#[derive(Default, Serialize, Deserialize)]
pub struct Scores {
    replicates: usize,
    parts: Vec<Part>,
}

#[derive(Serialize, Deserialize)]
struct Part {
    sums: Vec<Sum>,
    /// For a quantile, each replicate's values in turn, with NaN for those that it lacks.
    values: Vec<f64>,
}

impl Scores {
    pub fn new(metrics: &[Metric], record: &BatchRecord) -> Checked<Self> {
        let (size, in_use) = (record.batch.size, record.batch.in_use());
        let part = |metric: &Metric, (model, future): (&ModelRecord, &[YearRecord])| {
            let mut sums = score(metric, future, &metric.evaluate(model, future, record.batch)?);
            if matches!(metric.statistic, Statistic::Median | Statistic::Quantile) {
                let value =
                    |sum: &Sum, lane: usize| if sum.count[lane] > 0.0 { sum.total[lane] } else { f64::NAN };
                let values =
                    (0..size).flat_map(|lane| sums.iter().map(move |sum| value(sum, lane))).collect();
                return Ok(Part { sums: Vec::new(), values });
            }
            for sum in sums.iter_mut().filter(|_| size < LANES) {
                *sum = Sum { total: in_use.select(sum.total, 0.0), count: in_use.select(sum.count, 0.0) };
            }
            Ok(Part { sums, values: Vec::new() })
        };
        let futures = record
            .models
            .iter()
            .flat_map(|model| model.futures.iter().map(move |future| (model, &future[..])));
        Ok(Self {
            replicates: size,
            parts: futures
                .flat_map(|future| metrics.iter().map(move |metric| part(metric, future)))
                .collect::<Checked<_>>()?,
        })
    }

    /// Batches must come in order, which is what makes the sums the same on any number of threads.
    pub fn add(&mut self, batch: Self) {
        if self.replicates == 0 {
            *self = batch;
            return;
        }
        self.replicates += batch.replicates;
        for (part, more) in self.parts.iter_mut().zip(batch.parts) {
            part.sums.iter_mut().zip(more.sums).for_each(|(sum, more)| sum.add(more));
            part.values.extend(more.values);
        }
    }
}

/// The average annual variation of each replicate. It is not finite if every TAC is zero.
fn tac_variability(years: &[YearRecord]) -> Lanes {
    vectorised(
        #[inline(always)]
        || {
            let (mut changes, mut tacs) = (Lanes::ZERO, Lanes::ZERO);
            for year in years {
                if let Some(decision) = &year.decision {
                    changes += (year.tac - decision.last_tac).abs();
                    tacs += year.tac;
                }
            }
            changes / tacs
        },
    )
}

/// One sum over the window, or one for each of its years where the statistic needs them apart.
fn score(metric: &Metric, future: &[YearRecord], evaluated: &[Lanes]) -> Vec<Sum> {
    use Statistic::*;
    let first = future[0].stock.year;
    let window = &future[(metric.years.start() - first) as usize..=(metric.years.end() - first) as usize];
    if let Subject::TacVariability = metric.subject {
        return vec![Sum::of(tac_variability(window))];
    }
    vectorised(
        #[inline(always)]
        || {
            let (mut sum, mut apart) = (Sum::default(), Vec::new());
            let mut extreme = Lanes::splat(f64::NAN);
            for (i, year) in window.iter().enumerate() {
                let value = metric.judged(if let Subject::Variable(variable) = metric.subject {
                    variable.read(year)
                } else {
                    evaluated[i]
                });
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
    chunks: Vec<Scores>,
}

/// The place among a chunk's parts of one operating model, procedure and metric.
#[derive(Clone, Copy)]
struct Tally(usize);

impl<'a> Performance<'a> {
    pub fn new(metrics: &'a [Metric], weights: Vec<f64>, procedures: usize) -> Self {
        Self { metrics, weights, procedures, chunks: Vec::new() }
    }

    pub fn add(&mut self, chunk: Scores) {
        self.chunks.push(chunk);
    }

    fn tally(&self, model: usize, procedure: usize, metric: usize) -> Tally {
        Tally((model * self.procedures + procedure) * self.metrics.len() + metric)
    }

    /// The groups' totals and counts, from a sum for each chunk.
    fn by_group(&self, sum: impl Fn(&Scores) -> Sum) -> [Vec<f64>; 2] {
        let (mut totals, mut counts) = (Vec::new(), Vec::new());
        for chunk in &self.chunks {
            let (Sum { total, count }, groups) = (sum(chunk), chunk.replicates.min(LANES));
            totals.extend(&total.0[..groups]);
            counts.extend(&count.0[..groups]);
        }
        [totals, counts]
    }

    /// `year` is 0 unless the statistic keeps its years apart.
    fn groups(&self, Tally(place): Tally, year: usize) -> [Vec<f64>; 2] {
        self.by_group(|chunk| chunk.parts[place].sums[year])
    }

    /// `None` where the metric has nothing to measure.
    pub fn measure(&self, pool: Pool, procedure: usize, metric: usize) -> Option<Measured> {
        let members: Vec<(f64, Tally)> = pool
            .members(&self.weights)
            .into_iter()
            .map(|(model, weight)| (weight, self.tally(model, procedure, metric)))
            .collect();
        let mean = |year: usize| {
            let ratio = |&(weight, tally): &(f64, Tally)| {
                let [totals, counts] = self.groups(tally, year);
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
    fn quantile(&self, members: &[(f64, Tally)], probability: f64) -> Option<Measured> {
        let sort = |&(weight, tally): &(f64, Tally)| {
            let mut values: Vec<f64> = self
                .chunks
                .iter()
                .flat_map(|chunk| &chunk.parts[tally.0].values)
                .copied()
                .filter(|value| !value.is_nan())
                .collect();
            values.sort_unstable_by(f64::total_cmp);
            (!values.is_empty()).then_some((weight, values))
        };
        let sorted: Vec<(f64, Vec<f64>)> = members.iter().filter_map(sort).collect();
        let samples: Vec<(f64, &[f64])> =
            sorted.iter().map(|(weight, values)| (*weight, &values[..])).collect();
        let value = weighted_quantile(&samples, probability);
        let share_below = |&(weight, tally): &(f64, Tally)| {
            let [below, counts] = self.by_group(|chunk| {
                let (all, mut sum) = (&chunk.parts[tally.0].values, Sum::default());
                for (replicate, values) in all.chunks(all.len() / chunk.replicates).enumerate() {
                    sum.total.0[replicate % LANES] +=
                        values.iter().filter(|&&other| other <= value).count() as f64;
                    sum.count.0[replicate % LANES] +=
                        values.iter().filter(|other| !other.is_nan()).count() as f64;
                }
                sum
            });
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
