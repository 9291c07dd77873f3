//! Monte Carlo standard errors by linearisation (the delta method).
//!
//! A statistic keeps the influence of each group of replicates on its value. Weighted means and differences
//! of statistics that use common random numbers therefore get the correct standard error too.

/// Returns the binomial standard error √(p (1 − p) / (n − 1)) of a share p of n independent replicates, or
/// `None` for a single replicate.
pub fn error_of_share(share: f64, replicates: f64) -> Option<f64> {
    (replicates > 1.0).then(|| (share * (1.0 - share) / (replicates - 1.0)).sqrt())
}

/// A statistic, and the influence on it of each independent group of replicates. The influences sum to zero.
#[derive(Clone, Debug)]
pub struct Measured {
    pub value: f64,
    influences: Vec<f64>,
}

impl Measured {
    /// Returns the ratio estimator R = Σ totals / Σ counts, or `None` if nothing was counted. The influence
    /// of group i is (totalᵢ − R countᵢ) / Σ counts (Cochran 1977).
    pub fn ratio(totals: &[f64], counts: &[f64]) -> Option<Self> {
        let count: f64 = counts.iter().sum();
        let value = totals.iter().sum::<f64>() / count;
        let all_equal = |values: &[f64]| values.iter().all(|&value| value == values[0]);
        let is_constant = all_equal(totals) && all_equal(counts);
        let influence = |(total, group_count): (&f64, &f64)| {
            if is_constant { 0.0 } else { (total - value * group_count) / count }
        };
        value
            .is_finite()
            .then(|| Self { value, influences: totals.iter().zip(counts).map(influence).collect() })
    }

    /// Returns the standard error of the paired difference from a statistic that uses the same random
    /// numbers.
    pub fn error_of_difference(&self, other: &Self) -> Option<f64> {
        standard_error(self.influences.iter().zip(&other.influences).map(|(a, b)| a - b))
    }

    /// Applies the delta method: returns a function of the statistic, given the function's value and
    /// derivative.
    pub fn transformed(self, value: f64, derivative: f64) -> Self {
        Self { value, influences: self.influences.iter().map(|influence| influence * derivative).collect() }
    }

    /// Returns the Monte Carlo standard error, or `None` for a single replicate.
    pub fn standard_error(&self) -> Option<f64> {
        standard_error(self.influences.iter().copied())
    }
}

/// Returns √(Σ uᵢ² g / (g − 1)), where uᵢ is the influence of each of the g groups.
fn standard_error(influences: impl ExactSizeIterator<Item = f64>) -> Option<f64> {
    let groups = influences.len() as f64;
    let squares: f64 = influences.map(|influence| influence * influence).sum();
    Some((squares * groups / (groups - 1.0)).sqrt()).filter(|error| error.is_finite())
}

/// A weighted mean of statistics that use common random numbers, accumulated one statistic at a time.
#[derive(Clone, Default)]
pub struct WeightedMean {
    weight: f64,
    sum: Option<Measured>,
}

impl WeightedMean {
    pub fn add(&mut self, weight: f64, part: &Measured) {
        let sum = self
            .sum
            .get_or_insert_with(|| Measured { value: 0.0, influences: vec![0.0; part.influences.len()] });
        sum.value += weight * part.value;
        sum.influences
            .iter_mut()
            .zip(&part.influences)
            .for_each(|(sum, influence)| *sum += weight * influence);
        self.weight += weight;
    }

    /// Returns the weighted mean, or `None` if nothing was added.
    pub fn mean(&self) -> Option<Measured> {
        let Measured { value, influences } = self.sum.as_ref()?;
        Some(Measured {
            value: value / self.weight,
            influences: influences.iter().map(|sum| sum / self.weight).collect(),
        })
    }
}
