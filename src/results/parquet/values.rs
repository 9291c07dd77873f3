//! One column of one row group, as Parquet stores it.

use parquet::data_type::ByteArray;

pub struct ColumnChunk {
    /// Parquet's definition level of each row: 1 if the row has a value, and 0 if it is missing.
    pub is_present: Vec<i16>,
    /// The values of the rows that have one.
    pub values: Values,
}

pub enum Values {
    Text(Vec<ByteArray>),
    Integer(Vec<i32>),
    Number(Vec<f64>),
}
