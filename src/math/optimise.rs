//! Searches that need no derivatives, through argmin.

use argmin::core::{CostFunction, Error, Executor};
use argmin::solver::neldermead::NelderMead;
use ndarray::Array1;

/// The lowest point that a search found.
#[derive(Clone, Debug)]
pub struct Minimum {
    pub at: Array1<f64>,
    pub value: f64,
}

/// Stands for an impossible point, since the searches cannot compare infinities.
const IMPOSSIBLE: f64 = 1e100;

struct Cost<F>(F);

impl<F: Fn(&Array1<f64>) -> f64> CostFunction for Cost<F> {
    type Param = Array1<f64>;
    type Output = f64;

    fn cost(&self, at: &Array1<f64>) -> Result<f64, Error> {
        let value = self.0(at);
        Ok(if value.is_finite() { value } else { IMPOSSIBLE })
    }
}

/// Nelder and Mead's simplex, started again from its own result until that gains nothing.
pub fn simplex(cost: impl Fn(&Array1<f64>) -> f64, start: Array1<f64>, step: f64) -> Option<Minimum> {
    let mut best = Minimum { value: Cost(&cost).cost(&start).ok()?, at: start };
    for _ in 0..if best.at.is_empty() { 0 } else { 20 } {
        let mut corners = vec![best.at.clone(); best.at.len() + 1];
        for (axis, corner) in corners[1..].iter_mut().enumerate() {
            corner[axis] += step;
        }
        let solver = NelderMead::new(corners).with_sd_tolerance(1e-12).ok()?;
        let run = Executor::new(Cost(&cost), solver).configure(|state| state.max_iters(2000)).run();
        let state = run.ok()?.state;
        let gain = best.value - state.best_cost;
        best = Minimum { at: state.best_param?, value: state.best_cost };
        if gain < 1e-10 {
            break;
        }
    }
    (best.value < IMPOSSIBLE).then_some(best)
}
