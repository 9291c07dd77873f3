//! What all result tables share.

use serde::Serialize;
use serde::de::DeserializeOwned;
use std::collections::BTreeMap;

/// A row of a result table.
pub trait Table: Serialize + DeserializeOwned + 'static {
    /// The name of the table's CSV file. A table that is stored as Parquet is found under the same name.
    const FILE: &str;
}

/// A row of a table that a sweep writes for all its cases together.
pub trait CaseTable: Table {
    /// The name of the sweep's file, such as `sweep.csv` for `Performance`.
    const SWEEP_FILE: &str;
}

/// A row of a sweep's table, with the case to which it belongs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CaseRow<T> {
    /// The case's name.
    pub case: String,
    /// The value of each swept key in this case, as the table gives it.
    pub settings: BTreeMap<String, String>,
    /// The other columns.
    pub row: T,
}

/// Returns the dotted name that a scenario uses for a quantity, such as `biomass.1999`.
pub fn dotted(quantity: &str, series: &str, year: Option<crate::units::Year>, age: Option<u32>) -> String {
    let parts = [
        Some(quantity.to_owned()),
        (!series.is_empty()).then(|| series.to_owned()),
        year.map(|year| year.to_string()),
        age.map(|age| age.to_string()),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(".")
}
