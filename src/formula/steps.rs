//! A compiled formula, and the scope that gives its names their meaning.

use crate::problem::{Checked, Problem};

/// Defines the names that a formula may use, other than its parameters and the built-in functions.
pub trait Scope {
    type Input;
    /// The functions that take a number, such as `catch_at`.
    const FUNCTIONS: &[&str] = &[];
    /// The functions that take a series and then years, such as `mean`.
    const WINDOWS: &[&str] = &[];

    fn variables(&self) -> Vec<String>;

    /// Returns the input for a name in `variables` or `FUNCTIONS`.
    fn input(&mut self, name: &str) -> Checked<Self::Input>;

    /// Returns the input for a call of one of `WINDOWS` on a series.
    fn window(
        &mut self,
        function: &str,
        _series: &str,
        _years: Vec<Formula<Self::Input>>,
    ) -> Checked<Self::Input> {
        Err(Problem::unknown("function", function, Self::WINDOWS))
    }
}

#[derive(Clone, Debug)]
pub struct Formula<I> {
    /// The steps in postfix order, for evaluation on a stack.
    pub(super) steps: Vec<Step<I>>,
}

#[derive(Clone, Debug)]
pub(super) enum Step<I> {
    Number(f64),
    Read(I),
    /// An input whose argument is the value on top of the stack.
    Call(I),
    Unary(Unary),
    Binary(Binary),
    If,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Unary {
    Negate,
    Not,
    Exp,
    Ln,
    Sqrt,
    Abs,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Binary {
    Or,
    And,
    Below,
    AtMost,
    Above,
    AtLeast,
    Equal,
    Unequal,
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
}
