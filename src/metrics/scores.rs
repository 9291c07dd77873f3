//! What the replicates of one operating model and procedure add to each metric.

use super::definition::{Metric, Statistic, Subject};
use crate::math::{LANES, Lanes, vectorised};
use crate::problem::Checked;
use crate::simulation::{ModelRecord, YearRecord};
use serde::{Deserialize, Serialize};

/// A sum of values, and how many there were.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(from = "StoredSum", into = "StoredSum")]
pub(super) struct Sum {
    pub total: Lanes,
    pub count: Lanes,
}

/// Most sums count events, and whole numbers take an eighth of the room on disk.
#[derive(Serialize, Deserialize)]
enum StoredSum {
    Whole([[u32; LANES]; 2]),
    Real([[f64; LANES]; 2]),
}

impl From<Sum> for StoredSum {
    fn from(sum: Sum) -> Self {
        let real = [sum.total.0, sum.count.0];
        let whole = real.map(|values| values.map(|value| value as u32));
        if whole.map(|values| values.map(f64::from)) == real { Self::Whole(whole) } else { Self::Real(real) }
    }
}

impl From<StoredSum> for Sum {
    fn from(stored: StoredSum) -> Self {
        let [total, count] = match stored {
            StoredSum::Whole(whole) => whole.map(|values| Lanes(values.map(f64::from))),
            StoredSum::Real(real) => real.map(Lanes),
        };
        Self { total, count }
    }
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

/// The sums of some consecutive batches. The replicates of one lane form a group, so the size does not
/// depend on their number.
#[derive(Default, Serialize, Deserialize)]
pub struct Scores {
    pub(super) replicates: usize,
    pub(super) metrics: Vec<Score>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Score {
    pub sums: Vec<Sum>,
    /// For a quantile, each replicate's values in turn, with NaN for those that it lacks.
    pub values: Vec<f64>,
}

impl Scores {
    /// Scores one of the futures of a record.
    pub fn new(metrics: &[Metric], record: &ModelRecord, future: &[YearRecord]) -> Checked<Self> {
        let batch = record.task.batch;
        let of_metric = |metric: &Metric| {
            let mut sums = score(metric, future, &metric.evaluate(record, future, batch)?);
            if metric.is_a_quantile() {
                let value =
                    |sum: &Sum, lane: usize| if sum.count[lane] > 0.0 { sum.total[lane] } else { f64::NAN };
                let values =
                    (0..batch.size).flat_map(|lane| sums.iter().map(move |sum| value(sum, lane))).collect();
                return Ok(Score { sums: Vec::new(), values });
            }
            if batch.size < LANES {
                let in_use = batch.in_use();
                for sum in &mut sums {
                    *sum = Sum { total: in_use.select(sum.total, 0.0), count: in_use.select(sum.count, 0.0) };
                }
            }
            Ok(Score { sums, values: Vec::new() })
        };
        Ok(Self { replicates: batch.size, metrics: metrics.iter().map(of_metric).collect::<Checked<_>>()? })
    }

    /// Batches must come in order, which is what makes the sums the same on any number of threads.
    pub fn add(&mut self, batch: Self) {
        if self.replicates == 0 {
            *self = batch;
            return;
        }
        self.replicates += batch.replicates;
        for (score, more) in self.metrics.iter_mut().zip(batch.metrics) {
            score.sums.iter_mut().zip(more.sums).for_each(|(sum, more)| sum.add(more));
            score.values.extend(more.values);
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
