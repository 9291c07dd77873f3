//! The settings of a check, and their validation.

use super::bounds::Bounds;
use super::check::{Check, Test};
use super::measurement::ValueKind;
use super::stored::Stored;
use crate::data::Reader;
use crate::error::Result;
use crate::metrics::POOLED;
use crate::problem::{Checked, Problem, Under};
use crate::results::tables::{Estimate, Performance, SWEEP, SWEEP_ESTIMATES, Table};
use crate::units::{NonNegative, Positive};
use schemars::JsonSchema;
use serde::Deserialize;
use std::path::PathBuf;

/// Limits on a metric or an estimate, or on its drift from a stored result.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct CheckSettings {
    /// The metric to check.
    metric: Option<String>,
    /// The procedure to check, or a list of procedures. By default all are checked.
    procedure: Option<Names>,
    /// The operating model to check, or a list of operating models. By default their pool is checked.
    operating_model: Option<Names>,
    /// The estimate to check, such as "msy" or "b_ratio.1999".
    estimate: Option<String>,
    /// The estimator to check, or a list of estimators. By default all fitted estimators are checked.
    estimator: Option<Names>,
    #[serde(flatten)]
    bounds: Bounds,
    /// The path of an earlier result folder, or of one of its tables. The values must not drift from those
    /// stored there.
    stored: Option<PathBuf>,
    /// The drift that is allowed, as a share of the stored value.
    tolerance: Option<NonNegative>,
    /// The drift that is allowed, in Monte Carlo standard errors of the difference.
    standard_errors: Option<Positive>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
enum Names {
    One(String),
    Many(#[schemars(length(min = 1))] Vec<String>),
}

/// The names that a scenario declares.
pub struct DeclaredNames<'a> {
    pub metrics: &'a [crate::metrics::Metric],
    pub procedures: Vec<&'a str>,
    pub models: Vec<&'a str>,
    /// The operating models that are robustness tests.
    pub robustness: Vec<&'a str>,
    pub estimators: Vec<&'a str>,
}

impl DeclaredNames<'_> {
    pub fn metric(&self, name: &str) -> Checked<&crate::metrics::Metric> {
        let unknown = || Problem::unknown("metric", name, self.metrics.iter().map(|metric| &metric.name));
        self.metrics.iter().find(|metric| metric.name == name).ok_or_else(unknown)
    }

    /// Returns the name under which the tables list an operating model. The default is the pool, which takes
    /// the model's name if there is only one model.
    pub fn model(&self, name: Option<&str>) -> Checked<String> {
        match (name.unwrap_or(POOLED), &self.models[..]) {
            (POOLED, [only]) => Ok((*only).into()),
            (name, models) if name == POOLED || models.contains(&name) => Ok(name.into()),
            (name, models) => Err(Problem::unknown("operating model", name, models)),
        }
    }
}

impl Names {
    fn all(&self) -> &[String] {
        match self {
            Self::One(name) => std::slice::from_ref(name),
            Self::Many(names) => names,
        }
    }
}

/// Returns the given names, or all known names if none are given. An unknown name is an error.
fn select_names(kind: &str, names: &Option<Names>, known: &[&str]) -> Checked<Vec<String>> {
    let names = names
        .as_ref()
        .map_or(known.iter().map(|&name| name.to_owned()).collect(), |names| names.all().to_vec());
    match names.iter().find(|name| !known.contains(&name.as_str())) {
        Some(unknown) => Err(Problem::unknown(kind, unknown, known).at(kind)),
        None if names.is_empty() => {
            Err(Problem::new(format!("there is no {kind} to check"), "declare one, or remove this check"))
        }
        None => Ok(names),
    }
}

impl CheckSettings {
    pub fn build(&self, name: &str, known: &DeclaredNames, reader: &mut Reader) -> Result<Check> {
        let mut check = reader.at(&["checks", name], self.resolve(name, known))?;
        if let Some(path) = &self.stored {
            let tables = if check.of == ValueKind::Metrics {
                [SWEEP, Performance::FILE]
            } else {
                [SWEEP_ESTIMATES, Estimate::FILE]
            };
            let stored =
                Stored::parse(&reader.open_within(&["checks", name, "stored"], path, &tables)?, check.of)?;
            if self.procedure.is_none() && self.estimator.is_none() {
                check.stored_only =
                    stored.subjects().into_iter().filter(|name| !check.subjects.contains(name)).collect();
            }
            check.test = Test::Drift {
                stored,
                tolerance: self.tolerance.map_or(0.0, |share| share.0),
                standard_errors: self.standard_errors.map_or(0.0, |count| count.0),
            };
        }
        Ok(check)
    }

    fn resolve(&self, name: &str, known: &DeclaredNames) -> Checked<Check> {
        let metric_keys = [
            ("metric", self.metric.is_some()),
            ("procedure", self.procedure.is_some()),
            ("operating_model", self.operating_model.is_some()),
            ("standard_errors", self.standard_errors.is_some()),
        ];
        let metric_key = metric_keys.into_iter().find(|&(_, given)| given);
        let of = match metric_key {
            Some((key, _)) if self.estimate.is_some() || self.estimator.is_some() => {
                return Err(Problem::no_effect(key, "this is a check of estimates"));
            }
            None if self.estimate.is_some() || self.estimator.is_some() || known.procedures.is_empty() => {
                ValueKind::Estimates
            }
            _ => ValueKind::Metrics,
        };
        let (subjects, models) = match (of, &self.operating_model) {
            (ValueKind::Estimates, _) => {
                (select_names("estimator", &self.estimator, &known.estimators)?, Ok(vec![String::new()]))
            }
            (_, None) => (
                select_names("procedure", &self.procedure, &known.procedures)?,
                known.model(None).map(|pool| vec![pool]),
            ),
            (_, Some(names)) => (
                select_names("procedure", &self.procedure, &known.procedures)?,
                names.all().iter().map(|name| known.model(Some(name))).collect(),
            ),
        };
        let metric =
            self.metric.as_ref().map(|metric| known.metric(metric)).transpose().under(&["metric"])?;
        let quantity = self.metric.clone().or(self.estimate.clone());
        self.check_test(quantity.is_some(), metric.is_some_and(|metric| metric.is_a_share()))?;
        Ok(Check {
            name: name.into(),
            of,
            quantity,
            subjects,
            stored_only: Vec::new(),
            models: models.under(&["operating_model"])?,
            test: Test::Within(self.bounds),
        })
    }

    fn check_test(&self, names_a_quantity: bool, is_a_share: bool) -> Checked<()> {
        let limit = self.bounds.at_least.map(|_| "at_least").or(self.bounds.at_most.map(|_| "at_most"));
        let allowance =
            self.tolerance.map(|_| "tolerance").or(self.standard_errors.map(|_| "standard_errors"));
        match (&self.stored, limit, allowance) {
            (Some(_), Some(key), _) => Err(Problem::new(
                "a check cannot have both limits and a `stored` result",
                "split it into two checks",
            )
            .at(key)),
            (Some(_), _, None) => Err(Problem::new(
                "the check does not say how much drift from `stored` is allowed",
                "give `tolerance`, `standard_errors` or both",
            )),
            (Some(_), ..) => Ok(()),
            (None, _, Some(key)) => Err(Problem::no_effect(key, "there is no `stored` result to drift from")),
            (None, ..) if !names_a_quantity => {
                Err(Problem::new("the check names no quantity to test", "give `metric` or `estimate`"))
            }
            (None, ..) => self.bounds.checked(is_a_share).map(drop),
        }
    }
}
