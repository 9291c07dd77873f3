//! The derivatives that the gradient of the Laplace approximation needs (Kristensen et al. 2016, section 3).
//!
//! Both tr(Σ H) for a fixed Σ and wᵀ∇g for a fixed w are linear operators D on the formula, and each node passes them
//! on as D v = φ′ D a + φ″ s. For the trace, s = ∇aᵀ Σ ∇a, and for the directional derivative, s = 0. One reverse pass
//! over that recursion gives the gradient of D g with respect to the states and the parameters.

use super::hessian::Hessian;
use super::tape::Tape;
use crate::math::{Lanes, keep_lanes, vectorised};

/// The values by node that the passes keep between them.
#[derive(Default)]
pub struct Workspace {
    /// D v of each node.
    of_value: Vec<Lanes>,
    /// The adjoint of each node's argument, as far as it is not passed on by the node's value.
    argument_adjoints: Vec<Lanes>,
    /// The adjoint of each node's φ′(a), as far as it enters the gradients of later nodes.
    slope_adjoints: Vec<Lanes>,
    /// The adjoint of each node's ∇a, in the order of `Tape::support`.
    gradient_adjoints: Vec<Lanes>,
    /// The adjoint of each node's value. For a state or a parameter, it is the result.
    pub adjoints: Vec<Lanes>,
}

impl Workspace {
    /// Makes room for the nodes of a tape, and sets `adjoints` to zero.
    pub(super) fn reset(&mut self, tape: &Tape) {
        for values in
            [&mut self.of_value, &mut self.argument_adjoints, &mut self.slope_adjoints, &mut self.adjoints]
        {
            values.resize(tape.weights.len(), Lanes::ZERO);
        }
        self.adjoints.fill(Lanes::ZERO);
    }
}

impl Tape {
    /// Adds the gradient of ½ tr(Σ H) to `work.adjoints`, where Σ is the inverse that `hessian` holds. The gradient is
    /// complete only for the states, until `add_directional_gradient` passes the rest on to the parameters.
    pub(super) fn add_half_trace_gradient(&self, hessian: &Hessian, work: &mut Workspace) {
        work.gradient_adjoints.resize(self.support.len(), Lanes::ZERO);
        let (terms, supports, values, slopes, adjoints) =
            (&self.terms[..], &self.supports[..], &self.values[..], &self.slopes[..], &self.adjoints[..]);
        let (of_value, argument_adjoints) = (&mut work.of_value[..], &mut work.argument_adjoints[..]);
        let (slope_adjoints, gradient_adjoints) =
            (&mut work.slope_adjoints[..], &mut work.gradient_adjoints[..]);
        vectorised(
            #[inline(always)]
            move || {
                for node in &self.varying {
                    let (id, product) = (node.id, &mut gradient_adjoints[supports[node.id].range()]);
                    let [second, third] = node.function.higher_derivatives(values[id], slopes[id]);
                    let variance = if node.function.is_linear() {
                        Lanes::ZERO
                    } else {
                        0.5 * hessian.multiply_inverse(self, id, product)
                    };
                    for entry in product {
                        keep_lanes();
                        *entry = if node.function.is_linear() {
                            Lanes::ZERO
                        } else {
                            *entry * (adjoints[id] * second)
                        };
                    }
                    let mut argument = Lanes::ZERO;
                    for term in &terms[node.varying_terms.range()] {
                        keep_lanes();
                        if term.node as usize >= self.states {
                            argument += term.coefficient(values) * of_value[term.node as usize];
                        }
                    }
                    of_value[id] = slopes[id] * argument + second * variance;
                    (argument_adjoints[id], slope_adjoints[id]) =
                        (adjoints[id] * (second * argument + third * variance), Lanes::ZERO);
                }
            },
        );
        self.reverse::<true>(work);
    }

