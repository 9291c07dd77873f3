//! The `[tuning]` settings, which tune the parameters of a management procedure to performance targets.

use super::overrides::{Override, dotted_key};
use crate::checks::{Bounds, DeclaredNames};
use crate::metrics::Better;
use crate::problem::{Checked, Key, Problem, Under};
use crate::units::{Positive, shortened};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use toml::Value;

/// A search for the values of a procedure's parameters that meet performance targets.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct TuningSettings {
    /// The procedure's name.
    procedure: String,
    /// The parameter to tune, such as "f_target". It must be a number that is already set in the procedure or its rule.
    parameter: Option<String>,
    /// The range to search, as [lowest, highest].
    between: Option<[f64; 2]>,
    /// In place of `parameter` and `between`, the values that each of up to four parameters may take, as in { f_target = { between = [0.2, 0.5], step = 0.01 } }. It needs `maximise`.
    #[serde(default)]
    parameters: IndexMap<String, StepSettings>,
    /// How the values of `parameters` are explored. By default "grid".
    method: Option<TuningMethod>,
    /// The target for each metric: { at_least, at_most }, or a number, which is a minimum if higher is better and a maximum if lower is better.
    targets: IndexMap<String, Target>,
    /// The metric to maximise, subject to the targets. Without it, the search finds the value at which a target is just met.
    maximise: Option<String>,
    /// The operating model to tune on. By default the pooled reference set.
    operating_model: Option<String>,
}

/// The most combinations that a grid can try, and the most values of one parameter.
const MAX_COMBINATIONS: usize = 10_000;
const MAX_PARAMETERS: usize = 4;

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
struct StepSettings {
    /// The range, as [lowest, highest].
    between: [f64; 2],
    /// The distance from each value to the next, starting from the lowest.
    step: Positive,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub enum TuningMethod {
    /// Every combination is tried.
    Grid,
    /// A coarse grid is tried, and then ever closer neighbours of the best combination.
    Search,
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
    pub domain: Domain,
    pub targets: IndexMap<String, Bounds>,
    pub maximise: Option<String>,
    pub operating_model: String,
}

/// The values that a tuning can choose from.
pub enum Domain {
    /// Any value of one parameter within a range.
    Range { key: Key, between: [f64; 2] },
    /// Any combination of the listed values of several parameters.
    Steps { axes: Vec<TunedAxis>, method: TuningMethod },
}

pub struct TunedAxis {
    pub key: Key,
    pub values: Vec<f64>,
}

fn checked_range(between: [f64; 2]) -> Checked<[f64; 2]> {
    let problem = || {
        Problem::new("the first value of `between` is not below the second", "give [lowest, highest]")
            .at("between")
    };
    (between[0] < between[1]).then_some(between).ok_or_else(problem)
}

impl StepSettings {
    fn values(self) -> Checked<Vec<f64>> {
        let [low, high] = checked_range(self.between)?;
        let steps = ((high - low) / self.step.0 + 1e-9).floor();
        if !(1.0..MAX_COMBINATIONS as f64).contains(&steps) {
            return Err(Problem::new(
                format!("the range must hold from 2 to {MAX_COMBINATIONS} values"),
                "change `step`",
            )
            .at("step"));
        }
        Ok((0..=steps as usize).map(|step| shortened(low + step as f64 * self.step.0, 12)).collect())
    }
}

impl TuningSettings {
    fn domain(&self, known: &DeclaredNames, settings: &Value) -> Checked<Domain> {
        let table = Key::of(&["procedures", &self.procedure]);
        let procedure = table.find(settings).ok_or_else(|| {
            Problem::unknown("procedure", &self.procedure, &known.procedures).at("procedure")
        })?;
        let is_a_number =
            |key: &Key| key.find(settings).is_some_and(|value| value.is_float() || value.is_integer());
        let numbers: Vec<Key> = table.leaves(procedure).into_iter().filter(is_a_number).collect();
        match (&self.parameter, self.between, self.parameters.len()) {
            (Some(_), Some(_), 0) if self.method.is_some() => {
                return Err(Problem::no_effect("method", "it applies only to `parameters`"));
            }
            (Some(name), Some(between), 0) => {
                return Ok(Domain::Range {
                    between: checked_range(between)?,
                    key: self.key(name, &numbers).under(&["parameter"])?,
                });
            }
            (None, None, 1..=MAX_PARAMETERS) if self.maximise.is_none() => {
                return Err(Problem::new(
                    "the key `maximise` is missing",
                    "name the metric that chooses among the combinations that meet the targets",
                ));
            }
            (None, None, 1..=MAX_PARAMETERS) => {}
            _ => {
                let fix =
                    format!("give `parameter` and `between`, or else up to {MAX_PARAMETERS} `parameters`");
                return Err(Problem::new(
                    "it is not clear what to tune: a key is missing, or there are too many",
                    fix,
                ));
            }
        }
        let mut axes: Vec<TunedAxis> = Vec::new();
        for (name, steps) in &self.parameters {
            let key = self.key(name, &numbers).under(&["parameters", name])?;
            if axes.iter().any(|axis| axis.key == key) {
                return Err(Problem::new(format!("`{key}` is named twice"), "name each once")
                    .under(&["parameters", name]));
            }
            axes.push(TunedAxis { key, values: steps.values().under(&["parameters", name])? });
        }
        let method = self.method.unwrap_or(TuningMethod::Grid);
        if method == TuningMethod::Grid
            && axes.iter().map(|axis| axis.values.len()).product::<usize>() > MAX_COMBINATIONS
        {
            return Err(Problem::new(
                format!("the grid has more than {MAX_COMBINATIONS} combinations"),
                "use larger steps, or `method = \"search\"`",
            )
            .at("parameters"));
        }
        Ok(Domain::Steps { axes, method })
    }

