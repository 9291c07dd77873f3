//! The mode of the states, and the marginal negative log-likelihood with its gradient.

use super::banded::Banded;
use super::tape::{NodeId, Tape};
use super::third_order::Workspace;
use crate::math::{Lanes, Mask, dot, ln, vectorised};
use std::f64::consts::TAU;

/// The most Newton steps from rough starting values, and from the mode at nearby parameters.
const COLD_STEPS: usize = 200;
const WARM_STEPS: usize = 25;
const MAX_HALVINGS: usize = 25;
/// The largest change of any state in one step. States are on a log scale or a similar one.
const MAX_STEP_LENGTH: f64 = 3.0;
/// Below this Newton decrement, the formula is so nearly quadratic that the full step needs no test.
const QUADRATIC: f64 = 1e-6;
/// One more step from a decrement below this reaches the limit that rounding sets.
const NEARLY_EXACT: f64 = 1e-9;
/// This is added to the diagonal of a Hessian that is not positive definite.
const RIDGE: f64 = 1e-4;

/// A joint density, with the mode of its states at the last parameters that it was given.
pub struct Laplace {
    pub(super) tape: Tape,
    /// The search for the mode ends when the Newton decrement gᵀ H⁻¹ g is below this.
    pub tolerance: f64,
    states: Vec<Lanes>,
    /// Every search starts from these states, which are the mode at the `lowest` negative log-likelihood so far.
    best_states: Vec<Lanes>,
    lowest: Lanes,
    /// The parameters of the last search, and the lanes in which it found the mode.
    pub(super) parameters: Vec<Lanes>,
    found: Mask,
    joint: Lanes,
    /// The Cholesky factor of H at the mode.
    pub(super) factor: Banded,
    /// The Newton step that remains.
    step: Vec<Lanes>,
    covariance: Option<Banded>,
    work: Workspace,
}

impl Laplace {
    /// Returns the approximation with the given starting values for the states, and the tightest tolerance.
    pub fn new(tape: Tape, states: Vec<Lanes>) -> Self {
        Self {
            factor: tape.empty_hessian(),
            step: states.clone(),
            best_states: states.clone(),
            lowest: f64::INFINITY.into(),
            tape,
            tolerance: 1e-18,
            states,
            parameters: Vec::new(),
            found: Mask::NONE,
            joint: Lanes::NAN,
            covariance: None,
            work: Workspace::default(),
        }
    }

    pub fn states(&self) -> &[Lanes] {
        &self.states
    }

    /// Returns the lanes in which the last search found the mode.
    pub fn found(&self) -> Mask {
        self.found
    }

    pub fn tape(&self) -> &Tape {
        &self.tape
    }

    /// Makes the next search start from these states.
    pub fn start_from(&mut self, states: Vec<Lanes>) {
        (self.best_states, self.lowest, self.parameters) = (states, f64::INFINITY.into(), Vec::new());
    }

    /// Changes a value that `Recorder::data` recorded. The next search starts from the current states.
    pub fn set_data(&mut self, node: NodeId, value: Lanes) {
        self.tape.values[node] = value;
        self.start_from(self.states.clone());
    }

    /// Finds the mode by Newton's method, and returns the lanes in which it exists. A lane that fails keeps its
    /// starting values. A lane whose parameters have not changed is left as it is, so that its result does not
    /// depend on how often the other lanes need a search.
    pub fn find_mode(&mut self, parameters: &[Lanes]) -> Mask {
        let is_new = |(new, old): (&Lanes, &Lanes)| !new.equals(*old);
        let changed =
            parameters.iter().zip(&self.parameters).map(is_new).reduce(|a, b| a | b).unwrap_or(Mask::ALL);
        if !changed.any() {
            return self.found;
        }
        changed.assign_all(&mut self.states, &self.best_states);
        let (is_warm, mut previous) = (self.lowest.is_finite(), Lanes::splat(f64::INFINITY));
        (self.parameters, self.found) = (parameters.to_vec(), self.found & !changed);
        self.joint = self.tape.evaluate(&self.states, parameters);
        let mut running = changed & self.joint.is_finite();
        for steps in 1..=COLD_STEPS {
            let (decrement, is_definite) = self.newton_step();
            let done =
                is_definite & (decrement.below(self.tolerance) | decrement.max(previous).below(NEARLY_EXACT));
            self.found |= running & done;
            (running, previous) = (running & !done & decrement.is_finite(), decrement);
            if steps == WARM_STEPS {
                running &= !is_warm;
            }
            if !running.any() || steps == COLD_STEPS {
                break;
            }
            running = self.line_search(running, decrement);
        }
        if (!self.found).any() {
            (!self.found).assign_all(&mut self.states, &self.best_states);
        }
        self.found
    }

