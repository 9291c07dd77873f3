//! A recorded formula, with its value, its gradient and its Hessian.
//!
//! Every node is a function of one argument, v = φ(a), and that argument is a sum of earlier nodes, a = Σ c v. No
//! coefficient c depends on the states. With the adjoint λ = ∂g/∂v of each node, the Hessian with respect to the states
//! is then a sum of outer products, H = Σ λ φ″(a) ∇a ∇aᵀ (Griewank and Walther 2008, chapter 7).

use super::banded::Banded;
use crate::math::{Lanes, Mask, keep_lanes, vectorised};
use std::ops::Range;

/// The position of a node. The states come first, and then the parameters.
pub type NodeId = usize;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Function {
    /// A state, a parameter or a constant, whose value is set from outside.
    Input,
    Identity,
    Exp,
    Ln,
    HalfSquare,
    Reciprocal,
    Sqrt,
    /// max(a, 0).
    PositivePart,
    /// ln(1 + exp a), which is a smooth version of `PositivePart`.
    Softplus,
}

/// Beyond this distance from zero, `Softplus` is within 1e-13 of `PositivePart`, and is replaced by it.
const SOFTPLUS_RANGE: f64 = 30.0;

impl Function {
    /// Returns φ(a) and φ′(a).
    #[inline(always)]
    pub(super) fn value_and_slope(self, a: Lanes) -> [Lanes; 2] {
        match self {
            Self::Input | Self::Identity => [a, Lanes::ONE],
            Self::Exp => [a.exp(); 2],
            Self::Ln => [a.above(0.0).select(a.ln(), f64::NAN), 1.0 / a],
            Self::HalfSquare => [0.5 * a * a, a],
            Self::Reciprocal => [1.0 / a, -(1.0 / a).squared()],
            Self::Sqrt => [a.sqrt(), 0.5 / a.sqrt()],
            Self::PositivePart | Self::Softplus => {
                let (value, slope) = (a.max(0.0), a.above(0.0).count());
                let is_near = a.abs().below(SOFTPLUS_RANGE);
                if self == Self::PositivePart || !is_near.any() {
                    return [value, slope];
                }
                let sum = 1.0 + a.exp();
                [is_near.select(sum.ln(), value), is_near.select(1.0 - 1.0 / sum, slope)]
            }
        }
    }

    /// Returns φ″(a) and φ‴(a), given φ(a) and φ′(a).
    #[inline(always)]
    pub(super) fn higher_derivatives(self, value: Lanes, slope: Lanes) -> [Lanes; 2] {
        match self {
            Self::Input | Self::Identity | Self::PositivePart => [Lanes::ZERO; 2],
            Self::Softplus => [slope * (1.0 - slope), slope * (1.0 - slope) * (1.0 - 2.0 * slope)],
            Self::Exp => [value; 2],
            Self::Ln => [-slope.squared(), 2.0 * slope.squared() * slope],
            Self::HalfSquare => [Lanes::ONE, Lanes::ZERO],
            Self::Reciprocal => [-2.0 * slope * value, -6.0 * slope.squared()],
            Self::Sqrt => [-slope.squared() / value, 12.0 * slope.squared().squared() * slope],
        }
    }

    #[inline(always)]
    pub(super) fn is_linear(self) -> bool {
        matches!(self, Self::Input | Self::Identity | Self::PositivePart)
    }
}

/// One term of an argument: `scale` × the node `factor`, if there is one, × the node `node`.
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub scale: f64,
    pub factor: Option<NodeId>,
    pub node: NodeId,
}

pub(super) struct Node {
    pub function: Function,
    pub offset: f64,
    pub terms: Range<usize>,
    /// The range in `Tape::support` of the states that the node depends on.
    pub support: Range<usize>,
    /// The start in `Tape::places` of this node's terms.
    pub places: usize,
}

