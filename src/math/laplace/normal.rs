//! Normal densities, as terms of a joint negative log-density.

use super::expression::{Expr, Recorder};
use super::tape::NodeId;

/// The Cholesky factor L of a covariance matrix that depends only on the parameters.
pub struct CovarianceRoot<'a> {
    /// The rows of L, each up to its diagonal entry.
    pub rows: Vec<Vec<Expr<'a>>>,
    /// The rows of L divided by their diagonal entries, with 1 / L_ii in place of those entries.
    divided: Vec<Vec<Expr<'a>>>,
    /// ½ ln det of the covariance matrix.
    pub half_ln_determinant: Expr<'a>,
}

impl Recorder {
    /// Adds z²/2 for a standardised residual z. Returns the term's node, by which its one-step-ahead residual is known.
    /// The caller adds the logarithm of the standard deviation, and ½ ln 2π.
    pub fn add_standardised(&self, z: Expr) -> NodeId {
        let term = z.half_square();
        self.add(term);
        term.node()
    }

    /// Factorises the matrix whose entry in row i and column j ≤ i is `covariance(i, j)`.
    pub fn covariance_root<'a>(
        &'a self,
        size: usize,
        covariance: impl Fn(usize, usize) -> Expr<'a>,
    ) -> CovarianceRoot<'a> {
        let (mut rows, mut divided): (Vec<Vec<Expr>>, Vec<Vec<Expr>>) = (Vec::new(), Vec::new());
        let inner = |a: &[Expr<'a>], b: &[Expr<'a>]| self.sum(a.iter().zip(b).map(|(&a, &b)| a * b));
        for i in 0..size {
            let mut row = Vec::with_capacity(i + 1);
            for j in 0..i {
                row.push(((covariance(i, j) - inner(&row, &rows[j])) * divided[j][j]).shared());
            }
            let diagonal = (covariance(i, i) - inner(&row, &row)).sqrt();
            let reciprocal = diagonal.reciprocal();
            divided
                .push(row.iter().map(|&entry| (entry * reciprocal).shared()).chain([reciprocal]).collect());
            row.push(diagonal);
            rows.push(row);
        }
        let half_ln_determinant = self.sum(rows.iter().enumerate().map(|(i, row)| row[i].ln()));
        CovarianceRoot { rows, divided, half_ln_determinant }
    }

    /// Adds the multivariate normal density of residuals with mean zero, apart from its constant in 2π. Each returned
    /// node is the term of one residual, given the residuals before it.
    pub fn add_correlated<'a>(&'a self, residuals: &[Expr<'a>], root: &CovarianceRoot<'a>) -> Vec<NodeId> {
        let mut standardised: Vec<Expr> = Vec::with_capacity(residuals.len());
        for (i, (&residual, row)) in residuals.iter().zip(&root.divided).enumerate() {
            let explained = self.sum(standardised.iter().zip(row).map(|(&z, &weight)| weight * z));
            standardised.push(row[i] * residual - explained);
        }
        self.add(root.half_ln_determinant);
        standardised.into_iter().map(|z| self.add_standardised(z)).collect()
    }
}
