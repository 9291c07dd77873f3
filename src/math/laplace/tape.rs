//! A recorded formula, with its value and its gradient.
//!
//! Every node is a function of one argument, v = φ(a), and that argument is a sum of earlier nodes, a = Σ c v. No
//! coefficient c depends on the states. The adjoint of a node is λ = ∂g/∂v (Griewank and Walther 2008).

use super::function::Function;
use crate::math::{Lanes, keep_lanes, vectorised};
use std::ops::Range;

/// The position of a node. The states come first, and then the parameters.
pub type NodeId = usize;

/// One term of an argument: `scale` × the node `factor`, if there is one, × the node `node`.
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub scale: f64,
    pub factor: Option<u32>,
    pub node: u32,
}

impl Term {
    #[inline(always)]
    pub(super) fn coefficient(&self, values: &[Lanes]) -> Lanes {
        match self.factor {
            Some(factor) => values[factor as usize] * self.scale,
            None => self.scale.into(),
        }
    }
}

/// A range of positions, in less memory than a `Range<usize>`.
#[derive(Clone, Copy, Default)]
pub(super) struct Span([u32; 2]);

impl Span {
    fn new(range: Range<usize>) -> Self {
        Self([range.start as u32, range.end as u32])
    }

    #[inline(always)]
    pub(super) fn range(self) -> Range<usize> {
        self.0[0] as usize..self.0[1] as usize
    }
}

/// A node that is computed from earlier ones.
pub(super) struct Node {
    pub id: NodeId,
    pub function: Function,
    pub offset: f64,
    pub terms: Span,
    /// The first of those terms, which depend on the states.
    pub varying_terms: Span,
    /// The start in `Tape::places` of this node's terms.
    pub places: usize,
}

#[derive(Default)]
pub struct Tape {
    pub(super) states: usize,
    /// The computed nodes that do not depend on the states, and those that do.
    pub(super) fixed: Vec<Node>,
    pub(super) varying: Vec<Node>,
    pub(super) terms: Vec<Term>,
    /// The states that each node depends on, in rising order, and each node's range in that list.
    pub(super) support: Vec<usize>,
    pub(super) supports: Vec<Span>,
    /// For each state of each term, its position in `support` among the states of the node that holds the term.
    pub(super) places: Vec<u32>,
    /// The formula is `constant` + Σ weight × value over the nodes.
    pub(super) weights: Vec<f64>,
    pub(super) constant: f64,
    /// The part of the formula that does not depend on the states, at the last parameters.
    fixed_part: Lanes,
    pub(super) values: Vec<Lanes>,
    /// φ′(a) of each node.
    pub(super) slopes: Vec<Lanes>,
    pub(super) adjoints: Vec<Lanes>,
    /// ∇a of each node, in the order of `support`.
    pub(super) gradients: Vec<Lanes>,
}

impl Tape {
    pub(super) fn new(states: usize, parameters: usize) -> Self {
        let inputs = states + parameters;
        Self {
            states,
            support: (0..states).collect(),
            supports: (0..inputs)
                .map(|input| Span::new(if input < states { input..input + 1 } else { 0..0 }))
                .collect(),
            weights: vec![0.0; inputs],
            ..Self::default()
        }
    }

    /// Adds a node whose value is set from outside.
    pub(super) fn push_input(&mut self) -> NodeId {
        self.supports.push(Span::default());
        self.weights.push(0.0);
        self.weights.len() - 1
    }

    pub(super) fn depends_on_states(&self, node: NodeId) -> bool {
        !self.supports[node].range().is_empty()
    }

    pub(super) fn push(&mut self, function: Function, terms: &[Term], offset: f64) -> NodeId {
        let (id, first_term, first_state, places) =
            (self.push_input(), self.terms.len(), self.support.len(), self.places.len());
        let supports = &self.supports;
        let support_of = |term: &Term| supports[term.node as usize].range();
        self.terms.extend(terms.iter().filter(|term| !support_of(term).is_empty()));
        let varying_terms = Span::new(first_term..self.terms.len());
        self.terms.extend(terms.iter().filter(|term| support_of(term).is_empty()));

        let used = || terms.iter().flat_map(support_of).map(|place| self.support[place]);
        let mut support: Vec<usize> = used().collect();
        support.sort_unstable();
        support.dedup();
        self.places.extend(
            used().map(|state| (first_state + support.partition_point(|&other| other < state)) as u32),
        );

        let node = Node {
            id,
            function,
            offset,
            terms: Span::new(first_term..self.terms.len()),
            varying_terms,
            places,
        };
        if support.is_empty() { &mut self.fixed } else { &mut self.varying }.push(node);
        self.support.extend(support);
        self.supports[id] = Span::new(first_state..self.support.len());
        id
    }

    /// Allocates the values, once every node is recorded.
    pub(super) fn complete(&mut self, data: &[(NodeId, Lanes)]) {
        let count = self.weights.len();
        (self.values, self.slopes, self.adjoints) =
            (vec![Lanes::ZERO; count], vec![Lanes::ONE; count], vec![Lanes::ZERO; count]);
        self.gradients = vec![Lanes::ONE; self.support.len()];
        data.iter().for_each(|&(node, value)| self.values[node] = value);
    }

    /// Returns the value of a node at the last evaluation.
    pub fn value(&self, node: NodeId) -> Lanes {
        self.values[node]
    }

