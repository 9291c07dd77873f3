//! The settings of a check, and their validation.

use super::bounds::Bounds;
use super::check::{Check, Test};
use super::measurement::ValueKind;
use super::stored::Stored;
use crate::data::Reader;
use crate::error::Result;
use crate::metrics::POOLED;
use crate::problem::{Checked, Problem, Under};
use crate::projection::RISKS;
use crate::results::tables::{
    Estimate, Interval, Performance, Risk, SWEEP, SWEEP_ESTIMATES, SWEEP_INTERVALS, SWEEP_RISKS, Table,
};
use crate::units::{CalendarYear, NonNegative, Positive};
use schemars::JsonSchema;
use serde::Deserialize;
use std::path::PathBuf;

/// Limits on a metric, an estimate, an interval or a projection's risk, or on its drift from a stored result.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct CheckSettings {
    /// The metric to check. For a projection it is a probability, such as "p_green".
    metric: Option<String>,
    /// The procedure to check, or a list of procedures. By default all are checked.
    procedure: Option<Names>,
    /// The operating model to check, or a list of operating models. By default their pool is checked.
    operating_model: Option<Names>,
    /// The estimate to check, such as "msy" or "b_ratio.1999".
    estimate: Option<String>,
    /// The estimator to check, or a list of estimators. By default all fitted estimators are checked.
    estimator: Option<Names>,
    /// The uncertainty analysis whose interval of `estimate` is checked, or a list of analyses.
    uncertainty: Option<Names>,
    /// The column of the interval to check. By default both of its ends are checked.
    column: Option<IntervalColumn>,
    /// The projection whose `metric` is checked, or a list of projections.
    projection: Option<Names>,
    /// The projected year to check. By default all are checked.
    year: Option<CalendarYear>,
    /// The projection's catch, fishing rate or effort to check. By default all are checked.
    option: Option<NonNegative>,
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

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum IntervalColumn {
    Estimate,
    Lower,
    Upper,
    Cv,
}

/// The names that a scenario declares.
pub struct DeclaredNames<'a> {
    pub metrics: &'a [crate::metrics::Metric],
    pub procedures: Vec<&'a str>,
    pub models: Vec<&'a str>,
    /// The operating models that are robustness tests.
    pub robustness: Vec<&'a str>,
    pub estimators: Vec<&'a str>,
    pub analyses: Vec<&'a str>,
    pub projections: Vec<&'a str>,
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
            let tables = match check.of {
                ValueKind::Metrics => [SWEEP, Performance::FILE],
                ValueKind::Estimates => [SWEEP_ESTIMATES, Estimate::FILE],
                ValueKind::Intervals => [SWEEP_INTERVALS, Interval::FILE],
                ValueKind::Risks => [SWEEP_RISKS, Risk::FILE],
            };
            let stored =
                Stored::parse(&reader.open_within(&["checks", name, "stored"], path, &tables)?, check.of)?;
            if [&self.procedure, &self.estimator, &self.uncertainty, &self.projection]
                .iter()
                .all(|names| names.is_none())
            {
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

    /// Returns the kind of value that the keys describe, after checking that every key applies to it.
    fn kind(&self, known: &DeclaredNames) -> Checked<ValueKind> {
        use ValueKind::{Estimates, Intervals, Metrics, Risks};
        let keys: [(&str, bool, &[ValueKind]); 10] = [
            ("metric", self.metric.is_some(), &[Metrics, Risks]),
            ("procedure", self.procedure.is_some(), &[Metrics]),
            ("operating_model", self.operating_model.is_some(), &[Metrics]),
            ("standard_errors", self.standard_errors.is_some(), &[Metrics, Risks]),
            ("estimate", self.estimate.is_some(), &[Estimates, Intervals]),
            ("estimator", self.estimator.is_some(), &[Estimates]),
            ("column", self.column.is_some(), &[Intervals]),
            ("projection", self.projection.is_some(), &[Risks]),
            ("year", self.year.is_some(), &[Risks]),
            ("option", self.option.is_some(), &[Risks]),
        ];
        let has_metric_key = keys.iter().any(|(_, is_given, kinds)| *is_given && kinds.contains(&Metrics));
        let (kind, name) = match () {
            () if self.uncertainty.is_some() => (Intervals, "intervals"),
            () if self.projection.is_some() => (Risks, "a projection"),
            () if self.estimate.is_some()
                || self.estimator.is_some()
                || (known.procedures.is_empty() && !has_metric_key) =>
            {
                (Estimates, "estimates")
            }
            () => (Metrics, "metrics"),
        };
        match keys.iter().find(|(_, is_given, kinds)| *is_given && !kinds.contains(&kind)) {
            Some((key, ..)) => Err(Problem::no_effect(key, &format!("this is a check of {name}"))),
            None => Ok(kind),
        }
    }

    /// Returns the name of a projection's probability, followed by the year if one is given.
    fn risk(&self) -> Checked<Option<String>> {
        match (&self.metric, self.year) {
            (Some(metric), _) if !RISKS.contains(&metric.as_str()) => {
                Err(Problem::unknown("probability", metric, RISKS).at("metric"))
            }
            (Some(metric), Some(year)) => Ok(Some(format!("{metric}.{}", year.0))),
            (None, Some(_)) => Err(Problem::no_effect("year", "the check names no `metric`")),
            (metric, None) => Ok(metric.clone()),
        }
    }

    fn resolve(&self, name: &str, known: &DeclaredNames) -> Checked<Check> {
        let of = self.kind(known)?;
        let mut check = Check {
            name: name.into(),
            of,
            quantity: self.metric.clone().or(self.estimate.clone()),
            subjects: match of {
                ValueKind::Metrics => select_names("procedure", &self.procedure, &known.procedures)?,
                ValueKind::Estimates => select_names("estimator", &self.estimator, &known.estimators)?,
                ValueKind::Intervals => select_names("uncertainty", &self.uncertainty, &known.analyses)?,
                ValueKind::Risks => select_names("projection", &self.projection, &known.projections)?,
            },
            parts: Vec::from_iter(self.option.map(|option| option.0.to_string())),
            year: self.year.map(|year| year.0),
            stored_only: Vec::new(),
            models: vec![String::new()],
            test: Test::Within(self.bounds),
        };
        let mut is_a_share = of == ValueKind::Risks;
        match of {
            ValueKind::Metrics => {
                let metric =
                    self.metric.as_ref().map(|metric| known.metric(metric)).transpose().under(&["metric"])?;
                is_a_share = metric.is_some_and(|metric| metric.is_a_share());
                let names = self
                    .operating_model
                    .as_ref()
                    .map_or(vec![None], |names| names.all().iter().map(|name| Some(name.as_str())).collect());
                check.models = names
                    .into_iter()
                    .map(|name| known.model(name))
                    .collect::<Checked<_>>()
                    .under(&["operating_model"])?;
            }
            ValueKind::Estimates => {}
            ValueKind::Intervals => {
                let columns = self
                    .column
                    .map_or(vec![IntervalColumn::Lower, IntervalColumn::Upper], |column| vec![column]);
                check.parts = columns.iter().map(|column| format!("{column:?}").to_lowercase()).collect();
            }
            ValueKind::Risks => check.quantity = self.risk()?,
        }
        self.check_test(check.quantity.is_some(), is_a_share).map(|()| check)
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
