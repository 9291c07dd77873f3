//! Reads the length composition of the landings, and derives their mean length.

use super::history::{CatchLengths, Data, Index, Measure, Record};
use super::reader::Reader;
use super::table::Selection;
use crate::error::Result;
use crate::problem::{Checked, Problem, refuse_given};
use crate::units::{NonNegative, Positive, Year};
use schemars::JsonSchema;
use serde::Deserialize;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

const MAX_CLASSES: usize = 500;
/// The number of last years that are pooled to find the length at first capture.
const POOLED_YEARS: usize = 5;

/// The length composition of the landings. It gives the series NAME, with the share of each length class, and the series NAME_mean, with the mean length.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct CatchLengthSettings {
    /// A table with a row for each `year` and length class. Without it, the series are only simulated.
    file: Option<PathBuf>,
    /// The column that holds the lower edge of each length class. By default "length".
    length_column: Option<String>,
    /// The column that holds the numbers. By default "numbers".
    column: Option<String>,
    /// The rows of the table to use.
    #[serde(default, rename = "where")]
    selection: Selection,
    /// The length classes. The first also holds all shorter fish, and the last all longer fish. By default those of the table.
    classes: Option<Classes>,
    /// The fleet whose landings are measured. By default all fleets together.
    fleet: Option<String>,
    /// The length at first capture, below which classes are left out of the mean. By default it is the first class with at least half the modal frequency in the last five recorded years, or else the first class.
    first_capture: Option<NonNegative>,
    /// Whether the mean uses the middle of each class. By default it uses the lower edge, as ICES does.
    #[serde(default)]
    midpoints: bool,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
struct Classes {
    /// The lower edge of the first class.
    from: NonNegative,
    /// The upper edge of the last class.
    to: Positive,
    /// The width of each class.
    step: Positive,
}

struct Counted {
    year: Year,
    length: f64,
    numbers: f64,
}

impl Classes {
    /// Returns the classes of equal width that the recorded lengths suggest.
    fn of(counts: &[Counted]) -> Option<Self> {
        let mut lengths: Vec<f64> = counts.iter().map(|count| count.length).collect();
        lengths.sort_by(f64::total_cmp);
        let step =
            lengths.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 0.0).reduce(f64::min)?;
        Some(Self {
            from: NonNegative(*lengths.first()?),
            to: Positive(lengths.last()? + step),
            step: Positive(step),
        })
    }

    fn lower_edges(self) -> Checked<Vec<f64>> {
        let count = ((self.to.0 - self.from.0) / self.step.0 - 1e-6).ceil();
        if !(2.0..=MAX_CLASSES as f64).contains(&count) {
            let message = format!(
                "there must be from 2 to {MAX_CLASSES} length classes, and these give {}",
                count.max(0.0)
            );
            return Err(Problem::new(message, "set `classes = { from, to, step }`").at("classes"));
        }
        Ok((0..count as usize)
            .map(|class| crate::units::shortened(self.from.0 + class as f64 * self.step.0, 10))
            .collect())
    }
}

impl CatchLengthSettings {
    fn counts(&self, key: &[&str], file: &Path, reader: &mut Reader) -> Result<Vec<Counted>> {
        let table = reader.long_table(key, file, &self.selection)?;
        let column = |name: &str, given: &Option<String>, default: &str| {
            reader.at(&[key, &[name]].concat(), table.column(given.as_deref().unwrap_or(default)))
        };
        let (year, length, numbers) = (
            column("file", &None, "year")?,
            column("length_column", &self.length_column, "length")?,
            column("column", &self.column, "numbers")?,
        );
        let count = |row| {
            Ok(Counted {
                year: table.year(row, year)?,
                length: table.non_negative(row, length)?,
                numbers: table.non_negative(row, numbers)?,
            })
        };
        table.rows.iter().map(count).collect()
    }

    /// Adds a series for each length class, and one for the mean length. Rows of the same year and class are summed.
    pub(super) fn read(&self, name: &str, data: &mut Data, reader: &mut Reader) -> Result<()> {
        let key = ["data", "catch_lengths", name];
        let table_keys = [
            ("length_column", self.length_column.is_some()),
            ("column", self.column.is_some()),
            ("where", !self.selection.is_empty()),
        ];
        if self.file.is_none() {
            reader.at(&key, refuse_given(&table_keys, "there is no `file`"))?;
        }
        let counts = self.file.as_ref().map_or(Ok(Vec::new()), |file| self.counts(&key, file, reader))?;
        let missing = || {
            Problem::new(
                "the key `classes` is missing",
                "add `classes = { from, to, step }`, or a `file` with several lengths",
            )
        };
        let classes = reader.at(&key, self.classes.or_else(|| Classes::of(&counts)).ok_or_else(missing))?;
        let edges = reader.at(&key, classes.lower_edges())?;
        let mut by_year = BTreeMap::<Year, Vec<f64>>::new();
        for Counted { year, length, numbers } in counts.into_iter().filter(|count| count.numbers > 0.0) {
            let class = edges.partition_point(|&edge| edge <= length * (1.0 + 1e-9)).max(1) - 1;
            by_year.entry(year).or_insert(vec![0.0; edges.len()])[class] += numbers;
        }
        let recent = || by_year.range(..data.next_year()).rev().take(POOLED_YEARS);
        let pooled: Vec<f64> =
            (0..edges.len()).map(|class| recent().map(|(_, numbers)| numbers[class]).sum()).collect();
        let mode = pooled.iter().copied().fold(0.0, f64::max);
        let first_capture = self.first_capture.map_or_else(
            || edges[pooled.iter().position(|&numbers| numbers >= 0.5 * mode).unwrap_or(0)],
            |length| length.0,
        );
        if first_capture > edges[edges.len() - 1] {
            return reader.at(
                &key,
                Err(Problem::new("no length class is as long as `first_capture`", "check its unit")
                    .at("first_capture")),
            );
        }
        let lengths = CatchLengths {
            name: name.into(),
            fleet: self.fleet.clone(),
            offset: if self.midpoints { 0.5 * classes.step.0 } else { 0.0 },
            first_series: data.indices.len(),
            edges,
            first_capture,
        };
        let years = data.years();
        let series = |name: &str, measure: Measure, value: &dyn Fn(&[f64]) -> f64| {
            let records: Vec<Record> = by_year
                .iter()
                .map(|(&year, numbers)| Record { year, value: value(numbers), weight: 1.0 })
                .filter(|record| record.value.is_finite())
                .collect();
            Index { fishery_dependent: Some(true), ..Index::around(name, measure, &records, years.clone()) }
        };
        let share = |(class, &length): (usize, &f64)| {
            series(name, Measure::LengthClass { length }, &|numbers| {
                numbers[class] / numbers.iter().sum::<f64>()
            })
        };
        data.indices.extend(lengths.edges.iter().enumerate().map(share));
        let mean = |numbers: &[f64]| {
            lengths.mean(&numbers.iter().map(|&number| number.into()).collect::<Vec<_>>()).first()
        };
        data.indices.push(series(&mean_name(name), Measure::MeanLength { first_capture }, &mean));
        data.catch_lengths.push(lengths);
        Ok(())
    }
}

/// Returns the name of the series of mean lengths.
pub fn mean_name(composition: &str) -> String {
    format!("{composition}_mean")
}
