//! Limits on metrics and estimates: checks, which can fail a run, and objectives, which judge procedures.

mod objective;
mod settings;
mod stored;

pub use objective::{Objective, ObjectiveSettings};
pub use settings::{Bounds, CheckSettings, Known};

use crate::error::Result;
use crate::results::TableSet;
use crate::results::tables::{self, Estimate, Performance};
use stored::Stored;

/// A check, with its names resolved and its stored result read.
pub struct Check {
    pub name: String,
    pub of: Of,
    /// The metric or the estimate, or `None` for all that are stored.
    pub quantity: Option<String>,
    /// The procedures or the estimators.
    pub subjects: Vec<String>,
    /// Those that only the stored result has.
    gone: Vec<String>,
    /// For estimates, one empty name.
    models: Vec<String>,
    test: Test,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Of {
    Metrics,
    Estimates,
}

enum Test {
    Within(Bounds),
    Drift { stored: Stored, tolerance: f64, standard_errors: f64 },
}

/// A metric or an estimate.
#[derive(Clone, Default)]
struct Reading {
    model: String,
    subject: String,
    quantity: String,
    value: Option<f64>,
    mc_se: Option<f64>,
}

impl From<Performance> for Reading {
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

impl From<Estimate> for Reading {
    fn from(row: Estimate) -> Self {
        Self { quantity: row.name(), subject: row.estimator, value: Some(row.value), ..Self::default() }
    }
}

/// The run, or the case of a sweep, that is judged.
pub struct Case<'a> {
    pub name: &'a str,
    pub tables: &'a TableSet,
    /// The value that a dotted key has in it, as a sweep's tables write it.
    pub setting: &'a dyn Fn(&str) -> String,
}

impl Check {
    /// A row for each value that it covers. One that is missing, now or in the stored result, fails.
    pub fn judge(&self, case: &Case) -> Result<Vec<tables::Check>> {
        let readings: Vec<Reading> = match self.of {
            Of::Metrics => case.tables.rows::<Performance>()?.into_iter().map(Reading::from).collect(),
            Of::Estimates => case.tables.rows::<Estimate>()?.into_iter().map(Reading::from).collect(),
        };
        let mut rows = Vec::new();
        for (model, subject) in self
            .models
            .iter()
            .flat_map(|model| self.subjects.iter().chain(&self.gone).map(move |subject| (model, subject)))
        {
            let covers = |reading: &&Reading| {
                let named = |name: &String| {
                    format!("{}.", reading.quantity).starts_with(&format!("{name}."))
                        && (self.of == Of::Estimates || reading.quantity == *name)
                };
                (&reading.model, &reading.subject) == (model, subject)
                    && self.quantity.as_ref().is_none_or(named)
            };
            let (own, before): (Vec<&Reading>, _) = (readings.iter().filter(covers).collect(), rows.len());
            let absent = |quantity: &str| Reading {
                model: model.clone(),
                subject: subject.clone(),
                quantity: quantity.into(),
                ..Reading::default()
            };
            let (unfound, bounds) =
                (absent(self.quantity.as_deref().unwrap_or("every value")), self.bounds());
            match &self.test {
                Test::Within(_) => rows.extend(own.iter().map(|now| self.row(case, now, bounds))),
                Test::Drift { stored, tolerance, standard_errors } => {
                    for then in stored.of(case).filter(covers) {
                        let missing = absent(&then.quantity);
                        let now =
                            own.iter().copied().find(|now| now.quantity == then.quantity).unwrap_or(&missing);
                        let error = [now.mc_se, then.mc_se]
                            .iter()
                            .flatten()
                            .map(|error| error * error)
                            .sum::<f64>()
                            .sqrt();
                        let end = |side: f64| {
                            then.value.map(|value| {
                                value + side * (tolerance * value.abs()).max(standard_errors * error)
                            })
                        };
                        let row = self.row(case, now, Bounds { at_least: end(-1.0), at_most: end(1.0) });
                        let passed = if then.value.is_some() { row.passed } else { now.value.is_none() };
                        rows.push(tables::Check { stored: then.value, passed, ..row });
                    }
                }
            }
            if rows.len() == before {
                rows.push(tables::Check {
                    passed: false,
                    ..self.row(case, own.first().copied().unwrap_or(&unfound), bounds)
                });
            }
        }
        Ok(rows)
    }

    fn bounds(&self) -> Bounds {
        if let Test::Within(bounds) = self.test { bounds } else { Bounds::default() }
    }

    fn row(&self, case: &Case, reading: &Reading, bounds: Bounds) -> tables::Check {
        let subject = |of: Of| if self.of == of { reading.subject.clone() } else { String::new() };
        tables::Check {
            check: self.name.clone(),
            case: case.name.into(),
            operating_model: reading.model.clone(),
            procedure: subject(Of::Metrics),
            estimator: subject(Of::Estimates),
            quantity: reading.quantity.clone(),
            value: reading.value,
            mc_se: reading.mc_se,
            stored: None,
            at_least: bounds.at_least,
            at_most: bounds.at_most,
            passed: bounds.slack(reading.value) >= 0.0,
        }
    }

    /// The path of its stored result.
    pub fn stored_at(&self) -> Option<&std::path::Path> {
        if let Test::Drift { stored, .. } = &self.test { Some(&stored.path) } else { None }
    }
}
