//! Reads tables by year and age from wide or long tables, or from Lowestoft files.

use super::at_age::{AgeTable, Cell};
use super::file::InputFile;
use super::lowestoft;
use super::table::{Dialect, Row, Table, labelled};
use crate::error::Result;
use crate::problem::listed;

/// A file of values by year and age, before its column or fleet is chosen.
pub enum ByAge {
    Lowestoft(InputFile, Box<Dialect>),
    Table(Box<Table>),
}

/// The FLStock slot that each key under `[data]` reads by default.
pub const SLOTS: [(&str, &str); 11] = [
    ("catch_at_age", "catch.n"),
    ("landings.numbers", "landings.n"),
    ("landings.weight_at_age", "landings.wt"),
    ("discards.numbers", "discards.n"),
    ("discards.weight_at_age", "discards.wt"),
    ("biology.natural_mortality", "m"),
    ("biology.weight_at_age", "stock.wt"),
    ("biology.catch_weight_at_age", "catch.wt"),
    ("biology.maturity", "mat"),
    ("biology.f_before_spawning", "harvest.spwn"),
    ("biology.m_before_spawning", "m.spwn"),
];

/// Returns the FLR slot for the table at `key`. A model's own biology has the slots of `[data.biology]`, and a
/// survey reads the `index` slot of an FLIndex.
pub(super) fn default_slot(key: &[&str]) -> &'static str {
    let name = if key[0] == "data" { key[1..].join(".") } else { format!("biology.{}", key[key.len() - 1]) };
    SLOTS.iter().find(|(slot_key, _)| *slot_key == name).map_or("index", |(_, slot)| slot)
}

impl ByAge {
    /// Extracts the values by year and age. `choice` names the column or slot of a long table, or the fleet
    /// of a Lowestoft survey file.
    pub fn parse(self, choice: Option<&str>, default_slot: &str) -> Result<AgeTable> {
        match self {
            Self::Lowestoft(file, dialect) => lowestoft::parse(file, choice, &dialect),
            Self::Table(table) => {
                let choice = choice.or((!table.slots().is_empty()).then_some(default_slot));
                AgeTable::of(&table.slot(choice.unwrap_or(default_slot))?, choice)
            }
        }
    }
}

impl AgeTable {
    fn of(table: &Table, choice: Option<&str>) -> Result<Self> {
        let mut parsed = Self::empty(&table.file);
        let refuse = |message: &str, fix: &str| Err(table.header_error(message, fix));
        let (year, age) = (table.column("year").ok(), table.column("age").ok());
        let labels: Vec<&str> = age.map_or_else(
            || table.columns().map(|(_, name)| name).collect(),
            |age| table.rows.iter().map(|row| table.text(row, age)).collect(),
        );
        parsed.plus = labels.into_iter().filter(|label| label.ends_with('+')).filter_map(labelled).min();
        let others: Vec<_> =
            table.columns().filter(|(column, _)| ![year, age].contains(&Some(*column))).collect();
        let label = |row: &Row, column| {
            labelled(table.text(row, column)).ok_or_else(|| {
                table.error(
                    row,
                    column,
                    "this is not a whole year or age", "give a whole number, such as 3 or 11+; a table of catch and indices has a row for each year",
                )
            })
        };
        if let (Some(year), Some(age)) = (year, age) {
            let named = |name: &str| others.iter().find(|(_, heading)| heading.eq_ignore_ascii_case(name));
            let found = choice.map_or_else(
                || others.first().filter(|_| others.len() == 1).or(named("data")).or(named("value")),
                named,
            );
            let Some(&(values, _)) = found else {
                return refuse(
                    "it is not clear which column holds the values",
                    &format!(
                        "set `column` to one of {}",
                        listed(&others.iter().map(|(_, name)| name).collect::<Vec<_>>())
                    ),
                );
            };
            for row in &table.rows {
                parsed.insert(
                    label(row, year)?,
                    label(row, age)?,
                    Cell { value: table.number(row, values)?, line: row.line },
                )?;
            }
            return Ok(parsed);
        }
        let Some(label_column) = year.or(age).filter(|_| choice.is_none()) else {
            return refuse(
                "this is not a long table by year and age",
                "give columns `year` and `age`; or remove `column`, and give a wide table with a row for each year and a column for each age, or the reverse",
            );
        };
        if others.iter().all(|(_, name)| labelled(name).is_none()) {
            return refuse(
                "this is not a table by year and age",
                "give a column for each year or age; values by age alone go in the scenario, as a list",
            );
        }
        for (column, name) in others {
            let Some(column_label) = labelled(name) else {
                if name.eq_ignore_ascii_case("total")
                    || table.rows.iter().all(|row| table.guess(row, column).is_none())
                {
                    continue;
                }
                return refuse(
                    &format!("the column `{name}` is not a year or an age"),
                    "remove it, or name it by its number",
                );
            };
            for row in &table.rows {
                let (row_label, cell) =
                    (label(row, label_column)?, Cell { value: table.number(row, column)?, line: row.line });
                if year.is_some() {
                    parsed.insert(row_label, column_label, cell)?
                } else {
                    parsed.insert(column_label, row_label, cell)?
                }
            }
        }
        Ok(parsed)
    }
}
