//! The long tables that FLR's `as.data.frame` gives: every value is in `data`, and `slot` says what it is.

use super::cells::Cell;
use super::header::folded;
use super::parsed::{Column, Table};
use crate::error::Result;
use crate::problem::{Problem, listed};
use indexmap::IndexSet;

/// The dimensions of an FLQuant that no model here has.
const DIMENSIONS: [&str; 4] = ["unit", "season", "area", "iter"];

impl Table {
    fn levels(&self, column: Column) -> Vec<&str> {
        self.rows.iter().map(|row| self.text(row, column)).collect::<IndexSet<_>>().into_iter().collect()
    }

    /// The column of that name, in a table from FLR.
    fn flr_column(&self, names: &[&str]) -> Option<Column> {
        self.column("data").ok().and(names.iter().find_map(|name| self.column(name).ok()))
    }

    /// The names of its slots, and none if it is no such table.
    pub fn slots(&self) -> Vec<&str> {
        self.flr_column(&["slot", "qname"]).map_or(Vec::new(), |column| self.levels(column))
    }

    /// The names of the indices, in a table of several.
    pub fn components(&self) -> Vec<&str> {
        self.flr_column(&["cname"]).map_or(Vec::new(), |column| self.levels(column))
    }

    fn only(mut self, column: Column, kind: &str, wanted: &str) -> Result<Self> {
        let levels = self.levels(column);
        if !levels.iter().any(|level| folded(level) == folded(wanted)) {
            let Problem { message, fix, .. } = Problem::unknown(kind, wanted, levels.iter().take(40));
            return Err(self.header_error(&message, &fix));
        }
        self.rows.retain(|row| folded(row.text(column.0)) == folded(wanted));
        Ok(self)
    }

    pub(super) fn component(self, part: Option<&str>) -> Result<Self> {
        match (part, self.flr_column(&["cname"])) {
            (None, _) => Ok(self),
            (Some(part), Some(column)) => self.only(column, "index", part),
            (Some(part), None) => Err(self.header_error(
                &format!("this file is one table, and has no part `{part}`"),
                "remove the `#` and what follows it from the path",
            )),
        }
    }

    /// The rows of one slot, with its values in a column of its name. Any other table stays as it is.
    pub fn slot(mut self, wanted: &str) -> Result<Self> {
        if let [first, _, ..] = self.components()[..] {
            let message = format!("the table has several indices: {}", listed(&self.components()));
            return Err(
                self.header_error(&message, &format!("name one after the file, as in \"FILE.csv#{first}\""))
            );
        }
        if let Some((slot, data)) = self.flr_column(&["slot", "qname"]).zip(self.column("data").ok()) {
            self = self.only(slot, "slot", wanted)?;
            self.header.cells[data.0] = Cell::text(wanted);
        }
        if let Ok(columns) = self.named(DIMENSIONS)
            && let Some((name, _)) =
                DIMENSIONS.iter().zip(columns).find(|&(_, column)| self.levels(column).len() > 1)
        {
            let message = format!("the table has more than one `{name}`, and a series can have only one");
            return Err(self.header_error(&message, "choose or combine them in FLR, and save it again"));
        }
        Ok(self)
    }
}
