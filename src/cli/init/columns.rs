//! Splits the tables by year into series, each with what its names say that it is.

use super::choices::{Answer, Choices, Drafted, RowFilter, ask};
use super::draft::Draft;
use super::names::{Meaning, is_one_of, meaning, meaning_of_file};
use super::roles::Role;
use super::sources::Source;
use crate::data::{Column, Contents, Scope, Selection, Table, labelled};
use crate::problem::listed;
use crate::units::Year;
use std::collections::{BTreeMap, HashSet};

/// The names of a column that says which stock a row belongs to.
pub const STOCK_KEYS: &str = "stock stocks stock_id stockid fishstock stock_code species";
/// The names of a column that says which series a row belongs to.
const SERIES_KEYS: &str =
    "index fleet flt fleet_name gear series name survey flag variable type quantity area country";

/// The names of a column that divides the year.
const SEASON_KEYS: &str = "seas season quarter qtr month half hy semester";

/// The numbers in one column of a table, or in the part of the column that one series occupies.
#[derive(Clone)]
pub struct Series<'a> {
    pub source: &'a Source,
    pub table: &'a Table,
    /// The path for the scenario, which may name one index of an FLR table.
    pub path: String,
    pub column: String,
    /// The rows of this series, if the table has several series one under another.
    pub rows: Option<RowFilter>,
    pub values: BTreeMap<Year, f64>,
    pub meaning: Meaning,
    /// The role that the user gave.
    pub given: Option<Role>,
}

impl Series<'_> {
    /// Returns the series' name for messages.
    pub fn label(&self) -> String {
        self.rows.as_ref().map_or(self.column.clone(), |rows| {
            format!("{} where {} = {}", self.column, rows.column, rows.value)
        })
    }

    pub fn answer(&self, role: Role) -> Answer {
        Answer::role(&format!("{}:{}", self.source.name, self.column), role)
    }

    pub fn file_meaning(&self) -> Meaning {
        meaning_of_file(&self.source.stem)
    }

    /// Returns whether a role that is given to the whole file applies to this column.
    pub fn takes_the_role_of_its_file(&self) -> bool {
        !matches!(self.meaning, Meaning::Error | Meaning::Ancillary | Meaning::Unrelated)
    }

    pub fn is_beside(&self, other: &Self) -> bool {
        let level = |series: &Self| series.rows.as_ref().map(|rows| rows.value.clone());
        self.path == other.path && level(self) == level(other)
    }

    pub fn record(&self, role: &str, draft: &mut Draft) {
        draft.record(&self.source.name, &self.label(), role);
    }
}

/// Asks which stock to use if a table holds several.
fn check_one_stock(source: &Source, table: &Table) -> Drafted<()> {
    for (column, name) in table.columns().filter(|(_, name)| is_one_of(name, STOCK_KEYS)) {
        if let levels @ [_, _, ..] = &table.levels(column)[..]
            && levels.len() < table.rows.len()
        {
            let message =
                format!("the table holds {} stocks, which the column `{name}` tells apart", levels.len());
            let answers = levels
                .iter()
                .map(|&level| Answer::Rows(RowFilter { column: name.into(), value: level.into() }));
            return ask(&source.path, message, answers);
        }
    }
    Ok(())
}

/// Returns whether a column holds names or codes, and not measurements.
fn holds_labels(table: &Table, column: Column, name: &str) -> bool {
    let numbers = || {
        table.rows.iter().filter(|row| table.given(row, column).is_some()).map(|row| table.guess(row, column))
    };
    let has_values = table.columns().any(|(_, other)| meaning(other) == Meaning::Value);
    let are_codes = is_one_of(name, SERIES_KEYS)
        && (has_values || meaning(name) != Meaning::Index)
        && numbers().all(|number| number.is_some_and(|code| code.fract() == 0.0 && code < 1000.0));
    are_codes || 4 * numbers().flatten().count() < numbers().count()
}

/// Returns the column that tells the series apart, if the table has several, one under another.
fn series_key<'a>(source: &Source, table: &'a Table, years: Column) -> Drafted<Option<(Column, &'a str)>> {
    let varies = |&(column, name): &(Column, &str)| {
        column != years && holds_labels(table, column, name) && table.levels(column).len() > 1
    };
    let keys: Vec<(Column, &str)> = table.columns().filter(varies).collect();
    let separates = |&(column, _): &(Column, &str)| {
        let mut seen = HashSet::new();
        table.rows.iter().all(|row| seen.insert((table.text(row, years), table.text(row, column))))
    };
    let named = keys.iter().copied().filter(|(_, name)| is_one_of(name, SERIES_KEYS)).find(separates);
    if named.is_some() || table.levels(years).len() == table.rows.len() {
        return Ok(named);
    }
    if let Some(season) = table
        .columns()
        .filter(|&(column, name)| column != years && is_one_of(name, SEASON_KEYS))
        .find(separates)
    {
        return Ok(Some(season));
    }
    let has_few_levels = |&(column, name): &(Column, &str)| {
        column != years && (2..=12).contains(&table.levels(column).len()) && separates(&(column, name))
    };
    match (
        keys.iter().copied().find(separates),
        keys.last().copied().or(table.columns().find(has_few_levels)),
    ) {
        (None, Some((column, name))) => {
            let names: Vec<&str> =
                keys.iter().map(|&(_, name)| name).filter(|&other| other != name).chain([name]).collect();
            let answers = table
                .levels(column)
                .into_iter()
                .map(|level| Answer::Rows(RowFilter { column: name.into(), value: level.into() }));
            ask(&source.path, format!("a year has several rows, which differ in {}", listed(&names)), answers)
        }
        (key, _) => Ok(key),
    }
}

