//! What a metric's formula can read of a projected year.

use super::variable::Variable;
use crate::formula::Scope;
use crate::math::Lanes;
use crate::population::ReferencePoints;
use crate::problem::{Checked, Problem};
use crate::simulation::{ModelRecord, YearRecord};
use serde::Deserialize;

/// A projected year, with what led up to it.
pub struct Moment<'a> {
    pub model: &'a ModelRecord,
    pub before: Option<&'a YearRecord>,
    pub year: &'a YearRecord,
}

type Reading = fn(&Moment) -> Lanes;

const FURTHER: [(&str, Reading); 8] = [
    ("year", |at| f64::from(at.year.stock.year).into()),
    ("msy", |at| at.points().msy),
    ("b_msy", |at| at.points().b_msy),
    ("f_msy", |at| at.points().f_msy),
    ("b_unfished", |at| at.points().b_unfished),
    ("last_tac", |at| {
        at.year
            .decision
            .as_ref()
            .map(|own| own.last_tac)
            .or(at.before.map(|own| own.tac))
            .unwrap_or(Lanes::NAN)
    }),
    ("last_catch", |at| {
        at.before.map(|own| &own.stock).or(at.model.history.last()).map_or(Lanes::NAN, |own| own.catch)
    }),
    ("missing", |_| Lanes::NAN),
];

impl Moment<'_> {
    fn points(&self) -> &ReferencePoints {
        self.model
            .changed
            .as_ref()
            .filter(|(from, _)| self.year.stock.year >= *from)
            .map_or(&self.model.reference_points, |(_, points)| points)
    }

    pub fn read(&self, input: &Input) -> Lanes {
        match input {
            Input::Variable(variable) => variable.read(self.year),
            Input::Further(read) => read(self),
        }
    }
}

#[derive(Clone, Debug)]
pub enum Input {
    Variable(Variable),
    Further(Reading),
}

pub struct Truth;

impl Scope for Truth {
    type Input = Input;

    fn variables(&self) -> Vec<String> {
        let schema = schemars::schema_for!(Variable).to_value();
        let own =
            schema["oneOf"].as_array().into_iter().flatten().filter_map(|variant| variant["const"].as_str());
        own.chain(FURTHER.map(|(name, _)| name)).map(str::to_owned).collect()
    }

    fn input(&mut self, name: &str) -> Checked<Input> {
        let further = FURTHER.into_iter().find(|&(own, _)| own == name).map(|(_, read)| Input::Further(read));
        let variable = || Variable::deserialize(serde_json::Value::from(name)).ok().map(Input::Variable);
        further.or_else(variable).ok_or_else(|| Problem::unknown("name", name, self.variables()))
    }
}
