//! Values that a table supplies by replicate, year and age, such as the random draws of another program.

use super::ranges::{Age, OLDEST};
use super::reader::Reader;
use super::table::{Column, Row, Selection, Table, labelled};
use crate::error::Result;
use crate::math::{Batch, Lanes};
use crate::problem::{Checked, Problem};
use crate::units::{Positive, Year, counted};
use schemars::JsonSchema;
use serde::Deserialize;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The names that a column of replicates may have. FLR writes `iter`, and openMSE writes `sim`.
const REPLICATE_COLUMNS: [&str; 3] = ["replicate", "iter", "sim"];

/// One column of a long table.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct ColumnSettings {
    /// A table with one value in each row. It has a column `replicate`, counted from 1, if the values differ between replicates.
    pub file: PathBuf,
    /// The column that holds the values.
    pub column: String,
    /// The rows of the table to use.
    #[serde(default, rename = "where")]
    selection: Selection,
    #[serde(skip)]
    pub values: Option<Arc<SuppliedValues>>,
}

/// A number, or a column of a table with one value, or with one value for each replicate.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum Supplied {
    Number(Positive),
    Column(ColumnSettings),
}

/// The year and the age of a value. Each is `None` if the table has no such column.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub year: Option<Year>,
    pub age: Option<Age>,
}

#[derive(Debug)]
pub struct SuppliedValues {
    /// The column and the file, for messages.
    label: String,
    /// The value of each of the run's replicates, or one value for them all.
    values: BTreeMap<Position, Vec<f64>>,
    pub is_by_age: bool,
}

impl std::fmt::Display for Position {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.year.iter().try_for_each(|year| write!(f, " in {year}"))?;
        self.age.iter().try_for_each(|age| write!(f, " at age {age}"))
    }
}

/// Returns the value of each lane's replicate, or the first replicate's in every lane if there is no batch.
pub fn in_lanes(values: &[f64], batch: Option<Batch>) -> Lanes {
    match batch {
        Some(batch) if values.len() > 1 => {
            Lanes::from_fn(|lane| values[batch.replicate(lane).min(values.len() - 1)])
        }
        _ => values[0].into(),
    }
}

/// Reads a replicate, a year or an age, if the table has that column.
fn whole_number(
    table: &Table,
    row: &Row,
    column: Option<Column>,
    range: std::ops::RangeInclusive<u32>,
) -> Result<Option<u32>> {
    let read = |column| {
        let fix = format!("give a whole number from {} to {}", range.start(), counted(*range.end() as usize));
        labelled(table.text(row, column))
            .filter(|number| range.contains(number))
            .ok_or_else(|| table.error(row, column, "this is not a whole number in the allowed range", &fix))
    };
    column.map(read).transpose()
}

impl SuppliedValues {
    /// Reads the first `replicates` replicates of a column. An empty cell is left out.
    pub fn read(table: &Table, column: Column, name: &str, replicates: usize) -> Result<Self> {
        let replicate_column = REPLICATE_COLUMNS.iter().find_map(|name| table.column(name).ok());
        let (year_column, age_column) = (table.column("year").ok(), table.column("age").ok());
        let mut found = BTreeMap::<Position, BTreeMap<u32, f64>>::new();
        for row in &table.rows {
            let replicate = whole_number(table, row, replicate_column, 1..=100_000_000)?.unwrap_or(1);
            let year = whole_number(table, row, year_column, 0..=9999)?.map(|year| year as Year);
            let position = Position { year, age: whole_number(table, row, age_column, 0..=OLDEST)? };
            let Some(value) = table.number(row, column)?.filter(|_| replicate as usize <= replicates) else {
                continue;
            };
            if value < 0.0 {
                return Err(table.error(
                    row,
                    column,
                    &format!("the value is negative ({value})"),
                    "give 0 or more; a multiplier is not on the log scale",
                ));
            }
            if found.entry(position).or_default().insert(replicate, value).is_some() {
                let message = format!("there is more than one value for replicate {replicate}{position}");
                return Err(table.error(
                    row,
                    column,
                    &message,
                    "select one set of rows with `where`, or name the column of replicates `replicate`",
                ));
            }
        }
        let needed = if replicate_column.is_some() { replicates as u32 } else { 1 };
        for (position, values) in &found {
            if let Some(absent) = (1..=needed).find(|replicate| !values.contains_key(replicate)) {
                let message = format!(
                    "`{name}` has no value for replicate {absent}{position}, and the run has {} replicates",
                    counted(replicates)
                );
                return Err(
                    table.header_error(&message, "add the missing rows, or lower `simulation.replicates`")
                );
            }
        }
        Ok(Self {
            label: format!(
                "the column `{name}` of {}",
                table.file.path.file_name().unwrap_or_default().display()
            ),
            values: found
                .into_iter()
                .map(|(position, values)| (position, values.into_values().collect()))
                .collect(),
            is_by_age: age_column.is_some(),
        })
    }

    /// Returns the value of each replicate, or one value for them all.
    pub fn at(&self, position: Position) -> Checked<&[f64]> {
        let missing = || match position == Position::default() {
            true => Problem::new(
                format!("{} does not hold a single value for each replicate", self.label),
                "use a table without years and ages",
            ),
            false => Problem::new(
                format!("{} has no value{position}", self.label),
                "add the missing rows, under columns named `year` and, for values by age, `age`",
            ),
        };
        self.values.get(&position).map(Vec::as_slice).ok_or_else(missing)
    }

    pub fn years(&self) -> BTreeSet<Year> {
        self.values.keys().filter_map(|position| position.year).collect()
    }

    pub fn ages(&self) -> BTreeSet<Age> {
        self.values.keys().filter_map(|position| position.age).collect()
    }

    /// Returns an error if any value is zero.
    pub fn check_positive(&self) -> Checked<()> {
        match self.values.iter().find(|(_, values)| values.contains(&0.0)) {
            Some((position, _)) => {
                Err(Problem::new(format!("{} is zero{position}", self.label), "give a value above zero"))
            }
            None => Ok(()),
        }
    }
}

impl Reader<'_> {
    /// Reads the long table that the key `file` under `key` names.
    pub fn long_table(&mut self, key: &[&str], path: &Path, selection: &Selection) -> Result<Table> {
        self.table(&[key, &["file"]].concat(), path, selection)
    }
}

impl ColumnSettings {
    pub fn load(&mut self, key: &[&str], reader: &mut Reader) -> Result<Arc<SuppliedValues>> {
        let table = reader.long_table(key, &self.file, &self.selection)?;
        let column = reader.at(&[key, &["column"]].concat(), table.column(&self.column))?;
        Ok(self
            .values
            .insert(Arc::new(SuppliedValues::read(&table, column, &self.column, reader.replicates)?))
            .clone())
    }
}

impl Supplied {
    pub fn load(&mut self, key: &[&str], reader: &mut Reader) -> Result<()> {
        let Self::Column(column) = self else { return Ok(()) };
        let values = column.load(key, reader)?;
        reader.at(key, values.at(Position::default()).and_then(|_| values.check_positive()))
    }

    fn values(&self) -> &[f64] {
        match self {
            Self::Number(number) => std::slice::from_ref(&number.0),
            Self::Column(column) => column
                .values
                .as_ref()
                .and_then(|values| values.at(Position::default()).ok())
                .unwrap_or(&[f64::NAN]),
        }
    }

    pub fn is_by_replicate(&self) -> bool {
        self.values().len() > 1
    }

    pub fn in_lanes(&self, batch: Option<Batch>) -> Lanes {
        in_lanes(self.values(), batch)
    }
}
