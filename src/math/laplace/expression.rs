//! The expressions in which a model writes its joint density. Arithmetic on them records a tape.

use super::function::Function;
use super::tape::{NodeId, Tape, Term};
use crate::math::Lanes;
use std::cell::RefCell;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// A sum of terms and a number.
#[derive(Clone, Default)]
struct Sum {
    terms: Vec<Term>,
    offset: f64,
}

impl Sum {
    fn of_node(node: NodeId) -> Self {
        Self { terms: vec![Term { scale: 1.0, factor: None, node: node as u32 }], offset: 0.0 }
    }
}

/// Records the formula of a joint negative log-density.
pub struct Recorder {
    tape: RefCell<Tape>,
    sums: RefCell<Vec<Sum>>,
    data: RefCell<Vec<(NodeId, Lanes)>>,
}

/// A quantity that may depend on the states and on the parameters.
#[derive(Clone, Copy)]
pub struct Expr<'a> {
    recorder: &'a Recorder,
    sum: usize,
}

impl Recorder {
    pub fn new(states: usize, parameters: usize) -> Self {
        Self {
            tape: RefCell::new(Tape::new(states, parameters)),
            sums: RefCell::default(),
            data: RefCell::default(),
        }
    }

    fn expr(&self, sum: Sum) -> Expr<'_> {
        let mut sums = self.sums.borrow_mut();
        sums.push(sum);
        Expr { recorder: self, sum: sums.len() - 1 }
    }

    fn of_node(&self, node: NodeId) -> Expr<'_> {
        self.expr(Sum::of_node(node))
    }

    pub fn state(&self, position: usize) -> Expr<'_> {
        self.of_node(position)
    }

    pub fn parameter(&self, slot: usize) -> Expr<'_> {
        self.of_node(self.tape.borrow().states + slot)
    }

    /// Returns a number that is the same in every lane.
    pub fn number(&self, offset: f64) -> Expr<'_> {
        self.expr(Sum { terms: Vec::new(), offset })
    }

    /// Returns a value that may differ between lanes, such as an observation.
    pub fn data(&self, value: Lanes) -> Expr<'_> {
        let node = self.tape.borrow_mut().push_input();
        self.data.borrow_mut().push((node, value));
        self.of_node(node)
    }

    pub fn sum<'a>(&'a self, parts: impl IntoIterator<Item = Expr<'a>>) -> Expr<'a> {
        parts.into_iter().fold(self.number(0.0), Add::add)
    }

    /// Adds a term to the negative log-density.
    pub fn add(&self, term: Expr) {
        let term =
            if term.read().terms.iter().any(|term| term.factor.is_some()) { term.shared() } else { term };
        let (Sum { terms, offset }, mut tape) = (term.read(), self.tape.borrow_mut());
        terms.iter().for_each(|term| tape.weights[term.node as usize] += term.scale);
        tape.constant += offset;
    }

    pub fn finish(self) -> Tape {
        let mut tape = self.tape.into_inner();
        tape.complete(&self.data.borrow());
        tape
    }
}

impl<'a> Expr<'a> {
    fn read(self) -> Sum {
        self.recorder.sums.borrow()[self.sum].clone()
    }

    fn depends_on_states(self) -> bool {
        let (sums, tape) = (self.recorder.sums.borrow(), self.recorder.tape.borrow());
        sums[self.sum].terms.iter().any(|term| tape.depends_on_states(term.node as usize))
    }

    /// Returns the value of an expression that was built from numbers alone.
    pub fn as_number(self) -> Option<f64> {
        let sum = &self.recorder.sums.borrow()[self.sum];
        sum.terms.is_empty().then_some(sum.offset)
    }

    pub(super) fn apply(self, function: Function) -> Self {
        if let Some(number) = self.as_number() {
            return self.recorder.number(function.value_and_slope(number.into())[0].first());
        }
        let Sum { terms, offset } = self.read();
        let node = self.recorder.tape.borrow_mut().push(function, &terms, offset);
        self.recorder.of_node(node)
    }