    pub fn build(&self, name: &str, known: &DeclaredNames, settings: &Value) -> Checked<Tuning> {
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
            domain: self.domain(known, settings)?,
            targets: self.targets.iter().map(target).collect::<Checked<_>>()?,
            maximise: self.maximise.clone(),
            operating_model: known.model(self.operating_model.as_deref()).under(&["operating_model"])?,
        })
    }

    /// Returns the full scenario key of a parameter, among the procedure's numeric settings.
    fn key(&self, parameter: &str, numbers: &[Key]) -> Checked<Key> {
        let wanted = dotted_key(parameter).unwrap_or(Key::of(&[parameter]));
        match numbers.iter().filter(|key| key.0.ends_with(&wanted.0)).collect::<Vec<_>>()[..] {
            [only] => Ok(only.clone()),
            [] => {
                let Problem { fix, .. } =
                    Problem::unknown("parameter", parameter, numbers.iter().filter_map(|key| key.0.last()));
                let message =
                    format!("the procedure `{}` has no numeric setting `{parameter}`", self.procedure);
                Err(Problem::new(message, format!("set a starting value in the procedure, or else {fix}")))
            }
            [first, ..] => Err(Problem::new(
                "several of the procedure's parameters have this name",
                format!("write its whole key, such as `{first}`"),
            )),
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
    fn tuned_keys(&self) -> Vec<&Key> {
        match &self.domain {
            Domain::Range { key, .. } => vec![key],
            Domain::Steps { axes, .. } => axes.iter().map(|axis| &axis.key).collect(),
        }
    }

    /// Returns the dotted key of each tuned parameter.
    pub fn keys(&self) -> Vec<String> {
        self.tuned_keys().iter().map(ToString::to_string).collect()
    }

    /// Returns the overrides that give each tuned parameter its value. A whole step stays a whole number.
    pub fn at(&self, values: &[f64]) -> Vec<Override> {
        let is_a_range = matches!(self.domain, Domain::Range { .. });
        let origin = Key::of(&["tuning", &self.name, if is_a_range { "between" } else { "parameters" }]);
        let value = |value: f64| {
            if !is_a_range && value.fract() == 0.0 && value.abs() < 1e15 {
                (value as i64).into()
            } else {
                value.into()
            }
        };
        self.tuned_keys()
            .into_iter()
            .zip(values)
            .map(|(key, &number)| Override::from_key(key.clone(), value(number), origin.clone()))
            .collect()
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
