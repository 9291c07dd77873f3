//! The table of an earlier result, which values must not drift from.

use super::{Case, Of, Reading};
use crate::data::InputFile;
use crate::error::Result;
use crate::results::tables::{Estimate, Performance};
use indexmap::IndexMap;
use std::path::PathBuf;

pub struct Stored {
    pub path: PathBuf,
    /// Those of a sweep. Its cases are known by their values, since their numbers move as it grows.
    keys: Vec<String>,
    cases: IndexMap<Vec<String>, IndexMap<[String; 3], Reading>>,
}

impl Stored {
    pub fn parse(file: &InputFile, of: Of) -> Result<Self> {
        let (first, fix) = match of {
            Of::Metrics => (
                "operating_model",
                "name a result folder, or its performance.csv or sweep.csv, as mse wrote it",
            ),
            Of::Estimates => (
                "estimator",
                "name a result folder, or its estimates.csv or sweep_estimates.csv, as mse wrote it",
            ),
        };
        let refuse = |line: u64, cause: &dyn std::fmt::Display| {
            file.error(line as usize, "", &format!("cannot read the stored result: {cause}"), fix)
        };
        let unreadable = |error: csv::Error| refuse(error.position().map_or(1, csv::Position::line), &error);
        let mut reader = csv::Reader::from_reader(file.text.as_bytes());
        let header = reader.headers().map_err(unreadable)?.clone();
        let own = header
            .iter()
            .position(|name| name == first)
            .ok_or_else(|| refuse(1, &format!("it has no column `{first}`")))?;
        let swept = |record: &csv::StringRecord| {
            record.iter().take(own).skip(1).map(str::to_owned).collect::<Vec<_>>()
        };
        let mut stored = Self { path: file.path.clone(), keys: swept(&header), cases: IndexMap::new() };
        for record in reader.records() {
            let record = record.map_err(unreadable)?;
            let reading = match of {
                Of::Metrics => record.deserialize::<Performance>(Some(&header)).map(Reading::from),
                Of::Estimates => record.deserialize::<Estimate>(Some(&header)).map(Reading::from),
            }
            .map_err(unreadable)?;
            if [reading.value, reading.mc_se].iter().flatten().any(|number| !number.is_finite()) {
                return Err(refuse(
                    record.position().map_or(1, csv::Position::line),
                    &"a value is not a number",
                ));
            }
            let label = [&reading.model, &reading.subject, &reading.quantity].map(String::clone);
            stored.cases.entry(swept(&record)).or_default().insert(label, reading);
        }
        Ok(stored)
    }

    pub(super) fn subjects(&self) -> indexmap::IndexSet<String> {
        self.cases.values().flat_map(IndexMap::values).map(|reading| reading.subject.clone()).collect()
    }

    pub(super) fn of(&self, case: &Case) -> impl Iterator<Item = &Reading> {
        let values: Vec<String> = self.keys.iter().map(|key| (case.setting)(key)).collect();
        self.cases.get(&values).into_iter().flat_map(IndexMap::values)
    }
}
