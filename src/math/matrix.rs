//! Small dense matrices. Libraries' products fuse multiplications where the CPU allows, and so
//! give other bits elsewhere; these do not.

use ndarray::{Array2, ArrayView2};

pub fn product(a: ArrayView2<f64>, b: ArrayView2<f64>) -> Array2<f64> {
    let entry = |(i, j)| a.row(i).iter().zip(b.column(j)).map(|(x, y)| x * y).sum();
    Array2::from_shape_fn((a.nrows(), b.ncols()), entry)
}

/// The lower triangular L with L Lᵀ = `a`. A direction without variance gets a column of zeros.
pub fn cholesky(a: &Array2<f64>) -> Array2<f64> {
    let mut lower = Array2::<f64>::zeros(a.dim());
    for j in 0..a.nrows() {
        let rest = |lower: &Array2<f64>, i: usize| {
            a[[i, j]] - (0..j).map(|k| lower[[i, k]] * lower[[j, k]]).sum::<f64>()
        };
        let pivot = rest(&lower, j);
        if pivot > 1e-14 * a[[j, j]].abs() {
            for i in j..a.nrows() {
                lower[[i, j]] = rest(&lower, i) / pivot.sqrt();
            }
        }
    }
    lower
}

/// The inverse of a symmetric matrix, if it is positive definite.
pub fn inverse(a: &Array2<f64>) -> Option<Array2<f64>> {
    let lower = cholesky(a);
    let mut solved = Array2::<f64>::eye(a.nrows());
    for i in 0..a.nrows() {
        for j in 0..=i {
            let known: f64 = (j..i).map(|k| lower[[i, k]] * solved[[k, j]]).sum();
            solved[[i, j]] = (solved[[i, j]] - known) / lower[[i, i]];
        }
    }
    solved.iter().all(|entry| entry.is_finite()).then(|| product(solved.t(), solved.view()))
}
