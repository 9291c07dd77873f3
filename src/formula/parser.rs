//! Parses a formula's text into postfix steps, by precedence climbing.

use super::steps::{Binary, Formula, Scope, Step, Unary};
use super::tokens::{Kind, Token, split};
use crate::problem::{Checked, Problem, Under};
use indexmap::IndexMap;

const MAX_LENGTH: usize = 20_000;
const MAX_DEPTH: usize = 100;
const BUILT_IN: [&str; 8] = ["min", "max", "clamp", "if", "exp", "ln", "sqrt", "abs"];

/// Operator precedences. A higher number binds more tightly.
const NOT: u8 = 3;
const COMPARISON: u8 = 4;
const NEGATION: u8 = 7;

/// Returns the binary operator that a token stands for, with its precedence.
fn binary(token: &Token) -> Option<(Binary, u8)> {
    use Binary::*;
    Some(match token.text {
        _ if token.kind == Kind::Quoted => return None,
        "or" | "||" | "|" => (Or, 1),
        "and" | "&&" | "&" => (And, 2),
        "<" => (Below, COMPARISON),
        "<=" => (AtMost, COMPARISON),
        ">" => (Above, COMPARISON),
        ">=" => (AtLeast, COMPARISON),
        "==" => (Equal, COMPARISON),
        "!=" => (Unequal, COMPARISON),
        "+" => (Add, 5),
        "-" => (Subtract, 5),
        "*" => (Multiply, 6),
        "/" => (Divide, 6),
        "^" | "**" => (Power, 8),
        _ => return None,
    })
}

struct Parser<'a, S: Scope> {
    text: &'a str,
    /// The remaining tokens in reverse order, so that the next token is the last element.
    tokens: Vec<Token<'a>>,
    parameters: &'a IndexMap<String, f64>,
    used: Vec<&'a str>,
    scope: &'a mut S,
    steps: Vec<Step<S::Input>>,
    depth: usize,
}

pub fn compile<S: Scope>(
    text: &str,
    key: &str,
    parameters: &IndexMap<String, f64>,
    scope: &mut S,
) -> Checked<Formula<S::Input>> {
    if text.len() > MAX_LENGTH {
        return Err(Problem::new(
            format!("the formula is longer than {MAX_LENGTH} characters"),
            "shorten it, or write it as a script",
        )
        .at(key));
    }
    if let Some(name) = parameters.keys().find(|name| scope.variables().contains(name)) {
        return Err(Problem::new(
            format!("`{name}` is already a variable in this formula"),
            "choose another name",
        )
        .under(&["parameters", name]));
    }
    let tokens = split(text).into_iter().rev().collect();
    let mut parser =
        Parser { text, tokens, parameters, used: Vec::new(), scope, steps: Vec::new(), depth: 0 };
    parser.expression(0).and_then(|()| parser.expect("")).under(&[key])?;
    match parameters.keys().find(|name| !parser.used.contains(&name.as_str())) {
        Some(name) => Err(Problem::no_effect(name, "the formula does not use it").at("parameters")),
        None => Ok(Formula { steps: parser.steps }),
    }
}

