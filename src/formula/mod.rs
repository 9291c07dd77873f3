//! A small expression language for harvest rules and metrics. A formula is compiled once, and evaluated over
//! lanes.

mod parser;
mod steps;
#[cfg(test)]
mod tests;
mod tokens;

pub use steps::{Formula, Scope};

use crate::math::{Lanes, Mask, pow, vectorised};
use crate::problem::Checked;
use indexmap::IndexMap;
use steps::{Binary, Step, Unary};

/// A formula's value. It is NaN where an input that it needs is missing, or where its arithmetic fails.
#[derive(Clone, Copy, Default)]
pub struct Value {
    pub value: Lanes,
    pub is_missing: Mask,
}

impl Value {
    /// Builds a value that is NaN wherever it is undefined or infinite, so that a later step such as `min`
    /// cannot hide a division by zero.
    #[inline(always)]
    fn of(value: Lanes, is_defined: Mask, is_missing: Mask) -> Self {
        Self { value: (is_defined & value.is_finite()).select(value, f64::NAN), is_missing }
    }
}

impl<I> Formula<I> {
    /// Compiles the formula `text`, which is the value of `key`. An unused parameter is an error.
    pub fn compile(
        text: &str,
        key: &str,
        parameters: &IndexMap<String, f64>,
        scope: &mut impl Scope<Input = I>,
    ) -> Checked<Self> {
        parser::compile(text, key, parameters, scope)
    }

    pub fn inputs(&self) -> impl Iterator<Item = &I> {
        self.steps.iter().filter_map(|step| {
            if let Step::Read(input) | Step::Call(input) = step { Some(input) } else { None }
        })
    }

    /// Returns whether the formula's outermost operation is a comparison or a logical operator.
    pub fn is_a_condition(&self) -> bool {
        use Binary::*;
        matches!(
            self.steps.last(),
            Some(
                Step::Unary(Unary::Not)
                    | Step::Binary(Or | And | Below | AtMost | Above | AtLeast | Equal | Unequal)
            )
        )
    }

    /// Evaluates the formula. `read` returns the value of an input, given its argument if it takes one.
    pub fn evaluate(&self, mut read: impl FnMut(&I, Lanes) -> Lanes) -> Value {
        let mut stack: Vec<Value> = Vec::with_capacity(8);
        for step in &self.steps {
            let mut pop = || stack.pop().unwrap_or_default();
            let next = match step {
                Step::Number(number) => Value { value: (*number).into(), is_missing: Mask::NONE },
                Step::Read(input) => {
                    let value = read(input, Lanes::ZERO);
                    Value::of(value, Mask::ALL, !value.is_finite())
                }
                Step::Call(input) => {
                    let Value { value, is_missing } = pop();
                    Value::of(
                        read(input, value.is_finite().select(value, 0.0)),
                        value.is_finite(),
                        is_missing,
                    )
                }
                Step::Unary(operation) => operation.apply(pop()),
                Step::Binary(operation) => {
                    let right = pop();
                    operation.apply(pop(), right)
                }
                Step::If => {
                    let (if_false, if_true, condition) = (pop(), pop(), pop());
                    let holds = !condition.value.equals(0.0);
                    let is_missing =
                        condition.is_missing | (holds & if_true.is_missing) | (!holds & if_false.is_missing);
                    Value::of(
                        holds.select(if_true.value, if_false.value),
                        condition.value.is_finite(),
                        is_missing,
                    )
                }
            };
            stack.push(next);
        }
        stack.pop().unwrap_or_default()
    }
}

impl Unary {
    fn apply(self, Value { value: x, is_missing }: Value) -> Value {
        let value = match self {
            Self::Negate => -x,
            Self::Not => x.equals(0.0).count(),
            Self::Exp => x.below(700.0).select(x.fast_exp(), f64::NAN),
            Self::Ln => x.fast_ln(),
            Self::Sqrt => x.sqrt(),
            Self::Abs => x.abs(),
        };
        Value::of(value, x.is_finite(), is_missing)
    }
}

impl Binary {
    fn apply(self, left: Value, right: Value) -> Value {
        vectorised(
            #[inline(always)]
            || {
                let (a, b) = (left.value, right.value);
                let value = match self {
                    Self::Or => (!a.equals(0.0) | !b.equals(0.0)).count(),
                    Self::And => (!a.equals(0.0) & !b.equals(0.0)).count(),
                    Self::Below => a.below(b).count(),
                    Self::AtMost => a.at_most(b).count(),
                    Self::Above => a.above(b).count(),
                    Self::AtLeast => a.at_least(b).count(),
                    Self::Equal => a.equals(b).count(),
                    Self::Unequal => (!a.equals(b)).count(),
                    Self::Add => a + b,
                    Self::Subtract => a - b,
                    Self::Multiply => a * b,
                    Self::Divide => a / b,
                    Self::Power => Lanes::from_fn(|lane| pow(a[lane], b[lane])),
                    Self::Min => a.min(b),
                    Self::Max => a.max(b),
                };
                // `and` and `or` short-circuit as in R and Python, so the left side can guard the right: `tac
                // > 0 and catch / tac > 1`.
                let short_circuits = match self {
                    Self::Or => a.abs().above(0.0),
                    Self::And => a.equals(0.0),
                    _ => Mask::NONE,
                };
                Value::of(
                    value,
                    a.is_finite() & (b.is_finite() | short_circuits),
                    left.is_missing | (right.is_missing & !short_circuits),
                )
            },
        )
    }
}
