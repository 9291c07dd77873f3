//! The highest-density regions of a sample of two positive quantities, from a kernel density estimate of their logarithms.

use super::axis::Xy;
use super::contours::contour;
use crate::math::{exp, ln, mean, pow, quantile};

const GRID_POINTS: usize = 60;
/// The grid reaches this many standard deviations from the mean.
const REACH: f64 = 4.5;

/// A density on a grid, in coordinates in which the sample has no correlation and variances of 1.
pub struct Density {
    centre: Xy,
    /// The Cholesky factor of the covariance matrix of the logarithms: L₁₁, L₂₁ and L₂₂.
    root: [f64; 3],
    grid: Vec<f64>,
    values: Vec<Vec<f64>>,
    /// The density at each point of the sample, in rising order.
    at_points: Vec<f64>,
}

impl Density {
    /// Returns `None` if the sample is too small or lies on a line.
    pub fn of(points: &[Xy]) -> Option<Self> {
        let logs: Vec<Xy> = points
            .iter()
            .map(|point| point.map(ln))
            .filter(|point| point.iter().all(|x| x.is_finite()))
            .collect();
        let average = |value: &dyn Fn(&Xy) -> f64| mean(&logs.iter().map(value).collect::<Vec<_>>());
        let centre = [0, 1].map(|axis| average(&|point| point[axis]));
        let covariance =
            |i: usize, j: usize| average(&|point| (point[i] - centre[i]) * (point[j] - centre[j]));
        let (first, shared) = (covariance(0, 0).sqrt(), covariance(1, 0) / covariance(0, 0).sqrt());
        let second = Some((covariance(1, 1) - shared * shared).sqrt())
            .filter(|&sigma| sigma > 1e-6 && logs.len() >= 100)?;
        let standardised = |&[x, y]: &Xy| {
            [(x - centre[0]) / first, (y - centre[1] - shared * (x - centre[0]) / first) / second]
        };

        // Scott's (1992) bandwidth. The Gaussian kernel is the product of one factor for each axis.
        let (bandwidth, spacing) =
            (pow(logs.len() as f64, -1.0 / 6.0), 2.0 * REACH / (GRID_POINTS - 1) as f64);
        let grid: Vec<f64> = (0..GRID_POINTS).map(|i| spacing * i as f64 - REACH).collect();
        let mut values = vec![vec![0.0; GRID_POINTS]; GRID_POINTS];
        for point in logs.iter().map(standardised) {
            let [across, up] = point.map(|x| {
                grid.iter()
                    .map(|at| exp(-0.5 * (at - x) * (at - x) / (bandwidth * bandwidth)))
                    .collect::<Vec<_>>()
            });
            for (column, factor) in values.iter_mut().zip(across) {
                column.iter_mut().zip(&up).for_each(|(value, other)| *value += factor * other);
            }
        }
        let nearest = |x: f64| (((x + REACH) / spacing).round() as usize).min(GRID_POINTS - 1);
        let mut at_points: Vec<f64> =
            logs.iter().map(standardised).map(|[x, y]| values[nearest(x)][nearest(y)]).collect();
        at_points.sort_by(f64::total_cmp);
        Some(Self { centre, root: [first, shared, second], grid, values, at_points })
    }

    /// Returns the line segments around the region that holds this share of the sample.
    pub fn outline(&self, share: f64) -> Vec<[Xy; 2]> {
        let [first, shared, second] = self.root;
        let original =
            |[x, y]: Xy| [exp(self.centre[0] + first * x), exp(self.centre[1] + shared * x + second * y)];
        let segments =
            contour(&self.grid, &self.grid, |i, j| self.values[i][j], quantile(&self.at_points, 1.0 - share));
        segments.into_iter().map(|segment| segment.map(original)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::Batch;

    #[test]
    fn the_region_of_a_lognormal_sample_is_the_ellipse_of_the_chi_squared_distribution() {
        let mut streams = Batch::cover(1, 1)[0].streams("test");
        let points: Vec<Xy> = (0..8000)
            .map(|_| [streams.normal_in(0), streams.normal_in(0)])
            .map(|[a, b]| [exp(0.3 * a), exp(0.1 * b - 0.2 * a)])
            .collect();
        let outline = Density::of(&points).unwrap().outline(0.8);
        assert!(outline.len() > 40);
        for &[x, y] in outline.iter().flatten() {
            let (a, b) = (ln(x) / 0.3, (ln(y) + ln(x) * 2.0 / 3.0) / 0.1);
            assert!((((a * a + b * b) / (-2.0 * ln(0.2))).sqrt() - 1.0).abs() < 0.1);
        }
    }
}
