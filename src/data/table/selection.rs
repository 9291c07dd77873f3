//! Selects the rows of a table by the values in some of its columns.

use super::cells::Row;
use super::header::normalised;
use super::parsed::{Column, Table};
use crate::error::Result;
use crate::problem::Problem;
use indexmap::{IndexMap, IndexSet};
use schemars::JsonSchema;
use serde::Deserialize;

/// The rows to keep. Each key names a column, and its value is the text or number that the column must hold, or a list of them.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
pub struct Selection(pub IndexMap<String, Wanted>);

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
pub enum Wanted {
    One(Literal),
    AnyOf(#[schemars(length(min = 1))] Vec<Literal>),
}

/// A value that a scenario compares with the cells of a table.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline, description = "")]
pub enum Literal {
    Number(f64),
    Text(String),
}

impl Selection {
    pub fn of(column: &str, level: &str) -> Self {
        Self([(column.to_owned(), Wanted::One(Literal::Text(level.into())))].into())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn names(&self, column: &str) -> bool {
        self.0.keys().any(|name| normalised(name) == normalised(column))
    }
}

impl Table {
    /// Returns the distinct texts in a column, in order of first appearance.
    pub fn levels(&self, column: Column) -> Vec<&str> {
        self.rows.iter().map(|row| self.text(row, column)).collect::<IndexSet<_>>().into_iter().collect()
    }

    /// Keeps the rows in which `column` holds a wanted value. `kind` describes the values for the error message.
    pub fn keep_rows(&mut self, column: Column, kind: &str, wanted: &Wanted) -> Result<()> {
        let literals = match wanted {
            Wanted::One(literal) => std::slice::from_ref(literal),
            Wanted::AnyOf(literals) => literals,
        };
        let holds = |row: &Row, literal: &Literal| match literal {
            Literal::Text(text) => normalised(self.text(row, column)) == normalised(text),
            Literal::Number(number) => self.guess(row, column) == Some(*number),
        };
        if let Some(absent) = literals.iter().find(|literal| !self.rows.iter().any(|row| holds(row, literal)))
        {
            let name = match absent {
                Literal::Text(text) => text.clone(),
                Literal::Number(number) => number.to_string(),
            };
            let mut levels = self.levels(column);
            levels.sort_by_cached_key(|level| strsim::levenshtein(level, &name).min(4));
            let Problem { message, fix, .. } = Problem::unknown(kind, &name, levels.iter().take(40));
            return Err(self.header_error(&message, &fix));
        }
        let kept = self.rows.iter().filter(|row| literals.iter().any(|literal| holds(row, literal)));
        self.rows = kept.cloned().collect();
        Ok(())
    }

    /// Keeps the rows that `selection` asks for in the columns that this table has, except for the columns that
    /// `overridden` names. Returns the names of the columns that were applied.
    pub fn select(&mut self, selection: &Selection, overridden: &Selection) -> Result<Vec<String>> {
        let mut applied = Vec::new();
        for (name, wanted) in selection.0.iter().filter(|(name, _)| !overridden.names(name)) {
            if let Ok(column) = self.column(name) {
                self.keep_rows(column, &format!("value of the column `{name}`:"), wanted)?;
                applied.push(name.clone());
            }
        }
        Ok(applied)
    }
}
