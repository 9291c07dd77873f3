//! The table of an earlier result, against which drift is checked.

use super::measurement::{Case, Measurement, ValueKind};
use crate::data::InputFile;
use crate::error::Result;
use crate::results::tables::{Estimate, Interval, Performance, Risk};
use indexmap::IndexMap;
use std::path::PathBuf;

pub struct Stored {
    pub path: PathBuf,
    /// The swept keys, if the result is a sweep. Cases are matched by the values of these keys, because case
    /// numbers change when a sweep grows.
    keys: Vec<String>,
    cases: IndexMap<Vec<String>, IndexMap<[String; 3], Measurement>>,
}

impl Stored {
    pub fn parse(file: &InputFile, of: ValueKind) -> Result<Self> {
        let (first_column, fix) = match of {
            ValueKind::Metrics => (
                "operating_model",
                "name a result folder, or its performance.csv or sweep.csv, as mse wrote it",
            ),
            ValueKind::Estimates => (
                "estimator",
                "name a result folder, or its estimates.csv or sweep_estimates.csv, as mse wrote it",
            ),
            ValueKind::Intervals => (
                "uncertainty",
                "name a result folder, or its intervals.csv or sweep_intervals.csv, as mse wrote it",
            ),
            ValueKind::Risks => {
                ("projection", "name a result folder, or its risks.csv or sweep_risks.csv, as mse wrote it")
            }
        };
        let refuse = |line: u64, cause: &dyn std::fmt::Display| {
            file.error(line as usize, "", &format!("cannot read the stored result: {cause}"), fix)
        };
        let unreadable = |error: csv::Error| refuse(error.position().map_or(1, csv::Position::line), &error);
        let mut reader = csv::Reader::from_reader(file.text.as_bytes());
        let header = reader.headers().map_err(unreadable)?.clone();
        let first_result_column = header
            .iter()
            .position(|name| name == first_column)
            .ok_or_else(|| refuse(1, &format!("it has no column `{first_column}`")))?;
        let swept = |record: &csv::StringRecord| {
            record.iter().take(first_result_column).skip(1).map(str::to_owned).collect::<Vec<_>>()
        };
        let mut stored = Self { path: file.path.clone(), keys: swept(&header), cases: IndexMap::new() };
        for record in reader.records() {
            let record = record.map_err(unreadable)?;
            let measurements: Vec<Measurement> = match of {
                ValueKind::Metrics => {
                    record.deserialize::<Performance>(Some(&header)).map(|row| vec![row.into()])
                }
                ValueKind::Estimates => {
                    record.deserialize::<Estimate>(Some(&header)).map(|row| vec![row.into()])
                }
                ValueKind::Intervals => record
                    .deserialize::<Interval>(Some(&header))
                    .map(|row| Measurement::of_interval(&row).into()),
                ValueKind::Risks => record.deserialize::<Risk>(Some(&header)).map(|row| vec![row.into()]),
            }
            .map_err(unreadable)?;
            for measurement in measurements {
                if [measurement.value, measurement.mc_se].iter().flatten().any(|number| !number.is_finite()) {
                    return Err(refuse(
                        record.position().map_or(1, csv::Position::line),
                        &"a value is not a number",
                    ));
                }
                let label =
                    [&measurement.model, &measurement.subject, &measurement.quantity].map(String::clone);
                stored.cases.entry(swept(&record)).or_default().insert(label, measurement);
            }
        }
        Ok(stored)
    }

    pub(super) fn subjects(&self) -> indexmap::IndexSet<String> {
        self.cases
            .values()
            .flat_map(IndexMap::values)
            .map(|measurement| measurement.subject.clone())
            .collect()
    }

    /// Returns the stored values of the case whose swept keys have the same values as in `case`.
    pub(super) fn of(&self, case: &Case) -> impl Iterator<Item = &Measurement> {
        let values: Vec<String> = self.keys.iter().map(|key| (case.setting)(key)).collect();
        self.cases.get(&values).into_iter().flat_map(IndexMap::values)
    }
}
