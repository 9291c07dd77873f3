//! The sums that the replicates of one operating model and procedure contribute to each metric.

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

/// A `Sum` as stored on disk. Most sums count events, and small integers take an eighth of the space of
/// floats.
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

/// The sums of consecutive batches. The replicates in one lane form a group, so the size of the sums does not
/// depend on the number of replicates.
#[derive(Default, Serialize, Deserialize)]
pub struct Scores {
    pub(super) replicates: usize,
    pub(super) metrics: Vec<Score>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Score {
    pub sums: Vec<Sum>,
    /// For a quantile, the values of each replicate in turn, with NaN for missing values.
    pub values: Vec<f64>,
}

impl Scores {
    /// Computes the sums of each metric for one procedure's projected years in a record.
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

    /// Adds the sums of a batch. Batches must be added in order, which makes the sums the same on any number
    /// of threads.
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

/// Returns each replicate's average annual variation, AAV = Σ |new TAC − old TAC| / Σ new TAC. The result is
/// not finite if every TAC is zero.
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

/// Reduces the metric's years to one `Sum` of values, squares or extremes. It returns
/// one for each year if the statistic treats the years separately.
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
            let (mut sum, mut by_year) = (Sum::default(), Vec::new());
            let mut extreme = Lanes::splat(f64::NAN);
            for (i, year) in window.iter().enumerate() {
                let value = metric.apply_threshold(if let Subject::Variable(variable) = metric.subject {
                    variable.read(year)
                } else {
                    evaluated[i]
                });
                match metric.statistic {
                    Median | Quantile | PeakYear => by_year.push(Sum::of(value)),
                    Mean | Total => sum.add(Sum::of(value)),
                    RootMeanSquare => sum.add(Sum::of(value.squared())),
                    Minimum | Always => extreme = extreme.is_finite().select(extreme.min(value), value),
                    Maximum | Ever => extreme = extreme.is_finite().select(extreme.max(value), value),
                }
            }
            match metric.statistic {
                Median | Quantile | PeakYear => by_year,
                Mean | RootMeanSquare => vec![sum],
                Total => vec![Sum { count: sum.count.above(0.0).count(), ..sum }],
                Minimum | Always | Maximum | Ever => vec![Sum::of(extreme)],
            }
        },
    )
}
