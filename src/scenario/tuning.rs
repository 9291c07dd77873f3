//! What a scenario says of tuning a procedure.

use super::layers::{Override, dotted_key};
use crate::checks::{Bounds, Known};
use crate::metrics::Better;
use crate::problem::{Checked, Key, Problem, Under};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use toml::Value;

/// A search for the value of one of a procedure's numbers.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct TuningSettings {
    /// The procedure's name.
    procedure: String,
    /// One of the numbers that the procedure or its rule is given, such as "f_target".
    parameter: String,
    /// [lowest, highest] value to try.
    between: [f64; 2],
    /// What each metric must be: a level to reach from its worse side, or { at_least, at_most }.
    targets: IndexMap<String, Target>,
    /// The metric to make as high as the targets allow. Without it, the search is for where a target is just met.
    maximise: Option<String>,
    /// The operating model to tune on. By default their pool.
    operating_model: Option<String>,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
enum Target {
    Level(f64),
    Bounds(Bounds),
}

pub struct Tuning {
    pub name: String,
    pub procedure: String,
    pub key: Key,
    pub between: [f64; 2],
    pub targets: IndexMap<String, Bounds>,
    pub maximise: Option<String>,
    pub operating_model: String,
}

impl TuningSettings {
    pub fn build(&self, name: &str, known: &Known, settings: &Value) -> Checked<Tuning> {
        if self.between[0] >= self.between[1] {
            return Err(Problem::new("the range does not rise", "give [lowest, highest]").at("between"));
        }
        if self.targets.is_empty() {
            return Err(
                Problem::new("there is no target", "add one, such as `targets.p_green = 0.6`").at("targets")
            );
        }
        let target = |(metric, target): (&String, &Target)| {
            let bounds =
                known.metric(metric).and_then(|own| target.bounds(own.better)?.checked(own.is_a_share()));
            Ok((metric.clone(), bounds.under(&["targets", metric])?))
        };
        self.maximise.iter().try_for_each(|metric| known.metric(metric).map(drop)).under(&["maximise"])?;
        Ok(Tuning {
            name: name.into(),
            procedure: self.procedure.clone(),
            key: self.key(known, settings)?,
            between: self.between,
            targets: self.targets.iter().map(target).collect::<Checked<_>>()?,
            maximise: self.maximise.clone(),
            operating_model: known.model(self.operating_model.as_deref()).under(&["operating_model"])?,
        })
    }

    fn key(&self, known: &Known, settings: &Value) -> Checked<Key> {
        let table = Key::of(&["procedures", &self.procedure]);
        let procedure = table.find(settings).ok_or_else(|| {
            Problem::unknown("procedure", &self.procedure, &known.procedures).at("procedure")
        })?;
        let (all, wanted) = (
            table
                .leaves(procedure)
                .into_iter()
                .filter(|key| key.find(settings).is_some_and(|own| own.is_float() || own.is_integer()))
                .collect::<Vec<_>>(),
            dotted_key(&self.parameter).unwrap_or(Key::of(&[&self.parameter])),
        );
        match all.iter().filter(|key| key.0.ends_with(&wanted.0)).collect::<Vec<_>>()[..] {
            [only] => Ok(only.clone()),
            [] => {
                let Problem { fix, .. } =
                    Problem::unknown("parameter", &self.parameter, all.iter().filter_map(|key| key.0.last()));
                let message =
                    format!("the procedure `{}` is given no number `{}`", self.procedure, self.parameter);
                Err(Problem::new(message, format!("give it one to start from, or else {fix}"))
                    .at("parameter"))
            }
            [first, ..] => Err(Problem::new(
                "several of the procedure's numbers have this name",
                format!("write its whole key, such as `{first}`"),
            )
            .at("parameter")),
        }
    }
}

impl Target {
    fn bounds(self, better: Option<Better>) -> Checked<Bounds> {
        match (self, better) {
            (Self::Bounds(bounds), _) => Ok(bounds),
            (Self::Level(level), Some(Better::Higher)) => Ok(Bounds { at_least: Some(level), at_most: None }),
            (Self::Level(level), Some(Better::Lower)) => Ok(Bounds { at_least: None, at_most: Some(level) }),
            (Self::Level(_), None) => Err(Problem::new(
                "this metric has no better side",
                "write { at_least = … } or { at_most = … }",
            )),
        }
    }
}

impl Tuning {
    pub fn at(&self, value: f64) -> Override {
        Override::from_key(self.key.clone(), value.into(), Key::of(&["tuning", &self.name, "between"]))
    }

    pub fn with_seed(&self, seed: u64) -> Override {
        Override::from_key(Key::of(&["seed"]), (seed as i64).into(), Key::of(&["tuning", &self.name]))
    }

    /// The metric that chooses among values which meet the targets.
    pub fn objective_metric(&self) -> &str {
        self.maximise.as_deref().unwrap_or("mean_catch")
    }

    pub fn recorded_metrics(&self) -> indexmap::IndexSet<&str> {
        self.targets.keys().map(String::as_str).chain([self.objective_metric()]).collect()
    }
}
