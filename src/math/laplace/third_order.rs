//! The derivatives that the gradient of the Laplace approximation needs (Kristensen et al. 2016, section 3).
//!
//! Both tr(Σ H) for a fixed Σ and wᵀ∇g for a fixed w are linear operators D on the formula, and each node passes them
//! on as D v = φ′ D a + φ″ s. For the trace, s = ∇aᵀ Σ ∇a, and for the directional derivative, s = 0. One reverse pass
//! over that recursion gives the gradient of D g with respect to the states and the parameters.

use super::banded::Banded;
use super::tape::{Function, Tape};
use crate::math::{Lanes, dot, keep_lanes, vectorised};

/// The values by node that the passes keep between them.
#[derive(Default)]
pub struct Workspace {
    /// D a of each node.
    of_argument: Vec<Lanes>,
    /// D v of each node.
    of_value: Vec<Lanes>,
    /// s of each node.
    variances: Vec<Lanes>,
    /// The adjoint of each node's φ′(a), as far as it enters the gradients of later nodes.
    slope_adjoints: Vec<Lanes>,
    /// The adjoint of each node's ∇a, in the order of `Tape::support`.
    gradient_adjoints: Vec<Lanes>,
    /// The adjoint of each node's value. For a state or a parameter, it is the result.
    pub adjoints: Vec<Lanes>,
}

impl Workspace {
    pub(super) fn fit_to(&mut self, tape: &Tape) {
        for values in [
            &mut self.of_argument,
            &mut self.of_value,
            &mut self.variances,
            &mut self.slope_adjoints,
            &mut self.adjoints,
        ] {
            values.resize(tape.nodes.len(), Lanes::ZERO);
        }
        self.gradient_adjoints.resize(tape.support.len(), Lanes::ZERO);
    }
}

impl Tape {
    /// Sets `work.adjoints` to the gradient of ½ tr(Σ H), where Σ is `covariance`.
    pub(super) fn half_trace_gradient(&self, covariance: &Banded, work: &mut Workspace) {
        work.fit_to(self);
        vectorised(
            #[inline(always)]
            || {
                work.adjoints.fill(Lanes::ZERO);
                work.of_value[..self.states].fill(Lanes::ZERO);
                for (id, node) in self.nodes.iter().enumerate().skip(self.states) {
                    if node.support.is_empty() {
                        continue;
                    }
                    let (states, gradient) =
                        (&self.support[node.support.clone()], &self.gradients[node.support.clone()]);
                    let product = &mut work.gradient_adjoints[node.support.clone()];
                    let [curvature, _] = node.function.higher_derivatives(self.values[id], self.slopes[id]);
                    let mut variance = Lanes::ZERO;
                    if node.function.is_linear() {
                        product.fill(Lanes::ZERO);
                    } else {
                        multiply(covariance, states, gradient, product);
                        variance = 0.5 * dot(product, gradient);
                        let weight = self.adjoints[id] * curvature;
                        for entry in product {
                            keep_lanes();
                            *entry *= weight;
                        }
                    }
                    let mut argument = Lanes::ZERO;
                    for term in &self.terms[node.terms.clone()] {
                        keep_lanes();
                        argument += self.coefficient(term) * work.of_value[term.node];
                    }
                    (work.of_argument[id], work.variances[id], work.slope_adjoints[id]) =
                        (argument, variance, Lanes::ZERO);
                    work.of_value[id] = self.slopes[id] * argument + curvature * variance;
                }
                self.reverse::<true>(work);
            },
        );
    }

    /// Replaces `work.adjoints` of the parameters by their sum with the gradient of h + wᵀ∇g, where w is `direction`
    /// and h is the sum of the nodes times their `weights`.
    pub(super) fn add_directional_gradient(
        &self,
        direction: &[Lanes],
        weights: &[f64],
        parameters: usize,
        work: &mut Workspace,
    ) {
        vectorised(
            #[inline(always)]
            || {
                work.of_value[..self.states].copy_from_slice(direction);
                for (id, node) in self.nodes.iter().enumerate().skip(self.states) {
                    let earlier = if id < self.states + parameters { work.adjoints[id] } else { Lanes::ZERO };
                    work.adjoints[id] = earlier + weights[id];
                    if node.support.is_empty() {
                        continue;
                    }
                    let mut argument = Lanes::ZERO;
                    for place in node.support.clone() {
                        keep_lanes();
                        argument += self.gradients[place] * direction[self.support[place]];
                    }
                    (work.of_argument[id], work.of_value[id]) = (argument, self.slopes[id] * argument);
                }
                self.reverse::<false>(work);
            },
        );
    }

    /// Passes the adjoints back through every node. `IS_TRACE` says whether s and the gradients take part.
    #[inline(always)]
    fn reverse<const IS_TRACE: bool>(&self, work: &mut Workspace) {
        for (id, node) in self.nodes.iter().enumerate().rev() {
            if node.function == Function::Input {
                continue;
            }
            let (slope, has_states) = (self.slopes[id], !node.support.is_empty());
            let (mut adjoint, mut operator_adjoint) = (work.adjoints[id] * slope, Lanes::ZERO);
            if has_states {
                let [second, third] = node.function.higher_derivatives(self.values[id], slope);
                adjoint += self.adjoints[id] * second * work.of_argument[id];
                if IS_TRACE {
                    adjoint +=
                        work.slope_adjoints[id] * second + self.adjoints[id] * third * work.variances[id];
                }
                operator_adjoint = self.adjoints[id] * slope;
            }
            let mut place = node.places;
            for term in &self.terms[node.terms.clone()] {
                let (coefficient, support) = (self.coefficient(term), self.nodes[term.node].support.clone());
                work.adjoints[term.node] += coefficient * adjoint;
                // `projection` is the adjoint of this node's gradient, times the gradient of the term's argument.
                let mut projection = Lanes::ZERO;
                if IS_TRACE && !support.is_empty() {
                    let factor = coefficient * self.slopes[term.node];
                    for from in support.clone() {
                        keep_lanes();
                        let entry = work.gradient_adjoints[self.places[place]];
                        projection += entry * self.gradients[from];
                        if term.node >= self.states {
                            work.gradient_adjoints[from] += factor * entry;
                        }
                        place += 1;
                    }
                    if term.node >= self.states {
                        work.slope_adjoints[term.node] += coefficient * projection;
                    }
                }
                if let Some(factor) = term.factor {
                    let mut total = adjoint * self.values[term.node];
                    if !support.is_empty() {
                        total +=
                            operator_adjoint * work.of_value[term.node] + self.slopes[term.node] * projection;
                    }
                    work.adjoints[factor] += total * term.scale;
                }
            }
        }
    }
}

/// Multiplies the rows and columns `states` of a symmetric matrix by a vector.
#[inline(always)]
fn multiply(matrix: &Banded, states: &[usize], vector: &[Lanes], product: &mut [Lanes]) {
    for (i, &row) in states.iter().enumerate() {
        let mut total = matrix.at(row, row) * vector[i];
        for (j, &column) in states[..i].iter().enumerate() {
            keep_lanes();
            total += matrix.at(row, column) * vector[j];
            product[j] += matrix.at(row, column) * vector[i];
        }
        product[i] = total;
    }
}