    /// Returns the mode of the states, which is NaN in a lane that has none.
    pub fn mode(mut self, parameters: &[Lanes]) -> Vec<Lanes> {
        let found = self.find_mode(parameters);
        self.states.iter().map(|&state| found.select(state, f64::NAN)).collect()
    }

    /// Computes the Newton step, and returns its decrement and the lanes in which the Hessian is positive definite.
    fn newton_step(&mut self) -> (Lanes, Mask) {
        self.step.copy_from_slice(self.tape.differentiate());
        self.tape.hessian(Mask::ALL, &mut self.factor);
        let is_definite = self.factor.factorise();
        if (!is_definite & self.joint.is_finite()).any() {
            self.tape.hessian(is_definite, &mut self.factor);
            (0..self.states.len())
                .for_each(|state| *self.factor.at_mut(state, state) += is_definite.select(0.0, RIDGE));
            self.factor.factorise();
        }
        self.factor.solve(&mut self.step);
        let decrement = vectorised(
            #[inline(always)]
            || dot(&self.step, &self.tape.adjoints),
        );
        (decrement, is_definite)
    }

    /// Moves the states along the step, halving its length until the joint density improves. Returns the lanes that
    /// moved.
    fn line_search(&mut self, lanes: Mask, decrement: Lanes) -> Mask {
        let longest = self.step.iter().fold(Lanes::ZERO, |longest, step| longest.max(step.abs()));
        let mut length = lanes.select((MAX_STEP_LENGTH / longest).min(1.0), 0.0);
        let (start, joint, mut searching) = (self.states.clone(), self.joint, lanes);
        for _ in 0..MAX_HALVINGS {
            vectorised(
                #[inline(always)]
                || {
                    for ((state, &start), &step) in self.states.iter_mut().zip(&start).zip(&self.step) {
                        searching.assign(state, start - length * step);
                    }
                },
            );
            self.joint = self.tape.evaluate(&self.states, &self.parameters);
            searching &=
                !((self.joint - joint).below(-1e-4 * length * decrement) | decrement.below(QUADRATIC));
            if !searching.any() {
                break;
            }
            length *= 0.5;
        }
        lanes & !searching
    }

    /// Returns the marginal negative log-likelihood, and adds its gradient to `gradient`. The value is NaN in a lane
    /// without a mode. With v = ½ ∂ tr(H⁻¹ H)/∂x, in which the first factor is held fixed, the gradient is
    ///
    /// ```text
    /// ∂g/∂θ + ½ tr(H⁻¹ ∂H/∂θ) − vᵀ H⁻¹ ∂²g/∂x∂θ
    /// ```
    pub fn nll(&mut self, parameters: &[Lanes], gradient: &mut [Lanes]) -> Lanes {
        let (found, count) = (self.find_mode(parameters), self.states.len());
        if !found.any() {
            return Lanes::NAN;
        }
        let covariance = self.covariance.get_or_insert_with(|| self.factor.clone());
        self.factor.invert_into(covariance);
        self.tape.half_trace_gradient(covariance, &mut self.work);
        // The remaining Newton step would change the value by this much, to first order.
        let remainder = dot(&self.step, &self.work.adjoints) + 0.5 * dot(&self.step, &self.tape.adjoints);
        let mut direction: Vec<Lanes> = self.work.adjoints[..count].iter().map(|&slope| -slope).collect();
        self.factor.solve(&mut direction);
        self.tape.add_directional_gradient(&direction, &self.tape.weights, parameters.len(), &mut self.work);
        gradient.iter_mut().zip(&self.work.adjoints[count..]).for_each(|(total, &slope)| *total += slope);
        let nll = self.joint + self.factor.half_ln_determinant() - 0.5 * count as f64 * ln(TAU) - remainder;
        let is_lowest = found & nll.below(self.lowest);
        is_lowest.assign_all(&mut self.best_states, &self.states);
        is_lowest.assign(&mut self.lowest, nll);
        found.select(nll, f64::NAN)
    }

    /// Converts independent standard normal values to deviations from the mode, whose covariance is H⁻¹.
    pub fn deviations(&self, mut normals: Vec<Lanes>) -> Vec<Lanes> {
        self.factor.solve_transposed(&mut normals);
        normals
    }
}
