//! Writes a CSV table as Parquet.

use super::values::{ColumnChunk, Values};
use crate::results::cells::unguarded;
use crate::results::columns::{Column, ColumnType};
use parquet::basic::{Compression, LogicalType, Repetition, Type as PhysicalType};
use parquet::data_type::{ByteArray, ByteArrayType, DoubleType, Int32Type};
use parquet::errors::Result;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::types::Type;
use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read};
use std::sync::Arc;

/// The size of a row group, which limits the memory that writing and reading need.
pub const ROWS_IN_A_GROUP: usize = 1 << 16;

/// Converts CSV text whose header names `columns`. An empty cell becomes a null.
pub fn write(text: impl Read, columns: &[Column], file: &File) -> io::Result<()> {
    let mut writer = SerializedFileWriter::new(file, schema(columns)?, properties(columns))?;
    let (mut reader, mut record) = (csv::Reader::from_reader(text), csv::StringRecord::new());
    loop {
        let (mut builders, mut rows): (Vec<_>, _) = (columns.iter().map(Builder::new).collect(), 0);
        while rows < ROWS_IN_A_GROUP && reader.read_record(&mut record)? {
            builders.iter_mut().zip(&record).try_for_each(|(builder, cell)| builder.push(cell))?;
            rows += 1;
        }
        if rows == 0 {
            return Ok(writer.close().map(drop)?);
        }
        let mut group = writer.next_row_group()?;
        for builder in &builders {
            group.next_column()?.map_or(Ok(()), |column| builder.write(column))?;
        }
        group.close()?;
    }
}

fn schema(columns: &[Column]) -> Result<Arc<Type>> {
    let field = |column: &Column| {
        let (physical, logical) = match column.kind {
            ColumnType::Integer => (PhysicalType::INT32, None),
            ColumnType::Number => (PhysicalType::DOUBLE, None),
            _ => (PhysicalType::BYTE_ARRAY, Some(LogicalType::String)),
        };
        let field = Type::primitive_type_builder(&column.name, physical);
        field.with_logical_type(logical).with_repetition(Repetition::OPTIONAL).build().map(Arc::new)
    };
    let fields = columns.iter().map(field).collect::<Result<_>>()?;
    Type::group_type_builder("schema").with_fields(fields).build().map(Arc::new)
}

/// Returns settings that every Parquet reader supports. Simulated numbers rarely repeat, so a dictionary
/// would only make their columns larger.
fn properties(columns: &[Column]) -> Arc<WriterProperties> {
    let builder = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_statistics_enabled(EnabledStatistics::Chunk);
    let numbers = columns.iter().filter(|column| column.kind == ColumnType::Number);
    let builder = numbers.fold(builder, |builder, column| {
        builder.set_column_dictionary_enabled(column.name.as_str().into(), false)
    });
    Arc::new(builder.build())
}

struct Builder {
    chunk: ColumnChunk,
    /// The distinct cells of a text column, so that the rows can share them.
    texts: HashMap<String, ByteArray>,
}

impl Builder {
    fn new(column: &Column) -> Self {
        let values = match column.kind {
            ColumnType::Integer => Values::Integer(Vec::new()),
            ColumnType::Number => Values::Number(Vec::new()),
            _ => Values::Text(Vec::new()),
        };
        Self { chunk: ColumnChunk { is_present: Vec::new(), values }, texts: HashMap::new() }
    }

    fn push(&mut self, cell: &str) -> io::Result<()> {
        self.chunk.is_present.push((!cell.is_empty()).into());
        match &mut self.chunk.values {
            _ if cell.is_empty() => {}
            Values::Integer(values) => values.push(cell.parse().map_err(io::Error::other)?),
            Values::Number(values) => values.push(cell.parse().map_err(io::Error::other)?),
            Values::Text(values) => values.push(match self.texts.get(cell) {
                Some(text) => text.clone(),
                None => self.texts.entry(cell.into()).or_insert(unguarded(cell).into()).clone(),
            }),
        }
        Ok(())
    }

    fn write(&self, mut column: SerializedColumnWriter) -> Result<()> {
        let levels = Some(&self.chunk.is_present[..]);
        match &self.chunk.values {
            Values::Text(values) => column.typed::<ByteArrayType>().write_batch(values, levels, None),
            Values::Integer(values) => column.typed::<Int32Type>().write_batch(values, levels, None),
            Values::Number(values) => column.typed::<DoubleType>().write_batch(values, levels, None),
        }?;
        column.close()
    }
}
