//! Reads the tables of a stored result. A table is named by its CSV file, also when it is stored as Parquet.

use super::cells::unguarded;
use super::columns::{Column, ColumnType, columns_of};
use super::parquet::{CsvText, parquet_name};
use super::stored::Results;
use super::tables::{self, CaseRow, CaseTable, Table};
use crate::error::Result;
use serde::de::DeserializeOwned;
use std::io::{BufRead, BufReader, Read};

impl Results {
    /// Returns the names of the tables that the run wrote, without their extensions.
    pub fn table_names(&self) -> Vec<&str> {
        self.manifest
            .tables
            .keys()
            .map(|file| file.rsplit_once('.').map_or(&**file, |(name, _)| name))
            .collect()
    }

    /// Returns the file that holds a table, or `None` if the run did not write that table.
    pub(crate) fn file_of_table(&self, name: &str) -> Option<&str> {
        let tables = &self.manifest.tables;
        tables.get_key_value(name).or(tables.get_key_value(&parquet_name(name))).map(|(file, _)| &**file)
    }

    /// Opens a table as CSV text.
    pub(crate) fn table_text(&self, name: &str) -> Result<Box<dyn Read>> {
        let file = self.file_of_table(name).unwrap_or(name);
        if !file.ends_with(".parquet") {
            return Ok(Box::new(self.file(file)?));
        }
        // Damage to a binary file may decode as plausible numbers, so the hash is checked first.
        self.check_file(file)?;
        Ok(Box::new(CsvText::new(self.file(file)?).map_err(|error| self.damaged(file, error))?))
    }

    /// Checks a table's hash, and passes its CSV text to `consume` in blocks.
    pub(crate) fn copy_table(&self, name: &str, mut consume: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        self.check_file(self.file_of_table(name).unwrap_or(name))?;
        let mut text = BufReader::with_capacity(1 << 16, self.table_text(name)?);
        loop {
            let block = text.fill_buf().map_err(|error| self.damaged(name, error))?;
            let length = block.len();
            if length == 0 {
                return Ok(());
            }
            consume(block)?;
            text.consume(length);
        }
    }

    /// Returns the columns of a table as it is stored. An earlier version may have written fewer than today's.
    /// A table that was deleted to save space has today's columns.
    pub(crate) fn columns(&self, name: &str) -> Result<Vec<Column>> {
        let known = tables::columns(name);
        if self.file_of_table(name).is_none_or(|file| file != name || !self.has(file)) {
            return Ok(known);
        }
        let mut reader = csv::Reader::from_reader(self.file(name)?);
        let column = |heading: &str| {
            let name = unguarded(heading).to_owned();
            let unknown = Column { name, kind: ColumnType::Any };
            known.iter().find(|column| column.name == heading).cloned().unwrap_or(unknown)
        };
        Ok(reader.headers().map_err(|error| self.damaged(name, error))?.iter().map(column).collect())
    }

    pub(crate) fn rows<T: Table>(&self) -> Result<Vec<T>> {
        self.stream(T::FILE)?.collect()
    }

    /// Returns the rows of a table for which `wanted` is true.
    pub(crate) fn rows_where<T: Table>(&self, wanted: impl Fn(&T) -> bool) -> Result<Vec<T>> {
        self.stream(T::FILE)?.filter(|row| row.as_ref().map_or(true, &wanted)).collect()
    }

    /// Returns the rows of a table up to the first for which `wanted` is false.
    pub(crate) fn rows_while<T: Table>(&self, wanted: impl Fn(&T) -> bool) -> Result<Vec<T>> {
        self.stream(T::FILE)?.take_while(|row| row.as_ref().map_or(true, &wanted)).collect()
    }

    /// Returns an iterator over a table's rows, which is empty if the table was not written.
    pub(crate) fn stream<T: DeserializeOwned>(&self, name: &str) -> Result<impl Iterator<Item = Result<T>>> {
        let text = self.file_of_table(name).map(|_| self.table_text(name)).transpose()?;
        let rows = text.into_iter().flat_map(|text| csv::Reader::from_reader(text).into_deserialize());
        Ok(rows.map(|row| row.map_err(|error| self.damaged(name, error))))
    }

    /// Returns the rows of a table that combines the cases of a sweep.
    pub(crate) fn case_rows<T: CaseTable>(&self) -> Result<Vec<CaseRow<T>>> {
        let (name, row_columns) = (T::SWEEP_FILE, columns_of::<T>());
        let columns = self.columns(name)?;
        let keys: Vec<&Column> =
            columns.iter().skip(1).take_while(|column| !row_columns.contains(column)).collect();
        let case_row = |(cells, row): (Result<Vec<String>>, Result<T>)| {
            let mut cells = cells?.into_iter().map(|cell| unguarded(&cell).to_owned());
            let case = cells.next().unwrap_or_default();
            Ok(CaseRow {
                case,
                settings: keys.iter().map(|key| key.name.clone()).zip(cells).collect(),
                row: row?,
            })
        };
        self.stream(name)?.zip(self.stream(name)?).map(case_row).collect()
    }
}
