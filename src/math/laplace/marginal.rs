//! The mode of the states, and the marginal negative log-likelihood with its gradient.

use super::hessian::{CovarianceFactor, Hessian, wide_limit};
use super::tape::{NodeId, Tape};
use super::third_order::Workspace;
use crate::math::{Lanes, Mask, dot, keep_lanes, ln, vectorised};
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
    parameters: Vec<Lanes>,
    found: Mask,
    joint: Lanes,
    /// H at the mode, factorised.
    pub(super) hessian: Hessian,
    /// The Newton step that remains.
    step: Vec<Lanes>,
    /// Room for one more value of each state.
    spare: Vec<Lanes>,
    pub(super) work: Workspace,
}

impl Laplace {
    /// Returns the approximation with the given starting values for the states, and the tightest tolerance.
    pub fn new(tape: Tape, states: Vec<Lanes>) -> Self {
        Self {
            hessian: Hessian::new(&tape, wide_limit(&tape)),
            step: states.clone(),
            spare: states.clone(),
            best_states: states.clone(),
            lowest: f64::INFINITY.into(),
            tape,
            tolerance: 1e-18,
            states,
            parameters: Vec::new(),
            found: Mask::NONE,
            joint: Lanes::NAN,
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
        copy_lanes(changed, &self.best_states, &mut self.states);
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
            copy_lanes(!self.found, &self.best_states, &mut self.states);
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
        let is_definite = self.hessian.factorise(&self.tape, Mask::ALL, 0.0);
        if (!is_definite & self.joint.is_finite()).any() {
            self.hessian.factorise(&self.tape, is_definite, RIDGE);
        }
        self.hessian.solve(&mut self.step);
        (inner_product(&self.step, &self.tape.adjoints), is_definite)
    }

    /// Moves the states along the step, halving its length until the joint density improves. Returns the lanes that
    /// moved.
    fn line_search(&mut self, lanes: Mask, decrement: Lanes) -> Mask {
        let longest = vectorised(
            #[inline(always)]
            || {
                let mut longest = Lanes::ZERO;
                for step in &self.step {
                    keep_lanes();
                    longest = longest.max(step.abs());
                }
                longest
            },
        );
        let mut length = lanes.select((MAX_STEP_LENGTH / longest).min(1.0), 0.0);
        let (joint, mut searching) = (self.joint, lanes);
        self.spare.copy_from_slice(&self.states);
        for _ in 0..MAX_HALVINGS {
            vectorised(
                #[inline(always)]
                || {
                    for ((state, &start), &step) in self.states.iter_mut().zip(&self.spare).zip(&self.step) {
                        keep_lanes();
                        searching.assign(state, start - length * step);
                    }
                },
            );
            self.joint = self.tape.evaluate_states(&self.states);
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
        self.hessian.invert();
        self.work.reset(&self.tape);
        self.tape.add_half_trace_gradient(&self.hessian, &mut self.work);

        // The remaining Newton step would change the value by this much, to first order.
        let remainder = inner_product(&self.step, &self.work.adjoints)
            + 0.5 * inner_product(&self.step, &self.tape.adjoints);
        self.spare.iter_mut().zip(&self.work.adjoints).for_each(|(direction, &slope)| *direction = -slope);
        self.hessian.solve(&mut self.spare);
        self.tape.add_directional_gradient(&self.spare, &self.tape.weights, &mut self.work);
        gradient.iter_mut().zip(&self.work.adjoints[count..]).for_each(|(total, &slope)| *total += slope);
        let nll = self.joint + self.hessian.half_ln_determinant() - 0.5 * count as f64 * ln(TAU) - remainder;
        let is_lowest = found & nll.below(self.lowest);
        copy_lanes(is_lowest, &self.states, &mut self.best_states);
        is_lowest.assign(&mut self.lowest, nll);
        found.select(nll, f64::NAN)
    }

    /// Returns a square root of the covariance matrix of the states at their mode.
    pub fn covariance_factor(&self) -> CovarianceFactor {
        CovarianceFactor::of(&self.tape)
    }
}

fn copy_lanes(lanes: Mask, from: &[Lanes], to: &mut [Lanes]) {
    vectorised(
        #[inline(always)]
        || {
            for (to, &from) in to.iter_mut().zip(from) {
                keep_lanes();
                lanes.assign(to, from);
            }
        },
    );
}

fn inner_product(a: &[Lanes], b: &[Lanes]) -> Lanes {
    vectorised(
        #[inline(always)]
        || dot(a, b),
    )
}
