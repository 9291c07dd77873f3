//! The summary tables of a run, before they are written to its folder.

use super::tables::{
    Difference, Ending, Estimate, Interval, Metric, Objective, Performance, Reversal, Risk, Table, Tuned,
    Warning,
};
use crate::error::{Error, Result};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use std::any::Any;
use std::borrow::Borrow;

/// A table that a later stage reads, such as a check, a tuning or a sweep.
pub trait Reread: Table {
    fn rows(tables: &TableSet) -> &[Self];
}

/// Declares the tables whose rows stay typed, as a field of `TypedRows` each.
macro_rules! typed_rows {
    ($($field:ident: $row:ty,)*) => {
        #[derive(Clone, Default, Serialize, Deserialize)]
        struct TypedRows {
            $($field: Vec<$row>,)*
        }

        impl TypedRows {
            fn of<T: Table>(&mut self) -> Option<&mut Vec<T>> {
                [$(&mut self.$field as &mut dyn Any,)*].into_iter().find_map(<dyn Any>::downcast_mut)
            }

            fn extend(&mut self, other: Self) {
                $(self.$field.extend(other.$field);)*
            }

            fn encode_into(&self, encoded: &mut EncodedTables) -> Result<()> {
                $(encoded.add_rows::<$row>(&self.$field)?;)*
                Ok(())
            }
        }

        $(impl Reread for $row {
            fn rows(tables: &TableSet) -> &[Self] {
                &tables.typed.$field
            }
        })*
    };
}

typed_rows! {
    estimates: Estimate,
    intervals: Interval,
    risks: Risk,
    metrics: Metric,
    performance: Performance,
    differences: Difference,
    objectives: Objective,
    endings: Ending,
    reversals: Reversal,
    tunings: Tuned,
    warnings: Warning,
}

/// A set of tables. The rows that a later stage reads stay typed. All others are encoded as CSV at once, which
/// takes far less memory, and are never read back.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct TableSet {
    typed: TypedRows,
    encoded: EncodedTables,
}

impl TableSet {
    /// Adds rows to a table. A table with no rows is never written.
    pub fn table<T: Table>(&mut self, rows: impl IntoIterator<Item = T>) -> Result<()> {
        match self.typed.of() {
            Some(typed) => typed.extend(rows),
            None => self.encoded.add_rows::<T>(rows)?,
        }
        Ok(())
    }

    pub fn extend(&mut self, other: Self) {
        self.typed.extend(other.typed);
        other.encoded.0.into_iter().for_each(|(name, text)| self.encoded.add(name, text));
    }

    /// Returns the set with only the tables that a later stage can read.
    pub fn only_typed(self) -> Self {
        Self { encoded: EncodedTables::default(), ..self }
    }

    pub fn rows<T: Reread>(&self) -> &[T] {
        T::rows(self)
    }

    pub(super) fn into_encoded(mut self) -> Result<EncodedTables> {
        self.typed.encode_into(&mut self.encoded)?;
        Ok(self.encoded)
    }
}

/// The CSV text of some tables, by file name.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct EncodedTables(IndexMap<String, String>);

impl EncodedTables {
    fn add_rows<T: Table>(&mut self, rows: impl IntoIterator<Item = impl Borrow<T>>) -> Result<()> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        for row in rows {
            writer.serialize(row.borrow()).map_err(|error| table_error(T::FILE, &error))?;
        }
        self.add(T::FILE.into(), finish(T::FILE, writer)?);
        Ok(())
    }

    fn add(&mut self, name: String, text: String) {
        let Some((_, rows)) = text.split_once('\n') else { return };
        match self.0.get_mut(&name) {
            Some(existing) => *existing += rows,
            None => drop(self.0.insert(name, text)),
        }
    }

    /// Returns each table's name, header line and rows.
    pub fn parts(&self) -> impl Iterator<Item = (&str, &str, &str)> {
        self.0.iter().map(|(name, text)| {
            let (header, rows) = split_header(text);
            (name.as_str(), header, rows)
        })
    }
}

fn split_header(text: &str) -> (&str, &str) {
    text.split_at(text.find('\n').map_or(0, |end| end + 1))
}

fn table_error(file: &str, error: &dyn std::fmt::Display) -> Error {
    Error::failure(format!("cannot make the table {file}: {error}"))
}

fn finish(file: &str, writer: csv::Writer<Vec<u8>>) -> Result<String> {
    let bytes = writer.into_inner().map_err(|error| table_error(file, &error))?;
    String::from_utf8(bytes).map_err(|error| table_error(file, &error))
}

/// The columns that identify a case of a sweep, with the case's value in each.
pub struct CaseColumns<'a> {
    pub headers: &'a [String],
    pub values: &'a [String],
}

/// The CSV text of some rows, and of their header line.
pub(super) struct LabelledRows {
    pub header: String,
    pub rows: String,
}

impl CaseColumns<'_> {
    /// Returns the rows with these columns in front. There must be at least one row.
    pub(super) fn label<T: Table>(&self, rows: &[T]) -> Result<LabelledRows> {
        let failed = |error: csv::Error| table_error(T::FILE, &error);
        let mut first_row = EncodedTables::default();
        first_row.add_rows::<T>(&rows[..1])?;
        let mut header = csv::Writer::from_writer(Vec::new());
        let columns = first_row.parts().flat_map(|(_, header, _)| header.trim_end().split(','));
        header.write_record(self.headers.iter().map(String::as_str).chain(columns)).map_err(failed)?;
        let mut writer = csv::WriterBuilder::new().has_headers(false).from_writer(Vec::new());
        for row in rows {
            self.values.iter().try_for_each(|value| writer.write_field(value)).map_err(failed)?;
            writer.serialize(row).map_err(failed)?;
        }
        Ok(LabelledRows { header: finish(T::FILE, header)?, rows: finish(T::FILE, writer)? })
    }
}
