//! The `[tuning]` settings, which tune one parameter of a management procedure to performance targets.

use super::overrides::{Override, dotted_key};
use crate::checks::{Bounds, DeclaredNames};
use crate::metrics::Better;
use crate::problem::{Checked, Key, Problem, Under};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use toml::Value;

/// A search for the value of a procedure's parameter that meets performance targets.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct TuningSettings {
    /// The procedure's name.
    procedure: String,
    /// The parameter to tune, such as "f_target". It must be a number that is already set in the procedure or its rule.
    parameter: String,
    /// The range to search, as [lowest, highest].
    between: [f64; 2],
    /// The target for each metric: { at_least, at_most }, or a number, which is a minimum if higher is better and a maximum if lower is better.
    targets: IndexMap<String, Target>,
    /// The metric to maximise, subject to the targets. Without it, the search finds the value at which a target is just met.
    maximise: Option<String>,
    /// The operating model to tune on. By default the pooled reference set.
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
    pub fn build(&self, name: &str, known: &DeclaredNames, settings: &Value) -> Checked<Tuning> {
        if self.between[0] >= self.between[1] {
            return Err(Problem::new(
                "the first value of `between` is not below the second",
                "give [lowest, highest]",
            )
            .at("between"));
        }
        if self.targets.is_empty() {
            return Err(
                Problem::new("there is no target", "add one, such as `targets.p_green = 0.6`").at("targets")
            );
        }
        let target = |(metric, target): (&String, &Target)| {
            let bounds = known
                .metric(metric)
                .and_then(|definition| target.bounds(definition.better)?.checked(definition.is_a_share()));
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

    /// Returns the full scenario key of the tuned parameter.
    fn key(&self, known: &DeclaredNames, settings: &Value) -> Checked<Key> {
        let table = Key::of(&["procedures", &self.procedure]);
        let procedure = table.find(settings).ok_or_else(|| {
            Problem::unknown("procedure", &self.procedure, &known.procedures).at("procedure")
        })?;
        let (all, wanted) = (
            table
                .leaves(procedure)
                .into_iter()
                .filter(|key| key.find(settings).is_some_and(|value| value.is_float() || value.is_integer()))
                .collect::<Vec<_>>(),
            dotted_key(&self.parameter).unwrap_or(Key::of(&[&self.parameter])),
        );
        match all.iter().filter(|key| key.0.ends_with(&wanted.0)).collect::<Vec<_>>()[..] {
            [only] => Ok(only.clone()),
            [] => {
                let Problem { fix, .. } =
                    Problem::unknown("parameter", &self.parameter, all.iter().filter_map(|key| key.0.last()));
                let message =
                    format!("the procedure `{}` has no numeric setting `{}`", self.procedure, self.parameter);
                Err(Problem::new(message, format!("set a starting value in the procedure, or else {fix}"))
                    .at("parameter"))
            }
            [first, ..] => Err(Problem::new(
                "several of the procedure's parameters have this name",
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
                "neither higher nor lower is better for this metric, so a single number is ambiguous",
                "write { at_least = … } or { at_most = … }",
            )),
        }
    }
}

impl Tuning {
    /// Returns the override that sets the tuned parameter to `value`.
    pub fn at(&self, value: f64) -> Override {
        Override::from_key(self.key.clone(), value.into(), Key::of(&["tuning", &self.name, "between"]))
    }

    pub fn with_seed(&self, seed: u64) -> Override {
        Override::from_key(Key::of(&["seed"]), (seed as i64).into(), Key::of(&["tuning", &self.name]))
    }

    /// Returns the metric that is maximised to choose among the values that meet the targets.
    pub fn objective_metric(&self) -> &str {
        self.maximise.as_deref().unwrap_or("mean_catch")
    }

    /// Returns the metrics that each trial records: the targets and the objective.
    pub fn recorded_metrics(&self) -> indexmap::IndexSet<&str> {
        self.targets.keys().map(String::as_str).chain([self.objective_metric()]).collect()
    }
}
