//! What all summary tables share.

use serde::Serialize;
use serde::de::DeserializeOwned;

pub trait Table: Serialize + DeserializeOwned + 'static {
    const FILE: &str;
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