    /// Returns the node that holds this value, from which it can be read once the tape is evaluated.
    pub fn node(self) -> NodeId {
        let Sum { terms, offset } = self.read();
        if let ([Term { scale: 1.0, factor: None, node }], 0.0) = (&terms[..], offset) {
            return *node as usize;
        }
        let node = self.recorder.tape.borrow_mut().push(Function::Identity, &terms, offset);
        self.recorder.sums.borrow_mut()[self.sum] = Sum::of_node(node);
        node
    }

    /// Returns the same value, computed once for all its later uses.
    pub fn shared(self) -> Self {
        if self.as_number().is_some() { self } else { self.recorder.of_node(self.node()) }
    }

    pub fn exp(self) -> Self {
        self.apply(Function::Exp)
    }

    pub fn ln(self) -> Self {
        self.apply(Function::Ln)
    }

    pub fn sqrt(self) -> Self {
        self.apply(Function::Sqrt)
    }

    pub fn reciprocal(self) -> Self {
        self.apply(Function::Reciprocal)
    }

    /// Returns x²/2.
    pub fn half_square(self) -> Self {
        self.apply(Function::HalfSquare)
    }

    /// Returns max(x, 0) if `width` is zero, and otherwise its smooth version, width × ln(1 + exp(x / width)).
    pub fn positive_part(self, width: f64) -> Self {
        if width == 0.0 {
            self.apply(Function::PositivePart)
        } else {
            (self * (1.0 / width)).apply(Function::Softplus) * width
        }
    }

    pub fn tanh(self) -> Self {
        ((self * 2.0).exp() + 1.0).reciprocal() * -2.0 + 1.0
    }
}

impl Add for Expr<'_> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let (mut sum, other) = (self.read(), other.read());
        sum.terms.extend(other.terms);
        self.recorder.expr(Sum { offset: sum.offset + other.offset, ..sum })
    }
}

impl Add<f64> for Expr<'_> {
    type Output = Self;

    fn add(self, number: f64) -> Self {
        let sum = self.read();
        self.recorder.expr(Sum { offset: sum.offset + number, ..sum })
    }
}

impl Mul<f64> for Expr<'_> {
    type Output = Self;

    fn mul(self, number: f64) -> Self {
        let mut sum = if number == 0.0 { Sum::default() } else { self.read() };
        sum.terms.iter_mut().for_each(|term| term.scale *= number);
        self.recorder.expr(Sum { offset: sum.offset * number, ..sum })
    }
}

impl Mul for Expr<'_> {
    type Output = Self;

    /// If both factors depend on the states, the product is ½ (a + b)² − ½ a² − ½ b². That loses precision if they
    /// differ greatly in size, so positive factors are better multiplied by adding their logarithms.
    fn mul(self, other: Self) -> Self {
        let (factor, rest) = match (self.as_number(), other.as_number()) {
            (Some(number), _) => return other * number,
            (_, Some(number)) => return self * number,
            _ if !self.depends_on_states() => (self, other),
            _ if !other.depends_on_states() => (other, self),
            _ => {
                let [both, a, b] = [self + other, self, other].map(Self::half_square);
                return both - a - b;
            }
        };
        let factor = factor.node() as u32;
        let has_factor = rest.read().terms.iter().any(|term| term.factor.is_some());
        let Sum { mut terms, offset } = if has_factor { rest.shared() } else { rest }.read();
        terms.iter_mut().for_each(|term| term.factor = Some(factor));
        terms.extend((offset != 0.0).then_some(Term { scale: offset, factor: None, node: factor }));
        self.recorder.expr(Sum { terms, offset: 0.0 })
    }
}

impl Neg for Expr<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self * -1.0
    }
}

impl Sub for Expr<'_> {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.add(-other)
    }
}

impl Div for Expr<'_> {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        self.mul(other.reciprocal())
    }
}
