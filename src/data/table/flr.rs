//! Reads the long tables from FLR's `as.data.frame`, in which `data` holds the values and `slot` names the
//! quantity.

use super::cells::Cell;
use super::labels::labelled;
use super::parsed::{Column, Table};
use super::selection::{Literal, Wanted};
use crate::error::Result;
use crate::problem::listed;

/// The dimensions of an FLQuant that the models do not support. Each must have a single level.
const DIMENSIONS: [&str; 4] = ["unit", "season", "area", "iter"];

impl Table {
    /// Returns the first column of `names` that exists, or `None` if this is not an FLR table.
    fn flr_column(&self, names: &[&str]) -> Option<Column> {
        self.column("data").ok().and(names.iter().find_map(|name| self.column(name).ok()))
    }

    /// Returns the slot names. The list is empty if this is not an FLR table.
    pub fn slots(&self) -> Vec<&str> {
        self.flr_column(&["slot", "qname"]).map_or(Vec::new(), |column| self.levels(column))
    }

    /// Returns the index names of an FLR table that holds several indices.
    pub fn components(&self) -> Vec<&str> {
        self.flr_column(&["cname"]).map_or(Vec::new(), |column| self.levels(column))
    }

    fn filter_rows(mut self, column: Column, kind: &str, wanted: &str) -> Result<Self> {
        self.keep_rows(column, kind, &Wanted::One(Literal::Text(wanted.into()))).map(|()| self)
    }

    /// Returns whether the table has a column of ages. In FLR, a quantity without ages has the age "all".
    pub fn has_ages(&self) -> bool {
        self.column("age")
            .is_ok_and(|age| self.rows.iter().any(|row| labelled(self.text(row, age)).is_some()))
    }

    /// Keeps the rows of the index called `part`, if one is named.
    pub fn component(self, part: Option<&str>) -> Result<Self> {
        match (part, self.flr_column(&["cname"])) {
            (None, _) => Ok(self),
            (Some(part), Some(column)) => self.filter_rows(column, "index", part),
            (Some(part), None) => Err(self.header_error(
                &format!("this file is one table, and has no part `{part}`"),
                "remove the `#` and what follows it from the path",
            )),
        }
    }

    /// Keeps the rows of one FLR slot, and renames the `data` column after that slot. Any other table is
    /// returned unchanged.
    pub fn slot(mut self, wanted: &str) -> Result<Self> {
        if let [first, _, ..] = self.components()[..] {
            let message = format!("the table has several indices: {}", listed(&self.components()));
            return Err(
                self.header_error(&message, &format!("name one after the file, as in \"FILE.csv#{first}\""))
            );
        }
        if let Some((slot, data)) = self.flr_column(&["slot", "qname"]).zip(self.column("data").ok()) {
            self = self.filter_rows(slot, "slot", wanted)?;
            self.header.cells[data.0] = Cell::text(wanted);
        }
        if let Ok(columns) = self.named(DIMENSIONS)
            && let Some((name, _)) =
                DIMENSIONS.iter().zip(columns).find(|&(_, column)| self.levels(column).len() > 1)
        {
            let message = format!("the table has more than one `{name}`, and a series can have only one");
            return Err(self.header_error(
                &message,
                &format!("choose one with `where = {{ {name} = ... }}`, or combine them in FLR"),
            ));
        }
        Ok(self)
    }
}
