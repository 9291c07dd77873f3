//! Summary tables in memory.

use super::tables::Table;
use crate::error::{Error, Result};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

/// The CSV text of a set of tables, by file name.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct TableSet(IndexMap<String, String>);

fn table_error(file: &str, error: impl std::fmt::Display) -> Error {
    Error::failure(format!("cannot make the table {file}: {error}"))
}

impl TableSet {
    /// Adds rows to a table. A table with no rows is never written.
    pub fn table<T: Table>(&mut self, rows: impl IntoIterator<Item = T>) -> Result<()> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        rows.into_iter()
            .try_for_each(|row| writer.serialize(row))
            .map_err(|error| table_error(T::FILE, error))?;
        let bytes = writer.into_inner().map_err(|error| table_error(T::FILE, error))?;
        self.add(T::FILE.into(), String::from_utf8(bytes).map_err(|error| table_error(T::FILE, error))?);
        Ok(())
    }

    fn add(&mut self, name: String, text: String) {
        let Some((_, rows)) = text.split_once('\n') else { return };
        match self.0.get_mut(&name) {
            Some(existing) => *existing += rows,
            None => drop(self.0.insert(name, text)),
        }
    }

    pub fn extend(&mut self, other: Self) {
        other.0.into_iter().for_each(|(name, text)| self.add(name, text));
    }

    pub fn retain(&mut self, wanted: impl Fn(&str) -> bool) {
        self.0.retain(|name, _| wanted(name));
    }

    /// Returns a table's CSV text, or an empty string if the table has no rows.
    pub fn text(&self, name: &str) -> &str {
        self.0.get(name).map_or("", String::as_str)
    }

    pub fn rows<T: Table>(&self) -> Result<Vec<T>> {
        let rows = csv::Reader::from_reader(self.text(T::FILE).as_bytes()).into_deserialize();
        rows.collect::<Result<_, _>>().map_err(|error| table_error(T::FILE, error))
    }

    /// Returns each table's name, header line and rows.
    pub(super) fn parts(&self) -> impl Iterator<Item = (&str, &str, &str)> {
        self.0.iter().map(|(name, text)| {
            let (header, rows) = text.split_at(text.find('\n').map_or(0, |end| end + 1));
            (name.as_str(), header, rows)
        })
    }
}