#[derive(Default)]
pub struct Tape {
    pub(super) states: usize,
    pub(super) nodes: Vec<Node>,
    pub(super) terms: Vec<Term>,
    /// The states that each node depends on, in rising order.
    pub(super) support: Vec<usize>,
    /// For each state of each term, its position in `support` among the states of the node that holds the term.
    pub(super) places: Vec<usize>,
    /// The formula is `constant` + Σ weight × value over the nodes.
    pub(super) weights: Vec<f64>,
    pub(super) constant: f64,
    pub(super) values: Vec<Lanes>,
    /// φ′(a) of each node.
    pub(super) slopes: Vec<Lanes>,
    pub(super) adjoints: Vec<Lanes>,
    /// ∇a of each node, in the order of `support`.
    pub(super) gradients: Vec<Lanes>,
}

impl Tape {
    pub(super) fn new(states: usize, parameters: usize) -> Self {
        let mut tape = Self { states, support: (0..states).collect(), ..Self::default() };
        for input in 0..states + parameters {
            tape.push_input(Lanes::ZERO);
            tape.nodes[input].support = if input < states { input..input + 1 } else { 0..0 };
        }
        tape
    }

    pub(super) fn push_input(&mut self, value: Lanes) -> NodeId {
        self.nodes.push(Node {
            function: Function::Input,
            offset: 0.0,
            terms: 0..0,
            support: 0..0,
            places: 0,
        });
        self.values.push(value);
        self.weights.push(0.0);
        self.nodes.len() - 1
    }

    pub(super) fn push(&mut self, function: Function, terms: &[Term], offset: f64) -> NodeId {
        let states_of = |term: &Term| &self.support[self.nodes[term.node].support.clone()];
        let mut support: Vec<usize> = terms.iter().flat_map(states_of).copied().collect();
        support.sort_unstable();
        support.dedup();
        let (first, places) = (self.support.len(), self.places.len());
        self.places.extend(
            terms
                .iter()
                .flat_map(states_of)
                .map(|state| first + support.partition_point(|other| other < state)),
        );
        let (id, first_term) = (self.push_input(Lanes::ZERO), self.terms.len());
        self.terms.extend(terms);
        self.support.extend(support);
        self.nodes[id] = Node {
            function,
            offset,
            terms: first_term..self.terms.len(),
            support: first..self.support.len(),
            places,
        };
        id
    }

    /// Returns a matrix of zeros whose band holds the Hessian.
    pub(super) fn empty_hessian(&self) -> Banded {
        let mut first: Vec<usize> = (0..self.states).collect();
        for node in self.nodes.iter().filter(|node| !node.function.is_linear()) {
            let support = &self.support[node.support.clone()];
            support.iter().for_each(|&state| first[state] = first[state].min(support[0]));
        }
        Banded::new(first)
    }

    /// Returns the value of a node at the last evaluation.
    pub fn value(&self, node: NodeId) -> Lanes {
        self.values[node]
    }

    #[inline(always)]
    pub(super) fn coefficient(&self, term: &Term) -> Lanes {
        match term.factor {
            Some(factor) => self.values[factor] * term.scale,
            None => term.scale.into(),
        }
    }

    /// Evaluates every node, and returns the value of the formula.
    pub fn evaluate(&mut self, states: &[Lanes], parameters: &[Lanes]) -> Lanes {
        self.slopes.resize(self.nodes.len(), Lanes::ONE);
        self.values[..states.len()].copy_from_slice(states);
        self.values[states.len()..][..parameters.len()].copy_from_slice(parameters);
        vectorised(
            #[inline(always)]
            || {
                let mut total = Lanes::splat(self.constant);
                for (id, node) in self.nodes.iter().enumerate().skip(self.states) {
                    if node.function != Function::Input {
                        let mut argument = Lanes::splat(node.offset);
                        for term in &self.terms[node.terms.clone()] {
                            keep_lanes();
                            argument += self.coefficient(term) * self.values[term.node];
                        }
                        [self.values[id], self.slopes[id]] = node.function.value_and_slope(argument);
                    }
                    if self.weights[id] != 0.0 {
                        total += self.values[id] * self.weights[id];
                    }
                }
                for (&state, &weight) in states.iter().zip(&self.weights) {
                    if weight != 0.0 {
                        total += state * weight;
                    }
                }
                total
            },
        )
    }

