//! The values that a check compares with its limits.

use crate::results::TableSet;
use crate::results::tables::{Estimate, Performance};

/// The kind of value that a check tests.
#[derive(Clone, Copy, PartialEq)]
pub enum ValueKind {
    Metrics,
    Estimates,
}

/// One value of a metric or an estimate.
#[derive(Clone, Default)]
pub(super) struct Measurement {
    pub(super) model: String,
    pub(super) subject: String,
    pub(super) quantity: String,
    pub(super) value: Option<f64>,
    pub(super) mc_se: Option<f64>,
}

impl From<Performance> for Measurement {
    fn from(row: Performance) -> Self {
        Self {
            model: row.operating_model,
            subject: row.procedure,
            quantity: row.metric,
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

/// The run, or the case of a sweep, that is checked.
pub struct Case<'a> {
    pub name: &'a str,
    pub tables: &'a TableSet,
    /// Returns the value of a dotted key in this case, formatted as in a sweep's tables.
    pub setting: &'a dyn Fn(&str) -> String,
}
