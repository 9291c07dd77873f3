//! Monte Carlo error by linearisation. A statistic keeps each replicate's pull on its value, so
//! pools and differences of statistics that share random numbers get the right error too.

/// The standard error of a share of so many independent replicates. A single one has none.
pub fn error_of_share(share: f64, replicates: f64) -> Option<f64> {
    (replicates > 1.0).then(|| (share * (1.0 - share) / (replicates - 1.0)).sqrt())
}

/// A statistic, and the pull on it of each independent group of replicates. The pulls sum to zero.
#[derive(Clone, Debug)]
pub struct Measured {
    pub value: f64,
    pulls: Vec<f64>,
}

impl Measured {
    /// The sum of the groups' totals over the sum of their counts, unless nothing was counted.
    pub fn ratio(totals: &[f64], counts: &[f64]) -> Option<Self> {
        let count: f64 = counts.iter().sum();
        let value = totals.iter().sum::<f64>() / count;
        let alike = |values: &[f64]| values.iter().all(|&value| value == values[0]);
        let settled = alike(totals) && alike(counts);
        let pull = |(total, own): (&f64, &f64)| if settled { 0.0 } else { (total - value * own) / count };
        value.is_finite().then(|| Self { value, pulls: totals.iter().zip(counts).map(pull).collect() })
    }

    /// The weighted mean, unless there is nothing to take it of.
    pub fn pooled(parts: Vec<(f64, Self)>) -> Option<Self> {
        let total: f64 = parts.iter().map(|(weight, _)| weight).sum();
        let mean = |of: &dyn Fn(&Self) -> f64| {
            parts.iter().map(|(weight, part)| weight * of(part)).sum::<f64>() / total
        };
        let groups = parts.first()?.1.pulls.len();
        Some(Self {
            value: mean(&|part| part.value),
            pulls: (0..groups).map(|i| mean(&|part| part.pulls[i])).collect(),
        })
    }

    pub fn minus(&self, other: &Self) -> Self {
        Self {
            value: self.value - other.value,
            pulls: self.pulls.iter().zip(&other.pulls).map(|(a, b)| a - b).collect(),
        }
    }

    /// A function of the statistic, given its value and its slope there.
    pub fn through(self, value: f64, slope: f64) -> Self {
        Self { value, pulls: self.pulls.iter().map(|pull| pull * slope).collect() }
    }

    /// A single replicate has none.
    pub fn standard_error(&self) -> Option<f64> {
        let groups = self.pulls.len() as f64;
        let squares: f64 = self.pulls.iter().map(|pull| pull * pull).sum();
        Some((squares * groups / (groups - 1.0)).sqrt()).filter(|error| error.is_finite())
    }
}