    /// Returns the gradient of the formula at the last evaluation, by node. It is for a tape without states, whose first
    /// nodes are then its parameters.
    pub fn gradient(&mut self) -> &[Lanes] {
        self.adjoints.resize(self.nodes.len(), Lanes::ZERO);
        vectorised(
            #[inline(always)]
            || {
                for (adjoint, &weight) in self.adjoints.iter_mut().zip(&self.weights) {
                    keep_lanes();
                    *adjoint = weight.into();
                }
                for (id, node) in self.nodes.iter().enumerate().rev() {
                    let adjoint = self.adjoints[id] * self.slopes[id];
                    for term in &self.terms[node.terms.clone()] {
                        keep_lanes();
                        let mut part = adjoint * term.scale;
                        if let Some(factor) = term.factor {
                            self.adjoints[factor] += part * self.values[term.node];
                            part *= self.values[factor];
                        }
                        self.adjoints[term.node] += part;
                    }
                }
            },
        );
        &self.adjoints
    }

    /// Computes the adjoint of every node that depends on the states, and the gradient of every argument. Returns the
    /// gradient of the formula with respect to the states.
    pub(super) fn differentiate(&mut self) -> &[Lanes] {
        self.gradients.resize(self.support.len(), Lanes::ONE);
        self.adjoints.resize(self.nodes.len(), Lanes::ZERO);
        vectorised(
            #[inline(always)]
            || {
                for (id, node) in self.nodes.iter().enumerate() {
                    if node.support.is_empty() {
                        continue;
                    }
                    self.adjoints[id] = self.weights[id].into();
                    if id < self.states {
                        continue;
                    }
                    self.gradients[node.support.clone()].fill(Lanes::ZERO);
                    let mut place = node.places;
                    for term in &self.terms[node.terms.clone()] {
                        let factor = self.coefficient(term) * self.slopes[term.node];
                        for from in self.nodes[term.node].support.clone() {
                            keep_lanes();
                            let part = factor * self.gradients[from];
                            self.gradients[self.places[place]] += part;
                            place += 1;
                        }
                    }
                }
                for (id, node) in self.nodes.iter().enumerate().skip(self.states).rev() {
                    if node.support.is_empty() {
                        continue;
                    }
                    let adjoint = self.adjoints[id] * self.slopes[id];
                    for term in &self.terms[node.terms.clone()] {
                        if !self.nodes[term.node].support.is_empty() {
                            let part = adjoint * self.coefficient(term);
                            self.adjoints[term.node] += part;
                        }
                    }
                }
            },
        );
        &self.adjoints[..self.states]
    }

    /// Computes the Hessian with respect to the states, after `differentiate`. Outside the `exact` lanes it leaves out
    /// every outer product with a negative weight, so that the result is positive semidefinite.
    pub(super) fn hessian(&self, exact: Mask, hessian: &mut Banded) {
        vectorised(
            #[inline(always)]
            || {
                hessian.clear();
                let lowest = exact.select(f64::NEG_INFINITY, 0.0);
                for (id, node) in self.nodes.iter().enumerate() {
                    if node.function.is_linear() || node.support.is_empty() {
                        continue;
                    }
                    let [curvature, _] = node.function.higher_derivatives(self.values[id], self.slopes[id]);
                    let weight = (self.adjoints[id] * curvature).max(lowest);
                    let (states, gradient) =
                        (&self.support[node.support.clone()], &self.gradients[node.support.clone()]);
                    for (i, &row) in states.iter().enumerate() {
                        let weighted = weight * gradient[i];
                        for (&column, &other) in states[..=i].iter().zip(gradient) {
                            keep_lanes();
                            *hessian.at_mut(row, column) += weighted * other;
                        }
                    }
                }
            },
        );
    }
}
