//! The values that a check compares with its limits.

use crate::results::TableSet;
use crate::results::tables::{Estimate, Interval, Performance, Risk, dotted};

/// The kind of value that a check tests.
#[derive(Clone, Copy, PartialEq)]
pub enum ValueKind {
    Metrics,
    Estimates,
    Intervals,
    /// The probabilities of a projection.
    Risks,
}

/// One value of a metric, an estimate, an interval or a risk.
#[derive(Clone, Default)]
pub(super) struct Measurement {
    pub(super) model: String,
    pub(super) subject: String,
    pub(super) quantity: String,
    /// The column of an interval, or the option of a projection.
    pub(super) part: String,
    pub(super) value: Option<f64>,
    pub(super) mc_se: Option<f64>,
}

impl From<Performance> for Measurement {
    fn from(row: Performance) -> Self {
        Self {
            model: row.operating_model,
            subject: row.procedure,
            quantity: row.metric,
            part: String::new(),
            value: row.value,
            mc_se: row.mc_se,
        }
    }
}

impl From<Estimate> for Measurement {
    fn from(row: Estimate) -> Self {
        Self { quantity: row.name(), subject: row.estimator, value: Some(row.value), ..Self::default() }
    }
}

impl From<Risk> for Measurement {
    fn from(row: Risk) -> Self {
        let creep = row.catchability_creep.map_or(String::new(), |creep| format!(" with creep {creep}"));
        Self {
            model: String::new(),
            subject: row.projection,
            quantity: format!("{}.{}.{}={}{creep}", row.metric, row.year, row.control, row.option),
            part: row.option,
            value: Some(row.value),
            mc_se: row.mc_se,
        }
    }
}

impl Measurement {
    /// Returns a measurement for each column of an interval. An open end has no value.
    pub(super) fn of_interval(row: &Interval) -> [Self; 4] {
        let end = |side: &str, end: Option<f64>| {
            end.filter(|_| row.open.as_deref().is_none_or(|open| ![side, "both"].contains(&open)))
        };
        let name = dotted(&row.quantity, &row.series, row.year, row.age);
        [
            ("estimate", Some(row.estimate)),
            ("lower", end("lower", row.lower)),
            ("upper", end("upper", row.upper)),
            ("cv", row.cv),
        ]
        .map(|(column, value)| Self {
            subject: row.uncertainty.clone(),
            quantity: format!("{name}.{}.{column}", row.interval),
            part: column.into(),
            value,
            ..Self::default()
        })
    }
}

/// The run, or the case of a sweep, that is checked.
pub struct Case<'a> {
    pub name: &'a str,
    pub tables: &'a TableSet,
    /// Returns the value of a dotted key in this case, formatted as in a sweep's tables.
    pub setting: &'a dyn Fn(&str) -> String,
}
