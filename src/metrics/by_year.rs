//! Statistics for each projected year: the shares of the Kobe quadrants, and the estimation errors.

use super::variable::Variable;
use crate::math::{Batch, Lanes, Mask, vectorised};
use crate::simulation::{YearRecord, is_overfished, is_overfishing};

/// The Kobe quadrants, in order: neither overfished nor overfishing, overfishing only, overfished only, and
/// both.
pub const QUADRANTS: [&str; 4] = ["green", "orange", "yellow", "red"];

const COMPARED: [(&str, Variable); 4] = [
    ("biomass", Variable::BiomassError),
    ("b_ratio", Variable::BRatioError),
    ("f_ratio", Variable::FRatioError),
    ("quadrant", Variable::WrongQuadrant),
];

/// The sums of one year, over the replicates so far.
#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
struct YearSums {
    quadrants: [f64; 4],
    errors: [ErrorSums; 4],
}

#[derive(Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
struct ErrorSums {
    /// The sums of 1, e, e² and e⁴, where e is the relative error of an assessment.
    powers: [f64; 4],
    /// The sums of 1, x, e, x², e² and x e, where x is the error of the previous assessment.
    pairs: [f64; 6],
}

/// The sums of one operating model and procedure, for each projected year.
#[derive(Default, serde::Serialize, serde::Deserialize)]
pub struct ByYear(Vec<YearSums>);

/// One statistic of the estimation error of one quantity in one year.
pub struct Comparison {
    pub quantity: &'static str,
    pub statistic: &'static str,
    pub value: f64,
    pub standard_error: Option<f64>,
    pub assessments: usize,
}

/// Returns the sum of the lanes selected by `counts`, always added in the same order.
#[inline(always)]
fn total(values: Lanes, counts: Mask) -> f64 {
    let mut values = counts.select(values, 0.0).0;
    let mut half = values.len() / 2;
    while half > 0 {
        for lane in 0..half {
            values[lane] += values[lane + half];
        }
        half /= 2;
    }
    values[0]
}

fn sum_years(future: &[YearRecord], in_use: Mask) -> Vec<YearSums> {
    let mut years = vec![YearSums::default(); future.len()];
    vectorised(
        #[inline(always)]
        || {
            let mut previous_errors = [Lanes::splat(f64::NAN); 4];
            for (sums, year) in years.iter_mut().zip(future) {
                let (overfished, overfishing) =
                    (is_overfished(year.stock.b_ratio), is_overfishing(year.stock.f_ratio));
                for (sum, lanes) in sums.quadrants.iter_mut().zip(&[
                    !overfished & !overfishing,
                    !overfished & overfishing,
                    overfished & !overfishing,
                    overfished & overfishing,
                ]) {
                    *sum = total(Lanes::ONE, *lanes & in_use);
                }
                if year.decision.as_ref().is_none_or(|decision| decision.assessment.is_none()) {
                    continue;
                }
                for ((sums, (_, variable)), x) in
                    sums.errors.iter_mut().zip(COMPARED).zip(&mut previous_errors)
                {
                    let e = variable.read(year);
                    let (present, square) = (in_use & e.is_finite(), e.squared());
                    for (sum, values) in
                        sums.powers.iter_mut().zip(&[Lanes::ONE, e, square, square.squared()])
                    {
                        *sum = total(*values, present);
                    }
                    for (sum, values) in
                        sums.pairs.iter_mut().zip(&[Lanes::ONE, *x, e, x.squared(), square, *x * e])
                    {
                        *sum = total(*values, present & x.is_finite());
                    }
                    *x = e;
                }
            }
        },
    );
    years
}

fn add(sums: &mut [f64], more: &[f64]) {
    sums.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
}

impl ByYear {
    pub fn new(future: &[YearRecord], batch: Batch) -> Self {
        Self(sum_years(future, batch.in_use()))
    }

