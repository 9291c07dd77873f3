//! From a formula's text to its steps, by precedence climbing.

use super::steps::{Binary, Formula, Scope, Step, Unary};
use super::tokens::{Kind, Token, split};
use crate::problem::{Checked, Problem, Under};
use indexmap::IndexMap;

const LONGEST: usize = 20_000;
const DEEPEST: usize = 100;
const BUILT_IN: [&str; 8] = ["min", "max", "clamp", "if", "exp", "ln", "sqrt", "abs"];

/// How tightly each kind of sign binds.
const NOT: u8 = 3;
const COMPARISON: u8 = 4;
const NEGATION: u8 = 7;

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
    /// The next is the last.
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
    if text.len() > LONGEST {
        return Err(Problem::new(
            format!("the formula is longer than {LONGEST} characters"),
            "shorten it, or write it as a script",
        )
        .at(key));
    }
    if let Some(name) = parameters.keys().find(|name| scope.variables().contains(name)) {
        return Err(Problem::new(
            format!("`{name}` has a meaning of its own in a formula"),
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

    fn takes(&mut self, sign: &str) -> bool {
        (self.peek().text == sign && self.peek().kind != Kind::Quoted).then(|| self.next()).is_some()
    }

    /// Shows the formula's line, with a mark under the token.
    fn point(&self, token: &Token, problem: Problem) -> Problem {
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
        let mark = " ".repeat(before.chars().count())
            + &"^".repeat(self.text[token.span.clone()].chars().count().clamp(1, 40));
        Problem { message: format!("{}\n      {before}{after}\n      {mark}", problem.message), ..problem }
    }

    fn fault<T>(&self, token: &Token, message: impl Into<String>, fix: &str) -> Checked<T> {
        Err(self.point(token, Problem::new(message, fix)))
    }

    /// An empty sign is the end.
    fn expect(&mut self, sign: &str) -> Checked<()> {
        match self.peek().clone() {
            _ if self.takes(sign) => Ok(()),
            token if token.kind == Kind::End => {
                self.fault(&token, format!("the formula ends where `{sign}` is needed"), "add it")
            }
            token if token.text == "=" => self.fault(
                &token,
                "`=` has no meaning here",
                "write `==` to compare, and give names their values in `parameters`",
            ),
            token => self.fault(
                &token,
                format!("`{}` is not expected here", token.text),
                "check the brackets and commas, and put a sign such as `*` between two values",
            ),
        }
    }

    /// Reads on for as long as signs bind at least so tightly.
    fn expression(&mut self, least: u8) -> Checked<()> {
        self.depth += 1;
        if self.depth > DEEPEST {
            return self.fault(
                self.peek(),
                format!("the formula is nested more than {DEEPEST} deep"),
                "flatten it",
            );
        }
        self.operand()?;
        let mut has_compared = false;
        while let Some((operation, binding)) = binary(self.peek()).filter(|&(_, binding)| binding >= least) {
            let sign = self.next();
            if std::mem::replace(&mut has_compared, binding == COMPARISON) && binding == COMPARISON {
                return self.fault(&sign, "comparisons cannot be chained", "write `a < b and b < c`");
            }
            self.expression(if operation == Binary::Power { NEGATION } else { binding + 1 })?;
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
                    return self.fault(
                        &token,
                        format!("`{text}` is not a number"),
                        "write it as in 12000, 0.8 or 1e-3, with `*` before any name",
                    );
                }
            },
            (Kind::Sign, "(") => return self.expression(0).and_then(|()| self.expect(")")),
            (Kind::Sign, "+") => return self.expression(NEGATION),
            (Kind::Sign, "-") => self.expression(NEGATION).map(|()| Step::Unary(Unary::Negate))?,
            (Kind::Name, "not") | (Kind::Sign, "!") => {
                self.expression(NOT).map(|()| Step::Unary(Unary::Not))?
            }
            (Kind::Name, _) if self.takes("(") => return self.call(&token),
            (Kind::Name | Kind::Quoted, name) => {
                self.variable(name).map_err(|problem| self.point(&token, problem))?
            }
            _ => return self.fault(&token, "a value is missing here", "give a number, a name or a bracket"),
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

    /// Reads up to the closing bracket.
    fn arguments(&mut self) -> Checked<Vec<Vec<Step<S::Input>>>> {
        let (outer, mut arguments) = (std::mem::take(&mut self.steps), Vec::new());
        while arguments.is_empty() || self.takes(",") {
            self.expression(0)?;
            arguments.push(std::mem::take(&mut self.steps));
        }
        self.steps = outer;
        self.expect(")").map(|()| arguments)
    }

    fn window(&mut self, function: &Token) -> Checked<()> {
        let series = self.next();
        if !(matches!(series.kind, Kind::Name | Kind::Quoted) && self.takes(",")) {
            let fix = format!(
                "write `{0}(cpue, 3)` or `{0}(cpue, 2017, 2019)`, and put a name with signs in quotes",
                function.text
            );
            return self.fault(&series, format!("`{}` takes a series, and then years", function.text), &fix);
        }
        let years = self.arguments()?.into_iter().map(|steps| Formula { steps }).collect();
        let input = self
            .scope
            .window(function.text, series.text, years)
            .map_err(|problem| self.point(&series, problem))?;
        self.steps.push(Step::Read(input));
        Ok(())
    }

    fn call(&mut self, function: &Token) -> Checked<()> {
        // What follows each argument. The last of `min` and `max` is repeated.
        let (after, count) = match function.text {
            name if S::WINDOWS.contains(&name) => return self.window(function),
            name if S::FUNCTIONS.contains(&name) => (
                vec![Some(Step::Call(
                    self.scope.input(name).map_err(|problem| self.point(function, problem))?,
                ))],
                "one value",
            ),
            "exp" => (vec![Some(Step::Unary(Unary::Exp))], "one value"),
            "ln" => (vec![Some(Step::Unary(Unary::Ln))], "one value"),
            "sqrt" => (vec![Some(Step::Unary(Unary::Sqrt))], "one value"),
            "abs" => (vec![Some(Step::Unary(Unary::Abs))], "one value"),
            "clamp" => (
                vec![None, Some(Step::Binary(Binary::Max)), Some(Step::Binary(Binary::Min))],
                "a value, its lowest and its highest",
            ),
            "if" => {
                (vec![None, None, Some(Step::If)], "a condition, the value if it holds, and the value if not")
            }
            "min" | "max" => (vec![None], "two values or more"),
            "log" => return self.fault(function, "unknown function `log`", "write `ln`"),
            name => {
                return Err(self.point(
                    function,
                    Problem::unknown("function", name, BUILT_IN.iter().chain(S::FUNCTIONS).chain(S::WINDOWS)),
                ));
            }
        };
        let arguments = self.arguments()?;
        let folds =
            [("min", Binary::Min), ("max", Binary::Max)].into_iter().find(|&(name, _)| name == function.text);
        if if folds.is_some() { arguments.len() < 2 } else { arguments.len() != after.len() } {
            return self.fault(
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
