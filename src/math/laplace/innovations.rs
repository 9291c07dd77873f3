//! One-step-ahead residuals (Thygesen et al. 2017), from the model linearised at the mode of its states.
//!
//! The linearised model is a least-squares problem with a row for each standardised residual. Givens rotations add the
//! rows one at a time, and what is left of each row's right-hand side is its recursive residual (Brown et al. 1975).

use super::function::Function;
use super::marginal::Laplace;
use super::tape::NodeId;
use std::collections::BTreeMap;

/// A row of the least-squares problem: its coefficients from some first state, and its right-hand side.
struct Row {
    coefficients: Vec<f64>,
    value: f64,
}

impl Laplace {
    /// Returns the one-step-ahead residual of each standardised term, in the first lane. The terms must have been added
    /// in order of time. The `initial` first states have a normal prior with mean zero and the standard deviation
    /// `sigma`, since the first observations could not be predicted without one.
    pub fn one_step_ahead(&self, initial: usize, sigma: f64) -> BTreeMap<NodeId, f64> {
        let (tape, width) = (&self.tape, self.hessian.width());
        let prior = |state: usize| {
            let mut row = Row { coefficients: vec![0.0; width], value: 0.0 };
            if state < initial {
                (row.coefficients[0], row.value) = (1.0 / sigma, self.states()[state].first() / sigma);
            }
            row
        };
        // Row i of the triangular factor starts at state i.
        let mut triangle: Vec<Row> = (0..tape.states).map(prior).collect();
        let terms = tape
            .varying
            .iter()
            .filter(|node| node.function == Function::HalfSquare && tape.weights[node.id] == 1.0);
        let mut residuals = BTreeMap::new();
        for (id, support) in terms.map(|node| (node.id, tape.supports[node.id].range())) {
            let (first, mut row) = (
                tape.support[support.start],
                Row { coefficients: vec![0.0; width], value: tape.slopes[id].first() },
            );
            support.for_each(|place| {
                row.coefficients[tape.support[place] - first] = tape.gradients[place].first()
            });
            for pivot in &mut triangle[first..] {
                if row.coefficients.iter().all(|&coefficient| coefficient == 0.0) {
                    break;
                }
                rotate(pivot, &mut row);
            }
            residuals.insert(id, row.value);
        }
        residuals
    }
}

/// Eliminates the first coefficient of `row` with `pivot`, and drops it, so that `row` starts a state later.
fn rotate(pivot: &mut Row, row: &mut Row) {
    let (a, b) = (pivot.coefficients[0], row.coefficients[0]);
    // A coefficient that is only rounding error must not take the place of a pivot that is still empty.
    if b.abs() > 1e-10 {
        let length = (a * a + b * b).sqrt();
        let (cosine, sine) = (a / length, b / length);
        let pairs = pivot
            .coefficients
            .iter_mut()
            .zip(&mut row.coefficients)
            .chain([(&mut pivot.value, &mut row.value)]);
        pairs.for_each(|(p, r)| (*p, *r) = (cosine * *p + sine * *r, cosine * *r - sine * *p));
    }
    row.coefficients[0] = 0.0;
    row.coefficients.rotate_left(1);
}