    /// Adds the sums of a batch. Batches must be added in order, so that the result is reproducible.
    pub fn add(&mut self, batch: Self) {
        if self.0.is_empty() {
            *self = batch;
            return;
        }
        for (sums, more) in self.0.iter_mut().zip(&batch.0) {
            add(&mut sums.quadrants, &more.quadrants);
            for (sums, more) in sums.errors.iter_mut().zip(&more.errors) {
                add(&mut sums.powers, &more.powers);
                add(&mut sums.pairs, &more.pairs);
            }
        }
    }

    /// Returns the share of replicates in each quadrant for a weighted pool, and the number of replicates.
    pub fn quadrants(pool: &[(f64, &Self)], year: usize) -> ([f64; 4], f64) {
        let total: f64 = pool.iter().map(|(weight, _)| weight).sum();
        let (replicates, mut shares) = (pool[0].1.0[year].quadrants.iter().sum::<f64>(), [0.0; 4]);
        for (weight, member) in pool {
            add(&mut shares, &member.0[year].quadrants.map(|count| count * weight));
        }
        (shares.map(|count| (count / (total * replicates)).min(1.0)), replicates)
    }

    /// Returns the statistics of estimation error for a weighted pool in one year.
    ///
    /// The pool is treated as one mixed sample of the same size as each member, which tends to overstate the
    /// Monte Carlo error.
    pub fn comparisons(pool: &[(f64, &Self)], year: usize) -> Vec<Comparison> {
        let total: f64 = pool.iter().map(|(weight, _)| weight).sum();
        let mut mixed = [ErrorSums::default(); 4];
        for (weight, member) in pool {
            for (mixed, sums) in mixed.iter_mut().zip(&member.0[year].errors) {
                add(&mut mixed.powers, &sums.powers.map(|sum| sum * weight / total));
                add(&mut mixed.pairs, &sums.pairs.map(|sum| sum * weight / total));
            }
        }
        let comparisons = mixed
            .iter()
            .zip(COMPARED)
            .flat_map(|(sums, (quantity, variable))| sums.compare(quantity, variable.is_an_event()));
        comparisons.filter(|comparison| comparison.value.is_finite()).collect()
    }
}

impl ErrorSums {
    /// Returns the bias Σe / n, the root mean square error √(Σe² / n), and the lag-1 autocorrelation
    /// (Pearson's r of successive errors). For an event, returns only its frequency.
    ///
    /// The standard error of the RMSE is from the delta method, and that of r is (1 − r²) / √(m − 1) for m
    /// pairs.
    fn compare(&self, quantity: &'static str, is_an_event: bool) -> Vec<Comparison> {
        let [n, e, ee, eeee] = self.powers;
        let error_of_mean =
            |sum: f64, squares: f64| ((squares / n - (sum / n) * (sum / n)).max(0.0) / (n - 1.0)).sqrt();
        let comparison = |statistic, value, error: f64, count: f64| Comparison {
            quantity,
            statistic,
            value,
            standard_error: Some(error).filter(|error| count > 1.5 && error.is_finite()),
            assessments: count.round() as usize,
        };
        if is_an_event {
            return vec![comparison("wrong", e / n, error_of_mean(e, ee), n)];
        }
        let rmse = (ee / n).sqrt();
        let [m, x, y, xx, yy, xy] = self.pairs;
        // If the error is the same in every replicate, its variance is only rounding and the correlation is
        // undefined.
        let scaled_variance = |sum: f64, squares: f64| {
            Some(m * squares - sum * sum)
                .filter(|&scaled_variance| scaled_variance > 1e-10 * m * squares + 1e-20)
                .unwrap_or(f64::NAN)
        };
        let correlation =
            ((m * xy - x * y) / (scaled_variance(x, xx) * scaled_variance(y, yy)).sqrt()).clamp(-1.0, 1.0);
        vec![
            comparison("bias", e / n, error_of_mean(e, ee), n),
            comparison("rmse", rmse, error_of_mean(ee, eeee) / (2.0 * rmse).max(f64::MIN_POSITIVE), n),
            comparison(
                "autocorrelation",
                correlation,
                (1.0 - correlation * correlation) / (m - 1.0).sqrt(),
                m,
            ),
        ]
    }
}