    /// Evaluates every node, and returns the value of the formula.
    pub fn evaluate(&mut self, states: &[Lanes], parameters: &[Lanes]) -> Lanes {
        self.values[self.states..][..parameters.len()].copy_from_slice(parameters);
        evaluate(&self.fixed, &self.terms, &mut self.values, &mut self.slopes);
        let is_fixed = |(node, _): &(usize, _)| !self.depends_on_states(*node);
        self.fixed_part =
            weighted_sum(self.weights.iter().enumerate().filter(is_fixed), &self.values) + self.constant;
        self.evaluate_states(states)
    }

    /// Returns the value of the formula at other states, and at the parameters of the last `evaluate`.
    pub(super) fn evaluate_states(&mut self, states: &[Lanes]) -> Lanes {
        self.values[..states.len()].copy_from_slice(states);
        evaluate(&self.varying, &self.terms, &mut self.values, &mut self.slopes);
        let nodes = (0..self.states).chain(self.varying.iter().map(|node| node.id));
        self.fixed_part + weighted_sum(nodes.map(|node| (node, &self.weights[node])), &self.values)
    }

    /// Returns the gradient of the formula at the last evaluation, by node. It is for a tape without states, whose first
    /// nodes are then its parameters.
    pub fn gradient(&mut self) -> &[Lanes] {
        let mut adjoints = std::mem::take(&mut self.adjoints);
        vectorised(
            #[inline(always)]
            || {
                for (adjoint, &weight) in adjoints.iter_mut().zip(&self.weights) {
                    keep_lanes();
                    *adjoint = weight.into();
                }
            },
        );
        self.pass_to_parameters(&mut adjoints);
        self.adjoints = adjoints;
        &self.adjoints
    }

    /// Passes adjoints back through the nodes that do not depend on the states.
    pub(super) fn pass_to_parameters(&self, adjoints: &mut [Lanes]) {
        let (nodes, terms, values, slopes) =
            (&self.fixed[..], &self.terms[..], &self.values[..], &self.slopes[..]);
        vectorised(
            #[inline(always)]
            move || {
                for node in nodes.iter().rev() {
                    let adjoint = adjoints[node.id] * slopes[node.id];
                    for term in &terms[node.terms.range()] {
                        keep_lanes();
                        let mut part = adjoint * term.scale;
                        if let Some(factor) = term.factor {
                            adjoints[factor as usize] += part * values[term.node as usize];
                            part *= values[factor as usize];
                        }
                        adjoints[term.node as usize] += part;
                    }
                }
            },
        );
    }

    /// Computes the adjoint of every node that depends on the states, and the gradient of every argument. Returns the
    /// gradient of the formula with respect to the states.
    pub(super) fn differentiate(&mut self) -> &[Lanes] {
        let (nodes, terms, supports, places) =
            (&self.varying[..], &self.terms[..], &self.supports[..], &self.places[..]);
        let (states, weights, values, slopes) =
            (self.states, &self.weights[..], &self.values[..], &self.slopes[..]);
        let (adjoints, gradients) = (&mut self.adjoints[..], &mut self.gradients[..]);
        vectorised(
            #[inline(always)]
            move || {
                for (adjoint, &weight) in adjoints[..states].iter_mut().zip(weights) {
                    keep_lanes();
                    *adjoint = weight.into();
                }
                for node in nodes {
                    adjoints[node.id] = weights[node.id].into();
                    for gradient in &mut gradients[supports[node.id].range()] {
                        keep_lanes();
                        *gradient = Lanes::ZERO;
                    }
                    let mut place = node.places;
                    for term in &terms[node.varying_terms.range()] {
                        let (source, coefficient) = (term.node as usize, term.coefficient(values));
                        if source < states {
                            gradients[places[place] as usize] += coefficient;
                            place += 1;
                            continue;
                        }
                        let factor = coefficient * slopes[source];
                        for from in supports[source].range() {
                            keep_lanes();
                            let part = factor * gradients[from];
                            gradients[places[place] as usize] += part;
                            place += 1;
                        }
                    }
                }
                for node in nodes.iter().rev() {
                    let adjoint = adjoints[node.id] * slopes[node.id];
                    for term in &terms[node.varying_terms.range()] {
                        keep_lanes();
                        adjoints[term.node as usize] += adjoint * term.coefficient(values);
                    }
                }
            },
        );
        &self.adjoints[..self.states]
    }
}

fn evaluate(nodes: &[Node], terms: &[Term], values: &mut [Lanes], slopes: &mut [Lanes]) {
    vectorised(
        #[inline(always)]
        move || {
            for node in nodes {
                let mut argument = Lanes::splat(node.offset);
                for term in &terms[node.terms.range()] {
                    keep_lanes();
                    argument += term.coefficient(values) * values[term.node as usize];
                }
                [values[node.id], slopes[node.id]] = node.function.value_and_slope(argument);
            }
        },
    );
}

fn weighted_sum<'a>(weights: impl Iterator<Item = (NodeId, &'a f64)>, values: &[Lanes]) -> Lanes {
    vectorised(
        #[inline(always)]
        move || {
            let mut total = Lanes::ZERO;
            for (node, &weight) in weights {
                if weight != 0.0 {
                    keep_lanes();
                    total += values[node] * weight;
                }
            }
            total
        },
    )
}