impl<'a, S: Scope> Parser<'a, S> {
    fn peek(&self) -> &Token<'a> {
        &self.tokens[self.tokens.len() - 1]
    }

    fn next(&mut self) -> Token<'a> {
        let token = self.peek().clone();
        self.tokens.truncate((self.tokens.len() - 1).max(1));
        token
    }

    fn accept(&mut self, symbol: &str) -> bool {
        (self.peek().text == symbol && self.peek().kind != Kind::Quoted).then(|| self.next()).is_some()
    }

    /// Appends the formula's line to the problem's message, with carets under the token.
    fn annotate(&self, token: &Token, problem: Problem) -> Problem {
        let plain = |c: char| if c.is_control() { ' ' } else { c };
        let before: Vec<char> = self.text[..token.span.start]
            .rsplit('\n')
            .next()
            .unwrap_or_default()
            .chars()
            .map(plain)
            .collect();
        let before: String = before[before.len().saturating_sub(50)..].iter().collect();
        let after: String =
            self.text[token.span.start..].chars().take_while(|&c| c != '\n').take(40).map(plain).collect();
        let carets = " ".repeat(before.chars().count())
            + &"^".repeat(self.text[token.span.clone()].chars().count().clamp(1, 40));
        Problem { message: format!("{}\n      {before}{after}\n      {carets}", problem.message), ..problem }
    }

    fn error_at<T>(&self, token: &Token, message: impl Into<String>, fix: &str) -> Checked<T> {
        Err(self.annotate(token, Problem::new(message, fix)))
    }

    /// Consumes `symbol`, or returns a problem. An empty `symbol` stands for the end of the formula.
    fn expect(&mut self, symbol: &str) -> Checked<()> {
        match self.peek().clone() {
            _ if self.accept(symbol) => Ok(()),
            token if token.kind == Kind::End => {
                self.error_at(&token, format!("the formula ends where `{symbol}` is needed"), "add it")
            }
            token if token.text == "=" => self.error_at(
                &token,
                "`=` has no meaning here",
                "write `==` to compare, and give names their values in `parameters`",
            ),
            token => self.error_at(
                &token,
                format!("`{}` is not expected here", token.text),
                "check the brackets and commas, and put an operator such as `*` between two values",
            ),
        }
    }

    /// Parses an expression whose operators have a precedence of at least `min_precedence`.
    fn expression(&mut self, min_precedence: u8) -> Checked<()> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return self.error_at(
                self.peek(),
                format!("the formula is nested more than {MAX_DEPTH} deep"),
                "flatten it",
            );
        }
        self.operand()?;
        let mut has_compared = false;
        while let Some((operation, precedence)) =
            binary(self.peek()).filter(|&(_, precedence)| precedence >= min_precedence)
        {
            let symbol = self.next();
            if std::mem::replace(&mut has_compared, precedence == COMPARISON) && precedence == COMPARISON {
                return self.error_at(&symbol, "comparisons cannot be chained", "write `a < b and b < c`");
            }
            self.expression(if operation == Binary::Power { NEGATION } else { precedence + 1 })?;
            self.steps.push(Step::Binary(operation));
        }
        self.depth -= 1;
        Ok(())
    }

    fn operand(&mut self) -> Checked<()> {
        let token = self.next();
        let step = match (token.kind, token.text) {
            (Kind::Number, text) => match text.parse::<f64>() {
                Ok(number) if number.is_finite() => Step::Number(number),
                _ => {
                    return self.error_at(
                        &token,
                        format!("`{text}` is not a number"),
                        "write it as in 12000, 0.8 or 1e-3, with `*` before any name",
                    );
                }
            },
            (Kind::Symbol, "(") => return self.expression(0).and_then(|()| self.expect(")")),
            (Kind::Symbol, "+") => return self.expression(NEGATION),
            (Kind::Symbol, "-") => self.expression(NEGATION).map(|()| Step::Unary(Unary::Negate))?,
            (Kind::Name, "not") | (Kind::Symbol, "!") => {
                self.expression(NOT).map(|()| Step::Unary(Unary::Not))?
            }
            (Kind::Name, _) if self.accept("(") => return self.call(&token),
            (Kind::Name | Kind::Quoted, name) => {
                self.variable(name).map_err(|problem| self.annotate(&token, problem))?
            }
            _ => {
                return self.error_at(
                    &token,
                    "a value is missing here",
                    "give a number, a name or a bracket",
                );
            }
        };
        self.steps.push(step);
        Ok(())
    }

    fn variable(&mut self, name: &'a str) -> Checked<Step<S::Input>> {
        let variables = self.scope.variables();
        match self.parameters.get(name) {
            Some(&value) => {
                self.used.push(name);
                Ok(Step::Number(value))
            }
            None if variables.iter().any(|known| known == name) => self.scope.input(name).map(Step::Read),
            None => {
                let unknown = Problem::unknown("name", name, self.parameters.keys().chain(&variables));
                let series = S::WINDOWS.first().map_or(String::new(), |function| {
                    format!(" A series is read as in `{function}({name}, 3)`.")
                });
                Err(Problem {
                    fix: format!(
                        "{}{}{series}",
                        unknown.fix,
                        if unknown.fix.ends_with('?') { "" } else { "." }
                    ),
                    ..unknown
                })
            }
        }
    }

    /// Parses a function's arguments and its closing bracket.
    fn arguments(&mut self) -> Checked<Vec<Vec<Step<S::Input>>>> {
        let (outer, mut arguments) = (std::mem::take(&mut self.steps), Vec::new());
        while arguments.is_empty() || self.accept(",") {
            self.expression(0)?;
            arguments.push(std::mem::take(&mut self.steps));
        }
        self.steps = outer;
        self.expect(")").map(|()| arguments)
    }

    fn window(&mut self, function: &Token) -> Checked<()> {
        let series = self.next();
        if !(matches!(series.kind, Kind::Name | Kind::Quoted) && self.accept(",")) {
            let fix = format!(
                "write `{0}(cpue, 3)` or `{0}(cpue, 2017, 2019)`, and quote a name that contains symbols",
                function.text
            );
            return self.error_at(
                &series,
                format!("`{}` takes a series, and then years", function.text),
                &fix,
            );
        }
        let years = self.arguments()?.into_iter().map(|steps| Formula { steps }).collect();
        let input = self
            .scope
            .window(function.text, series.text, years)
            .map_err(|problem| self.annotate(&series, problem))?;
        self.steps.push(Step::Read(input));
        Ok(())
    }

    fn call(&mut self, function: &Token) -> Checked<()> {
        // `after` holds the step that follows each argument. For `min` and `max`, the operator is repeated
        // after every argument but the first.
        let (after, count) = match function.text {
            name if S::WINDOWS.contains(&name) => return self.window(function),
            name if S::FUNCTIONS.contains(&name) => (
                vec![Some(Step::Call(
                    self.scope.input(name).map_err(|problem| self.annotate(function, problem))?,
                ))],
                "one value",
            ),
            "exp" => (vec![Some(Step::Unary(Unary::Exp))], "one value"),
            "ln" => (vec![Some(Step::Unary(Unary::Ln))], "one value"),
            "sqrt" => (vec![Some(Step::Unary(Unary::Sqrt))], "one value"),
            "abs" => (vec![Some(Step::Unary(Unary::Abs))], "one value"),
            "clamp" => (
                vec![None, Some(Step::Binary(Binary::Max)), Some(Step::Binary(Binary::Min))],
                "a value, a lower limit and an upper limit",
            ),
            "if" => {
                (vec![None, None, Some(Step::If)], "a condition, the value if it holds, and the value if not")
            }
            "min" | "max" => (vec![None], "two values or more"),
            "log" => return self.error_at(function, "unknown function `log`", "write `ln`"),
            name => {
                return Err(self.annotate(
                    function,
                    Problem::unknown("function", name, BUILT_IN.iter().chain(S::FUNCTIONS).chain(S::WINDOWS)),
                ));
            }
        };
        let arguments = self.arguments()?;
        let folds =
            [("min", Binary::Min), ("max", Binary::Max)].into_iter().find(|&(name, _)| name == function.text);
        if if folds.is_some() { arguments.len() < 2 } else { arguments.len() != after.len() } {
            return self.error_at(
                function,
                format!("`{}` takes {count}", function.text),
                "check its commas and brackets",
            );
        }
        let repeated = std::iter::repeat_with(|| folds.map(|(_, operation)| Step::Binary(operation)));
        for (argument, after) in arguments.into_iter().zip(after.into_iter().chain(repeated)) {
            self.steps.extend(argument.into_iter().chain(after));
        }
        Ok(())
    }
}
