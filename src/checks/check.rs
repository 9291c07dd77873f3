//! A check of metrics or estimates, and its verdict on a run.

use super::bounds::Bounds;
use super::measurement::{Case, Measurement, ValueKind};
use super::stored::Stored;
use crate::results::tables::{self, Estimate, Interval, Performance, Risk};
use crate::units::Year;

/// A check whose names have been resolved and whose stored result, if any, has been read.
pub struct Check {
    pub name: String,
    pub of: ValueKind,
    /// The name of the metric or the estimate, or `None` for every quantity in the stored result.
    pub quantity: Option<String>,
    /// The procedures, estimators, uncertainty analyses or projections that are checked.
    pub subjects: Vec<String>,
    /// The columns of an interval, or the option of a projection, that are checked. If it is empty, all are.
    pub parts: Vec<String>,
    /// The projected year that is checked, which `quantity` also holds.
    pub year: Option<Year>,
    /// The procedures or estimators that appear only in the stored result.
    pub(super) stored_only: Vec<String>,
    /// The operating models that are checked. Any check but one of metrics has a single empty name.
    pub(super) models: Vec<String>,
    pub(super) test: Test,
}

pub(super) enum Test {
    Within(Bounds),
    Drift { stored: Stored, tolerance: f64, standard_errors: f64 },
}

impl Check {
    /// Returns a row of `checks.csv` for each value that the check covers. A missing value fails, unless a
    /// check of drift finds it empty in the stored result too. A subject with nothing to check also fails.
    pub fn judge(&self, case: &Case) -> Vec<tables::Check> {
        let measurements: Vec<Measurement> = match self.of {
            ValueKind::Metrics => {
                case.tables.rows::<Performance>().iter().cloned().map(Measurement::from).collect()
            }
            ValueKind::Estimates => {
                case.tables.rows::<Estimate>().iter().cloned().map(Measurement::from).collect()
            }
            ValueKind::Intervals => {
                case.tables.rows::<Interval>().iter().flat_map(Measurement::of_interval).collect()
            }
            ValueKind::Risks => case.tables.rows::<Risk>().iter().cloned().map(Measurement::from).collect(),
        };
        let mut rows = Vec::new();
        for (model, subject) in self.models.iter().flat_map(|model| {
            self.subjects.iter().chain(&self.stored_only).map(move |subject| (model, subject))
        }) {
            let covers = |measurement: &&Measurement| {
                let named = |name: &String| {
                    format!("{}.", measurement.quantity).starts_with(&format!("{name}."))
                        && (self.of != ValueKind::Metrics || measurement.quantity == *name)
                };
                (&measurement.model, &measurement.subject) == (model, subject)
                    && self.quantity.as_ref().is_none_or(named)
                    && (self.parts.is_empty() || self.parts.contains(&measurement.part))
            };
            let (covered, first_row): (Vec<&Measurement>, _) =
                (measurements.iter().filter(covers).collect(), rows.len());
            let absent = |quantity: &str| Measurement {
                model: model.clone(),
                subject: subject.clone(),
                quantity: quantity.into(),
                ..Measurement::default()
            };
            let (not_found, bounds) =
                (absent(self.quantity.as_deref().unwrap_or("every value")), self.bounds());
            match &self.test {
                Test::Within(_) => rows.extend(covered.iter().map(|current| self.row(case, current, bounds))),
                Test::Drift { stored, tolerance, standard_errors } => {
                    for previous in stored.of(case).filter(covers) {
                        let missing = absent(&previous.quantity);
                        let current = covered
                            .iter()
                            .copied()
                            .find(|current| current.quantity == previous.quantity)
                            .unwrap_or(&missing);
                        let error = [current.mc_se, previous.mc_se]
                            .iter()
                            .flatten()
                            .map(|error| error * error)
                            .sum::<f64>()
                            .sqrt();
                        let limit = |side: f64| {
                            previous.value.map(|value| {
                                value + side * (tolerance * value.abs()).max(standard_errors * error)
                            })
                        };
                        let row =
                            self.row(case, current, Bounds { at_least: limit(-1.0), at_most: limit(1.0) });
                        let passed =
                            if previous.value.is_some() { row.passed } else { current.value.is_none() };
                        rows.push(tables::Check { stored: previous.value, passed, ..row });
                    }
                }
            }
            if rows.len() == first_row {
                rows.push(tables::Check {
                    passed: false,
                    ..self.row(case, covered.first().copied().unwrap_or(&not_found), bounds)
                });
            }
        }
        rows
    }

    fn bounds(&self) -> Bounds {
        if let Test::Within(bounds) = self.test { bounds } else { Bounds::default() }
    }

    fn row(&self, case: &Case, measurement: &Measurement, bounds: Bounds) -> tables::Check {
        let subject = |of: ValueKind| if self.of == of { measurement.subject.clone() } else { String::new() };
        tables::Check {
            check: self.name.clone(),
            case: case.name.into(),
            operating_model: measurement.model.clone(),
            procedure: subject(ValueKind::Metrics),
            estimator: subject(ValueKind::Estimates),
            quantity: measurement.quantity.clone(),
            value: measurement.value,
            mc_se: measurement.mc_se,
            stored: None,
            at_least: bounds.at_least,
            at_most: bounds.at_most,
            passed: bounds.slack(measurement.value) >= 0.0,
            uncertainty: subject(ValueKind::Intervals),
            projection: subject(ValueKind::Risks),
        }
    }

    /// Returns the path of the stored result, if this is a check of drift.
    pub fn stored_at(&self) -> Option<&std::path::Path> {
        if let Test::Drift { stored, .. } = &self.test { Some(&stored.path) } else { None }
    }
}
