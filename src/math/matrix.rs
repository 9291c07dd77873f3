//! Small dense matrices. Library routines use fused multiply-add where the CPU has it, so their results
//! differ between CPUs. These routines give the same bits everywhere.

use ndarray::{Array2, ArrayView2};

pub fn product(a: ArrayView2<f64>, b: ArrayView2<f64>) -> Array2<f64> {
    let entry = |(i, j)| a.row(i).iter().zip(b.column(j)).map(|(x, y)| x * y).sum();
    Array2::from_shape_fn((a.nrows(), b.ncols()), entry)
}

/// Returns the Cholesky factor: the lower triangular L with L Lᵀ = `a`. A direction without variance gets a
/// column of zeros.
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

/// Returns the inverse of a symmetric matrix, or `None` if it is not positive definite.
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

/// Returns a matrix R such that Rᵀ R is the pseudo-inverse of a symmetric positive semi-definite matrix. It
/// uses the Jacobi eigenvalue algorithm.
pub fn inverse_root(a: &Array2<f64>) -> Array2<f64> {
    let (size, mut a) = (a.nrows(), a.clone());
    let mut vectors = Array2::<f64>::eye(size);
    for _ in 0..60 {
        let mut converged = true;
        for (p, q) in (0..size).flat_map(|p| (p + 1..size).map(move |q| (p, q))) {
            if a[[p, q]].abs() <= 1e-16 * (a[[p, p]].abs() + a[[q, q]].abs()) {
                continue;
            }
            converged = false;
            let ratio = (a[[q, q]] - a[[p, p]]) / (2.0 * a[[p, q]]);
            let tangent = ratio.signum() / (ratio.abs() + (ratio * ratio + 1.0).sqrt());
            let cosine = 1.0 / (tangent * tangent + 1.0).sqrt();
            let rotate_rows = |matrix: &mut Array2<f64>| {
                for k in 0..size {
                    let (x, y) = (matrix[[p, k]], matrix[[q, k]]);
                    (matrix[[p, k]], matrix[[q, k]]) =
                        (cosine * (x - tangent * y), cosine * (tangent * x + y));
                }
            };
            rotate_rows(&mut vectors);
            rotate_rows(&mut a);
            a.swap_axes(0, 1);
            rotate_rows(&mut a);
            (a[[p, q]], a[[q, p]]) = (0.0, 0.0);
        }
        if converged {
            break;
        }
    }
    let largest = a.diag().iter().fold(0.0_f64, |largest, &value| largest.max(value));
    Array2::from_shape_fn((size, size), |(i, j)| {
        if a[[i, i]] > 1e-12 * largest { vectors[[i, j]] / a[[i, i]].sqrt() } else { 0.0 }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::array;

    #[test]
    fn both_inverses_invert_a_matrix_and_the_pseudo_inverse_handles_a_singular_one() {
        let close = |a: &Array2<f64>, b: &Array2<f64>| (a - b).iter().all(|gap| gap.abs() < 1e-12);
        let pseudo = |a| product(inverse_root(a).t(), inverse_root(a).view());
        let full = array![[4.0, 1.0, 2.0], [1.0, 3.0, 0.5], [2.0, 0.5, 5.0]];
        assert!(close(&product(full.view(), inverse(&full).unwrap().view()), &Array2::eye(3)));
        assert!(close(&pseudo(&full), &inverse(&full).unwrap()));
        let singular = array![[1.0, 1.0], [1.0, 1.0]];
        assert!(inverse(&singular).is_none() && close(&pseudo(&singular), &(&singular / 4.0)));
    }
}
