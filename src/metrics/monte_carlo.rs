//! Monte Carlo error by linearisation. A statistic keeps each replicate's influence on its value, so
//! pools and differences of statistics that share random numbers get the right error too.

/// The standard error of a share of so many independent replicates. A single one has none.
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
    /// The sum of the groups' totals over the sum of their counts, unless nothing was counted.
    pub fn ratio(totals: &[f64], counts: &[f64]) -> Option<Self> {
        let count: f64 = counts.iter().sum();
        let value = totals.iter().sum::<f64>() / count;
        let alike = |values: &[f64]| values.iter().all(|&value| value == values[0]);
        let settled = alike(totals) && alike(counts);
        let influence =
            |(total, own): (&f64, &f64)| if settled { 0.0 } else { (total - value * own) / count };
        value
            .is_finite()
            .then(|| Self { value, influences: totals.iter().zip(counts).map(influence).collect() })
    }

    /// The standard error of the difference from a statistic that shares its random numbers.
    pub fn error_of_difference(&self, other: &Self) -> Option<f64> {
        standard_error(self.influences.iter().zip(&other.influences).map(|(a, b)| a - b))
    }

    /// A function of the statistic, given its value and its slope there.
    pub fn through(self, value: f64, slope: f64) -> Self {
        Self { value, influences: self.influences.iter().map(|influence| influence * slope).collect() }
    }

    /// A single replicate has none.
    pub fn standard_error(&self) -> Option<f64> {
        standard_error(self.influences.iter().copied())
    }
}

fn standard_error(influences: impl ExactSizeIterator<Item = f64>) -> Option<f64> {
    let groups = influences.len() as f64;
    let squares: f64 = influences.map(|influence| influence * influence).sum();
    Some((squares * groups / (groups - 1.0)).sqrt()).filter(|error| error.is_finite())
}

/// A weighted mean of statistics that share their random numbers, built up one statistic at a time.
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

    /// Returns `None` if nothing was added.
    pub fn mean(&self) -> Option<Measured> {
        let Measured { value, influences } = self.sum.as_ref()?;
        Some(Measured {
            value: value / self.weight,
            influences: influences.iter().map(|sum| sum / self.weight).collect(),
        })
    }
}
