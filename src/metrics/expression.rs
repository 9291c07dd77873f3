//! The inputs that a metric's formula can read in a projected year.

use super::variable::Variable;
use crate::formula::Scope;
use crate::math::Lanes;
use crate::population::ReferencePoints;
use crate::problem::{Checked, Problem};
use crate::simulation::{ModelRecord, YearRecord};
use serde::Deserialize;

/// A projected year, with the previous year and the record of its operating model.
pub struct YearContext<'a> {
    pub model: &'a ModelRecord,
    pub before: Option<&'a YearRecord>,
    pub year: &'a YearRecord,
}

type Accessor = fn(&YearContext) -> Lanes;

/// The names that a formula can use in addition to those of `Variable`.
const EXTRA_INPUTS: [(&str, Accessor); 8] = [
    ("year", |context| f64::from(context.year.stock.year).into()),
    ("msy", |context| context.reference_points().msy),
    ("b_msy", |context| context.reference_points().b_msy),
    ("f_msy", |context| context.reference_points().f_msy),
    ("b_unfished", |context| context.reference_points().b_unfished),
    ("last_tac", |context| {
        context
            .year
            .decision
            .as_ref()
            .map(|decision| decision.last_tac)
            .or(context.before.map(|previous| previous.tac))
            .unwrap_or(Lanes::NAN)
    }),
    ("last_catch", |context| {
        context
            .before
            .map(|previous| &previous.stock)
            .or(context.model.history.last())
            .map_or(Lanes::NAN, |stock| stock.catch)
    }),
    ("missing", |_| Lanes::NAN),
];

impl YearContext<'_> {
    /// Returns the reference points that apply in this year, allowing for a change in productivity.
    fn reference_points(&self) -> &ReferencePoints {
        self.model
            .changed
            .as_ref()
            .filter(|(from, _)| self.year.stock.year >= *from)
            .map_or(&self.model.reference_points, |(_, points)| points)
    }

    pub fn read(&self, input: &Input) -> Lanes {
        match input {
            Input::Variable(variable) => variable.read(self.year),
            Input::Extra(read) => read(self),
        }
    }
}

#[derive(Clone, Debug)]
pub enum Input {
    Variable(Variable),
    Extra(Accessor),
}

/// The names that a metric's formula can use. Unlike a procedure's formula, it can read the true stock.
pub struct MetricScope;

impl Scope for MetricScope {
    type Input = Input;

    fn variables(&self) -> Vec<String> {
        let schema = schemars::schema_for!(Variable).to_value();
        let variables =
            schema["oneOf"].as_array().into_iter().flatten().filter_map(|variant| variant["const"].as_str());
        variables.chain(EXTRA_INPUTS.map(|(name, _)| name)).map(str::to_owned).collect()
    }

    fn input(&mut self, name: &str) -> Checked<Input> {
        let extra = EXTRA_INPUTS
            .into_iter()
            .find(|&(candidate, _)| candidate == name)
            .map(|(_, read)| Input::Extra(read));
        let variable = || Variable::deserialize(serde_json::Value::from(name)).ok().map(Input::Variable);
        extra.or_else(variable).ok_or_else(|| Problem::unknown("name", name, self.variables()))
    }
}
