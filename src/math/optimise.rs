//! Derivative-free minimisation and root finding, through argmin.

use argmin::core::{CostFunction, Error, Executor};
use argmin::solver::brent::{BrentOpt, BrentRoot};
use argmin::solver::neldermead::NelderMead;
use argmin::solver::simulatedannealing::{Anneal, SimulatedAnnealing};
use ndarray::Array1;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Dxsm;
use std::cell::RefCell;

/// The best point that a search found, and the cost there.
#[derive(Clone, Debug)]
pub struct Minimum {
    pub at: Array1<f64>,
    pub value: f64,
}

/// The cost of an infeasible point. It is finite because the solvers cannot compare infinities.
const INFEASIBLE_COST: f64 = 1e100;

struct Cost<F>(F);

impl<F: Fn(&Array1<f64>) -> f64> CostFunction for Cost<F> {
    type Param = Array1<f64>;
    type Output = f64;

    fn cost(&self, at: &Array1<f64>) -> Result<f64, Error> {
        let value = self.0(at);
        Ok(if value.is_finite() { value } else { INFEASIBLE_COST })
    }
}

/// Minimises by the simplex method (Nelder and Mead 1965), restarting from the result until the cost stops
/// falling.
pub fn simplex(cost: impl Fn(&Array1<f64>) -> f64, start: Array1<f64>, step: f64) -> Option<Minimum> {
    let mut best = Minimum { value: Cost(&cost).cost(&start).ok()?, at: start };
    for _ in 0..if best.at.is_empty() { 0 } else { 20 } {
        let mut vertices = vec![best.at.clone(); best.at.len() + 1];
        for (axis, vertex) in vertices[1..].iter_mut().enumerate() {
            vertex[axis] += step;
        }
        let solver = NelderMead::new(vertices).with_sd_tolerance(1e-12).ok()?;
        let run = Executor::new(Cost(&cost), solver).configure(|state| state.max_iters(2000)).run();
        let state = run.ok()?.state;
        let gain = best.value - state.best_cost;
        best = Minimum { at: state.best_param?, value: state.best_cost };
        if gain < 1e-10 {
            break;
        }
    }
    (best.value < INFEASIBLE_COST).then_some(best)
}

struct Annealed<F> {
    cost: Cost<F>,
    random: RefCell<Pcg64Dxsm>,
}

impl<F: Fn(&Array1<f64>) -> f64> CostFunction for Annealed<F> {
    type Param = Array1<f64>;
    type Output = f64;

    fn cost(&self, at: &Array1<f64>) -> Result<f64, Error> {
        self.cost.cost(at)
    }
}

impl<F> Anneal for Annealed<F> {
    type Param = Array1<f64>;
    type Output = Array1<f64>;
    type Float = f64;

    /// Each parameter's step has a random order of magnitude, so that no step size has to be tuned.
    fn anneal(&self, at: &Array1<f64>, _temperature: f64) -> Result<Array1<f64>, Error> {
        let random = &mut *self.random.borrow_mut();
        Ok(at.mapv(|value| {
            value + random.random_range(-1.0..1.0) * libm::exp10(random.random_range(-3.0..0.2))
        }))
    }
}

/// Minimises by simulated annealing with a fixed seed, cooling from a temperature of 20 to 0.001.
pub fn anneal(cost: impl Fn(&Array1<f64>) -> f64, start: Array1<f64>) -> Option<Minimum> {
    let problem = Annealed { cost: Cost(cost), random: Pcg64Dxsm::seed_from_u64(1).into() };
    let solver = SimulatedAnnealing::new_with_rng(20.0, Pcg64Dxsm::seed_from_u64(2)).ok()?;
    let state = Executor::new(problem, solver)
        .configure(|state| state.param(start).max_iters(20_000))
        .run()
        .ok()?
        .state;
    Some(Minimum { at: state.best_param?, value: state.best_cost })
        .filter(|best| best.value < INFEASIBLE_COST)
}

struct ScalarFunction<F>(RefCell<F>);

impl<F: FnMut(f64) -> f64> CostFunction for ScalarFunction<F> {
    type Param = f64;
    type Output = f64;

    fn cost(&self, at: &f64) -> Result<f64, Error> {
        Ok(self.0.borrow_mut()(*at))
    }
}

/// Finds a root by Brent's (1973) method. The function must have opposite signs at `a` and `b`.
pub fn root(function: impl FnMut(f64) -> f64, a: f64, b: f64, tolerance: f64) -> Option<f64> {
    let solver = BrentRoot::new(a.min(b), a.max(b), tolerance);
    Executor::new(ScalarFunction(function.into()), solver)
        .configure(|state| state.max_iters(200))
        .run()
        .ok()?
        .state
        .param
}

/// Finds a minimum between `a` and `b` by Brent's (1973) method, and returns its position.
pub fn lowest(function: impl FnMut(f64) -> f64, a: f64, b: f64, tolerance: f64) -> Option<f64> {
    let solver = BrentOpt::new(a, b).set_tolerance(1e-8, tolerance);
    Executor::new(ScalarFunction(function.into()), solver)
        .configure(|state| state.max_iters(60))
        .run()
        .ok()?
        .state
        .best_param
}