/// Returns the meaning of a column, or of the rows that `level` names in it.
fn meaning_in(table: &Table, column: &str, heading: Option<&str>, level: Option<&str>) -> Meaning {
    let is_cmsy = ["ct", "bt"].iter().all(|name| table.column(name).is_ok());
    match meaning(column) {
        _ if is_cmsy && is_one_of(column, "ct") => Meaning::Catch,
        _ if is_cmsy && is_one_of(column, "bt") => Meaning::Index,
        _ if heading.is_some_and(|heading| meaning(heading) == Meaning::Catch)
            && !is_one_of(column, "catch_discards") =>
        {
            Meaning::Catch
        }
        Meaning::Value => {
            level.map(meaning).filter(|&named| named != Meaning::Unknown).unwrap_or(Meaning::Value)
        }
        named => named,
    }
}

impl Source {
    /// Returns the series of a table by year, in the order of its columns.
    pub fn series<'a>(
        &'a self,
        scope: &Scope,
        choices: &Choices,
        draft: &mut Draft,
    ) -> Drafted<Vec<Series<'a>>> {
        let table = match &self.contents {
            Contents::Yearly(table) => table,
            Contents::Long(table) if !table.has_ages() => table,
            _ => return Ok(Vec::new()),
        };
        check_one_stock(self, table)?;
        let years = table.column("year").map_err(|problem| problem.into_error(&self.path))?;
        let values = |table: &Table, column: Column| -> BTreeMap<Year, f64> {
            let given = table.rows.iter().filter(|row| table.given(row, column).is_some());
            let value = |row| Some((labelled(table.text(row, years))? as Year, table.guess(row, column)?));
            given.filter_map(value).filter(|&(year, _)| scope.has_year(year)).collect()
        };
        let series = |column: &str, values, meaning| Series {
            source: self,
            table,
            path: self.path.clone(),
            column: column.into(),
            rows: None,
            values,
            meaning,
            given: choices.role_of(&self.path, Some(column)),
        };
        let mut found = Vec::new();
        if let (Ok(data), [_, ..]) = (table.column("data"), &table.slots()[..]) {
            for (path, part) in self.components(table)? {
                for slot in part.slots() {
                    // The other slots of an FLIndex describe the survey, and not the fishery.
                    let is_of_a_survey = part.slots().contains(&"index.var") && slot != "index";
                    let meaning =
                        if is_of_a_survey || slot.contains('.') { Meaning::Unrelated } else { meaning(slot) };
                    found.push(Series {
                        path: path.clone(),
                        ..series(slot, values(&part.clone().slot(slot)?, data), meaning)
                    });
                }
            }
            return Ok(found);
        }
        let summed = scope.sum_over.as_deref().and_then(|name| Some((table.column(name).ok()?, name)));
        let key = if summed.is_some() { summed } else { series_key(self, table, years)? };
        for (column, name) in table.columns().filter(|&(column, _)| column != years) {
            let is_a_dimension = table.column("data").is_ok() && is_one_of(name, "age unit season area iter");
            let all = values(table, column);
            let counts_rows = all.len() > 3
                && all.values().zip(all.values().skip(1)).all(|(a, b)| *b == a + 1.0)
                && meaning(name) == Meaning::Unknown;
            if key.is_some_and(|(key, _)| key == column)
                || holds_labels(table, column, name)
                || is_a_dimension
                || counts_rows
            {
                let is_the_key = key.is_some_and(|(key, _)| key == column) || scope.selection.names(name);
                draft.record(
                    &self.name,
                    name,
                    if is_the_key { "selects the rows" } else { "not used: it holds labels" },
                );
                continue;
            }
            let heading = table.heading_over(column);
            let Some((key_column, key_name)) = key else {
                found.push(series(name, all, meaning_in(table, name, heading, None)));
                continue;
            };
            for level in table.levels(key_column) {
                let mut part = table.clone();
                part.select(&Selection::of(key_name, level), &Selection::default())?;
                let rows = Some(RowFilter { column: key_name.into(), value: level.into() });
                found.push(Series {
                    rows,
                    ..series(name, values(&part, column), meaning_in(table, name, heading, Some(level)))
                });
            }
        }
        Ok(found)
    }

    /// Returns each index of an FLR table with its path, or else the whole table.
    pub fn components(&self, table: &Table) -> Drafted<Vec<(String, Table)>> {
        let part = |name: &str| Ok((format!("{}#{name}", self.path), table.clone().component(Some(name))?));
        match &table.components()[..] {
            [] => Ok(vec![(self.path.clone(), table.clone())]),
            names => names.iter().map(|name| part(name)).collect(),
        }
    }
}
