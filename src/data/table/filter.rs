//! Keeps the rows of a table that a selection asks for.

use super::cells::Row;
use super::labels::normalised;
use super::parsed::{Column, Table};
use super::selection::{Literal, Selection, Wanted};
use crate::error::Result;
use crate::problem::Problem;
use indexmap::IndexSet;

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
            let name = absent.to_string();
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
