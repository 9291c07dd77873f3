//! The standard error of a quantity g of the states and the parameters, in every lane (Kass and Steffey 1989).
//!
//! ```text
//! Var(g) = g_xᵀ H⁻¹ g_x + Dᵀ V D
//! ```
//!
//! g_x is the gradient with respect to the states, D is the derivative of g(x̂(θ), θ) with respect to the parameters, and
//! V is the inverse Hessian of the marginal negative log-likelihood.

use super::envelope::Envelope;
use super::marginal::Laplace;
use super::tape::NodeId;
use crate::math::{Lanes, Mask, dot};

/// The step of the forward differences of the gradient, and the Newton decrement that makes them accurate.
const STEP: f64 = 1e-5;
const DECREMENT: f64 = 1e-15;

/// The Hessian of the marginal negative log-likelihood with respect to the estimated parameters.
pub struct ParameterHessian {
    slots: Vec<usize>,
    factor: Envelope,
    pub is_definite: Mask,
}

impl ParameterHessian {
    /// `entries` are in row-major order, with a row for each of `slots`.
    pub fn new(slots: Vec<usize>, entries: &[Lanes]) -> Self {
        let mut factor = Envelope::new(vec![0; slots.len()]);
        (0..slots.len())
            .for_each(|i| factor.row_mut(i)[..=i].copy_from_slice(&entries[i * slots.len()..][..=i]));
        let is_definite = factor.factorise().equals(0.0);
        Self { slots, factor, is_definite }
    }
}

#[derive(Clone, Copy)]
pub struct NormalEstimate {
    pub value: Lanes,
    pub standard_error: Lanes,
}

impl NormalEstimate {
    /// Returns the value that is `z` standard errors above the estimate.
    pub fn at(self, z: f64) -> Lanes {
        self.value + z * self.standard_error
    }
}

impl Laplace {
    /// Returns the Hessian with respect to the parameters in `slots`, in row-major order. A parameter without any effect
    /// counts as known, and a lane without a mode has NaN.
    pub fn parameter_hessian(mut self, parameters: &[Lanes], slots: &[usize]) -> Vec<Lanes> {
        self.tolerance = DECREMENT;
        let mut gradient_at = |shifted: Option<usize>| -> Vec<Lanes> {
            let (mut at, mut gradient) = (parameters.to_vec(), vec![Lanes::ZERO; parameters.len()]);
            shifted.into_iter().for_each(|slot| at[slot] += STEP);
            let exists = self.nll(&at, &mut gradient).is_finite();
            slots.iter().map(|&slot| exists.select(gradient[slot], f64::NAN)).collect()
        };
        let centre = gradient_at(None);
        let shifted: Vec<Vec<Lanes>> = slots.iter().map(|&slot| gradient_at(Some(slot))).collect();
        let entry = |i: usize, j: usize| {
            let mean = (shifted[i][j] - centre[j] + shifted[j][i] - centre[i]) / (2.0 * STEP);
            mean.equals(0.0).select(f64::from(i == j), mean)
        };
        (0..slots.len()).flat_map(|i| (0..slots.len()).map(move |j| entry(i, j))).collect()
    }

    /// Returns a node's value at the mode that `find_mode` last found, with its standard error. Both are NaN in a lane
    /// without a mode, or whose Hessian is not positive definite.
    pub fn estimate(&mut self, node: NodeId, hessian: &ParameterHessian) -> NormalEstimate {
        let (tape, count) = (&self.tape, self.tape.states);
        let mut by_state = vec![Lanes::ZERO; count];
        for place in tape.supports[node].range() {
            by_state[tape.support[place]] = tape.slopes[node] * tape.gradients[place];
        }
        let mut direction: Vec<Lanes> = by_state.iter().map(|&slope| -slope).collect();
        self.hessian.solve(&mut direction);

        let mut weights = vec![0.0; tape.weights.len()];
        weights[node] = 1.0;
        self.work.reset(tape);
        tape.add_directional_gradient(&direction, &weights, &mut self.work);
        let by_parameter: Vec<Lanes> =
            hessian.slots.iter().map(|slot| self.work.adjoints[count + slot]).collect();
        let mut solved = by_parameter.clone();
        hessian.factor.solve(&mut solved);

        let variance = dot(&by_parameter, &solved) - dot(&by_state, &direction);
        let exists = self.found() & hessian.is_definite;
        NormalEstimate {
            value: exists.select(tape.value(node), f64::NAN),
            standard_error: exists.select(variance.sqrt(), f64::NAN),
        }
    }
}
