//! The inverse mass matrix, which approximates the covariance of the target.

use crate::math::{LANES, Lanes, cholesky, dot, inverse, keep_lanes, vectorised};
use ndarray::Array2;

/// The number of rows that one pass of a product computes, so that their sums do not wait for each other.
const BLOCK: usize = 4;
/// The earlier covariance counts as this many draws for each dimension when it is updated.
const DRAWS_OF_EARLIER_COVARIANCE: f64 = 2.0;

/// A covariance matrix with its Cholesky factor L.
pub struct Metric {
    covariance: Array2<f64>,
    pub root: Triangle,
    pub transposed_root: Triangle,
}

/// A triangular matrix, in blocks of rows.
pub struct Triangle(Vec<Block>);

struct Block {
    first_column: usize,
    columns: Vec<[f64; BLOCK]>,
}

impl Triangle {
    fn new(size: usize, is_lower: bool, entry: impl Fn(usize, usize) -> f64) -> Self {
        let block = |first_row: usize| {
            let columns = if is_lower { 0..size.min(first_row + BLOCK) } else { first_row..size };
            let column = |j: usize| {
                std::array::from_fn(|i| if first_row + i < size { entry(first_row + i, j) } else { 0.0 })
            };
            Block { first_column: columns.start, columns: columns.map(column).collect() }
        };
        Self((0..size).step_by(BLOCK).map(block).collect())
    }

    /// Adds `scale` times the product of this matrix and `vector` to `target`.
    pub fn add_product(&self, vector: &[Lanes], scale: Lanes, target: &mut [Lanes]) {
        vectorised(
            #[inline(always)]
            || {
                for (block, targets) in self.0.iter().zip(target.chunks_mut(BLOCK)) {
                    let [mut a, mut b, mut c, mut d] = [Lanes::ZERO; BLOCK];
                    for (column, &value) in block.columns.iter().zip(&vector[block.first_column..]) {
                        keep_lanes();
                        (a, b, c, d) = (
                            a + value * column[0],
                            b + value * column[1],
                            c + value * column[2],
                            d + value * column[3],
                        );
                    }
                    for (target, sum) in targets.iter_mut().zip([a, b, c, d]) {
                        keep_lanes();
                        *target += scale * sum;
                    }
                }
            },
        );
    }
}

impl Metric {
    fn new(covariance: Array2<f64>) -> Self {
        let (size, lower) = (covariance.nrows(), cholesky(&covariance));
        Self {
            root: Triangle::new(size, true, |i, j| lower[[i, j]]),
            transposed_root: Triangle::new(size, false, |i, j| lower[[j, i]]),
            covariance,
        }
    }

    /// Returns the inverse of a Hessian, whose diagonal is first raised as far as it must be. No standard deviation is
    /// then far above `widest`.
    pub fn of_hessian(hessian: &Array2<f64>, widest: f64) -> Self {
        let raised = |share: f64| {
            let mut matrix = hessian.clone();
            matrix.diag_mut().mapv_inplace(|entry| entry.abs() * (1.0 + share) + 1.0 / (widest * widest));
            inverse(&matrix)
        };
        let shares = [0.0, 1e-4, 1e-3, 1e-2, 0.1, 1.0, 10.0];
        Self::new(shares.into_iter().find_map(raised).unwrap_or_else(|| 1e-4 * Array2::eye(hessian.nrows())))
    }

    /// Returns a weighted mean of this covariance and that of the positions, which are pooled over the chains.
    pub fn updated(&self, positions: &[Vec<Lanes>]) -> Self {
        let (size, count) = (self.covariance.nrows(), (positions.len() * LANES) as f64);
        let across_lanes = |lanes: Lanes| lanes.0.iter().sum::<f64>();
        let centred = |i: usize| {
            let mean = across_lanes(positions.iter().map(|position| position[i]).sum()) / count;
            positions.iter().map(|position| position[i] - mean).collect()
        };
        let (series, weight): (Vec<Vec<Lanes>>, _) =
            ((0..size).map(centred).collect(), DRAWS_OF_EARLIER_COVARIANCE * size as f64);
        let mut covariance = self.covariance.clone();
        for (i, j) in (0..size).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let products = vectorised(
                #[inline(always)]
                || dot(&series[i], &series[j]),
            );
            covariance[[i, j]] = (across_lanes(products) + weight * covariance[[i, j]]) / (count + weight);
            covariance[[j, i]] = covariance[[i, j]];
        }
        Self::new(covariance)
    }
}