    /// Adds the gradient of h + wᵀ∇g to `work.adjoints` of the parameters, where w is `direction` and h is the sum of the
    /// nodes times their `weights`.
    pub(super) fn add_directional_gradient(
        &self,
        direction: &[Lanes],
        weights: &[f64],
        work: &mut Workspace,
    ) {
        work.of_value[..self.states].copy_from_slice(direction);
        let (terms, values, slopes, adjoints) =
            (&self.terms[..], &self.values[..], &self.slopes[..], &self.adjoints[..]);
        let (of_value, argument_adjoints, results) =
            (&mut work.of_value[..], &mut work.argument_adjoints[..], &mut work.adjoints[..]);
        vectorised(
            #[inline(always)]
            move || {
                for node in &self.varying {
                    let mut argument = Lanes::ZERO;
                    for term in &terms[node.varying_terms.range()] {
                        keep_lanes();
                        argument += term.coefficient(values) * of_value[term.node as usize];
                    }
                    let (id, [second, _]) =
                        (node.id, node.function.higher_derivatives(values[node.id], slopes[node.id]));
                    (of_value[id], argument_adjoints[id], results[id]) =
                        (slopes[id] * argument, adjoints[id] * second * argument, Lanes::ZERO);
                }
                for (result, &weight) in results.iter_mut().zip(weights).skip(self.states) {
                    if weight != 0.0 {
                        keep_lanes();
                        *result += weight;
                    }
                }
            },
        );
        self.reverse::<false>(work);
        self.pass_to_parameters(&mut work.adjoints);
    }

    /// Passes the adjoints back through the nodes that depend on the states. `IS_TRACE` says whether the gradients take
    /// part, and whether the states' own adjoints are needed.
    fn reverse<const IS_TRACE: bool>(&self, work: &mut Workspace) {
        let (states, terms, supports, places) =
            (self.states, &self.terms[..], &self.supports[..], &self.places[..]);
        let (values, slopes, gradients) = (&self.values[..], &self.slopes[..], &self.gradients[..]);
        let (of_value, argument_adjoints, results) =
            (&work.of_value[..], &work.argument_adjoints[..], &mut work.adjoints[..]);
        let (slope_adjoints, gradient_adjoints) =
            (&mut work.slope_adjoints[..], &mut work.gradient_adjoints[..]);
        vectorised(
            #[inline(always)]
            move || {
                for node in self.varying.iter().rev() {
                    let (id, mut place) = (node.id, node.places);
                    let (mut adjoint, operator_adjoint) =
                        (results[id] * slopes[id] + argument_adjoints[id], self.adjoints[id] * slopes[id]);
                    if IS_TRACE {
                        adjoint +=
                            slope_adjoints[id] * node.function.higher_derivatives(values[id], slopes[id])[0];
                    }
                    for (position, term) in node.terms.range().zip(&terms[node.terms.range()]) {
                        keep_lanes();
                        let (source, coefficient) = (term.node as usize, term.coefficient(values));
                        if IS_TRACE || source >= states {
                            results[source] += coefficient * adjoint;
                        }
                        // This is the adjoint of the coefficient.
                        let mut total = adjoint * values[source];
                        if IS_TRACE && source < states {
                            total += gradient_adjoints[places[place] as usize];
                            place += 1;
                        } else if node.varying_terms.range().contains(&position) {
                            total += operator_adjoint * of_value[source];
                            if IS_TRACE {
                                // `projection` is the adjoint of this node's gradient, times the gradient of the term's argument.
                                let (factor, mut projection) = (coefficient * slopes[source], Lanes::ZERO);
                                for from in supports[source].range() {
                                    keep_lanes();
                                    let entry = gradient_adjoints[places[place] as usize];
                                    projection += entry * gradients[from];
                                    gradient_adjoints[from] += factor * entry;
                                    place += 1;
                                }
                                slope_adjoints[source] += coefficient * projection;
                                total += slopes[source] * projection;
                            }
                        }
                        if let Some(factor) = term.factor {
                            results[factor as usize] += total * term.scale;
                        }
                    }
                }
            },
        );
    }
}
