//! Reads a Parquet table as the CSV text from which it was written.

use super::values::{ColumnChunk, Values};
use super::writer::ROWS_IN_A_GROUP;
use crate::results::cells::{Cell, Name};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::{FileReader, SerializedFileReader};
use std::fs::File;
use std::io::{self, Cursor, Read};

/// The text of a table, which is decoded one row group at a time.
pub struct CsvText {
    file: SerializedFileReader<File>,
    next_group: usize,
    text: Cursor<Vec<u8>>,
}

impl CsvText {
    pub fn new(file: File) -> io::Result<Self> {
        let file = SerializedFileReader::new(file)?;
        let columns = file.metadata().file_metadata().schema_descr().columns();
        let header = columns.iter().map(|column| column.name()).collect::<Vec<_>>().join(",") + "\n";
        Ok(Self { file, next_group: 0, text: Cursor::new(header.into_bytes()) })
    }

    fn text_of_group(&self, number: usize) -> Result<Vec<u8>> {
        let group = self.file.get_row_group(number)?;
        let rows = usize::try_from(group.metadata().num_rows())
            .ok()
            .filter(|&rows| rows <= ROWS_IN_A_GROUP)
            .ok_or_else(foreign_layout)?;
        let columns = (0..group.num_columns())
            .map(|column| read_column(group.get_column_reader(column)?, rows))
            .collect::<Result<Vec<_>>>()?;
        let (mut text, mut positions) = (Vec::new(), vec![0; columns.len()]);
        for row in 0..rows {
            for (column, position) in columns.iter().zip(&mut positions) {
                if column.is_present[row] == 1 {
                    match &column.values {
                        Values::Text(values) => Name::new(values[*position].as_utf8()?).write(&mut text),
                        Values::Integer(values) => values[*position].write(&mut text),
                        Values::Number(values) => values[*position].write(&mut text),
                    }
                    *position += 1;
                }
                text.push(b',');
            }
            text.pop();
            text.push(b'\n');
        }
        Ok(text)
    }
}

impl Read for CsvText {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.text.read(buffer)?;
            if count > 0 || buffer.is_empty() || self.next_group == self.file.num_row_groups() {
                return Ok(count);
            }
            self.text = Cursor::new(self.text_of_group(self.next_group)?);
            self.next_group += 1;
        }
    }
}

fn foreign_layout() -> ParquetError {
    ParquetError::General("mse did not write this file's layout".into())
}

fn read_column(reader: ColumnReader, rows: usize) -> Result<ColumnChunk> {
    match reader {
        ColumnReader::ByteArrayColumnReader(reader) => read_values(reader, rows, Values::Text),
        ColumnReader::Int32ColumnReader(reader) => read_values(reader, rows, Values::Integer),
        ColumnReader::DoubleColumnReader(reader) => read_values(reader, rows, Values::Number),
        _ => Err(foreign_layout()),
    }
}

fn read_values<T: DataType>(
    mut reader: ColumnReaderImpl<T>,
    rows: usize,
    wrap: fn(Vec<T::T>) -> Values,
) -> Result<ColumnChunk> {
    let (mut is_present, mut values) = (Vec::new(), Vec::new());
    reader.read_records(rows, Some(&mut is_present), None, &mut values)?;
    if is_present.len() != rows || is_present.iter().filter(|&&level| level == 1).count() != values.len() {
        return Err(foreign_layout());
    }
    Ok(ColumnChunk { is_present, values: wrap(values) })
}
