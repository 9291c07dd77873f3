//! Converts a table between CSV and Parquet, without changing any value.
//!
//! A run writes its rows as CSV, which can be appended to, truncated on a resume and joined from shards. The
//! finished table is then converted, so its bytes depend on its rows alone.

mod reader;
mod values;
mod writer;

pub use reader::CsvText;
pub use writer::write;

/// Returns the name of the Parquet file that replaces a CSV file.
pub fn parquet_name(name: &str) -> String {
    name.strip_suffix(".csv").map_or(name.into(), |stem| format!("{stem}.parquet"))
}

/// Returns the name that a table has as a CSV file.
pub fn csv_name(name: &str) -> String {
    name.strip_suffix(".parquet").map_or(name.into(), |stem| format!("{stem}.csv"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::cells::{Cell, Name, row};
    use crate::results::columns::{Column, ColumnType};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use std::io::Read;

    fn round_trip(text: &[u8]) -> Vec<u8> {
        let columns = [("a", ColumnType::Text), ("b", ColumnType::Integer), ("c", ColumnType::Number)];
        let (file, mut back) = (tempfile::tempfile().unwrap(), Vec::new());
        write(text, &columns.map(|(name, kind)| Column { name: name.into(), kind }), &file).unwrap();
        CsvText::new(file).unwrap().read_to_end(&mut back).unwrap();
        back
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_table_reads_back_to_the_byte(
            rows in prop::collection::vec(("[=',\"\n aé1-]{0,4}", any::<Option<i32>>(), any::<u64>()), 0..40)
        ) {
            let mut text = b"a,b,c\n".to_vec();
            for (name, integer, bits) in rows {
                row!(&mut text, Name::new(&name), integer, f64::from_bits(bits));
            }
            prop_assert_eq!(round_trip(&text), text);
        }
    }

    #[test]
    fn a_table_of_several_row_groups_reads_back_to_the_byte() {
        let mut text = b"a,b,c\n".to_vec();
        for i in 0..2 * writer::ROWS_IN_A_GROUP as i32 + 1 {
            row!(&mut text, "x", (i % 7 != 0).then_some(i), 1.0 / f64::from(i));
        }
        assert!(round_trip(&text) == text);
    }
}
