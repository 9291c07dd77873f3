//! The standard error of a quantity g of the states and the parameters, in every lane (Kass and Steffey 1989).
//!
//! ```text
//! Var(g) = g_xᵀ H⁻¹ g_x + Dᵀ V D
//! ```
//!
//! g_x is the gradient with respect to the states, D is the derivative of g(x̂(θ), θ) with respect to the parameters, and
//! V is the inverse Hessian of the marginal negative log-likelihood.

use super::banded::Banded;
use super::marginal::Laplace;
use super::tape::NodeId;
use super::third_order::Workspace;
use crate::math::{Lanes, Mask, dot};

/// The step of the forward differences of the gradient, and the Newton decrement that makes them accurate.
const STEP: f64 = 1e-5;
const DECREMENT: f64 = 1e-15;

/// The Hessian of the marginal negative log-likelihood with respect to the estimated parameters.
pub struct ParameterHessian {
    slots: Vec<usize>,
    factor: Banded,
    pub is_definite: Mask,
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
    /// Returns the Hessian with respect to the parameters in `slots`. A parameter without any effect counts as known.
    pub fn parameter_hessian(mut self, parameters: &[Lanes], slots: Vec<usize>) -> ParameterHessian {
        self.tolerance = DECREMENT;
        let mut is_definite = Mask::ALL;
        let mut gradient_at = |shifted: Option<usize>| {
            let (mut at, mut gradient) = (parameters.to_vec(), vec![Lanes::ZERO; parameters.len()]);
            shifted.into_iter().for_each(|slot| at[slot] += STEP);
            is_definite &= self.nll(&at, &mut gradient).is_finite();
            gradient
        };
        let centre = gradient_at(None);
        let shifted: Vec<Vec<Lanes>> = slots.iter().map(|&slot| gradient_at(Some(slot))).collect();
        let difference = |i: usize, j: usize| (shifted[i][slots[j]] - centre[slots[j]]) / STEP;
        let mut factor = Banded::new(vec![0; slots.len()]);
        for i in 0..slots.len() {
            (0..i).for_each(|j| *factor.at_mut(i, j) = 0.5 * (difference(i, j) + difference(j, i)));
            *factor.at_mut(i, i) = difference(i, i).equals(0.0).select(1.0, difference(i, i));
        }
        is_definite &= factor.factorise();
        ParameterHessian { slots, factor, is_definite }
    }

    /// Returns a node's value at the mode that `find_mode` last found, with its standard error. Both are NaN in a lane
    /// without a mode, or whose Hessian is not positive definite.
    pub fn estimate(&self, node: NodeId, hessian: &ParameterHessian) -> NormalEstimate {
        let (tape, count) = (&self.tape, self.tape.states);
        let mut by_state = vec![Lanes::ZERO; count];
        for place in tape.nodes[node].support.clone() {
            by_state[tape.support[place]] = tape.slopes[node] * tape.gradients[place];
        }
        let mut direction: Vec<Lanes> = by_state.iter().map(|&slope| -slope).collect();
        self.factor.solve(&mut direction);

        let (mut work, mut weights) = (Workspace::default(), vec![0.0; tape.nodes.len()]);
        work.fit_to(tape);
        weights[node] = 1.0;
        tape.add_directional_gradient(&direction, &weights, self.parameters.len(), &mut work);
        let by_parameter: Vec<Lanes> = hessian.slots.iter().map(|slot| work.adjoints[count + slot]).collect();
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
