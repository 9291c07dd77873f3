//! The tables of simulated samples.

use crate::results::cells::text;
use crate::units::Year;
use serde::{Deserialize, Serialize, Serializer};

/// Writes a whole number without decimals, as people write lengths and counts.
fn without_trailing_zero<S: Serializer>(value: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&value.to_string())
}

/// A row of `measured.csv`: the simulated count of measured fish of one length.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Measured {
    #[serde(with = "text")]
    pub fleet: String,
    pub year: Year,
    pub step: usize,
    pub subdivision: usize,
    #[serde(serialize_with = "without_trailing_zero")]
    pub length: f64,
    #[serde(serialize_with = "without_trailing_zero")]
    pub count: f64,
}

/// A row of `aged.csv`: the simulated count of aged fish of one length, age and maturity.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Aged {
    #[serde(with = "text")]
    pub fleet: String,
    pub year: Year,
    pub step: usize,
    pub subdivision: usize,
    #[serde(serialize_with = "without_trailing_zero")]
    pub length: f64,
    pub age: u32,
    pub maturity: u8,
    #[serde(serialize_with = "without_trailing_zero")]
    pub count: f64,
}
