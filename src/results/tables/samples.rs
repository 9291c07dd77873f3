//! The tables of simulated samples. Lengths and counts are stored as text, so that whole numbers are written
//! without decimals.

use crate::results::cells::text;
use crate::units::Year;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Measured {
    #[serde(with = "text")]
    pub fleet: String,
    pub year: Year,
    pub step: usize,
    pub subdivision: usize,
    pub length: String,
    pub count: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Aged {
    #[serde(with = "text")]
    pub fleet: String,
    pub year: Year,
    pub step: usize,
    pub subdivision: usize,
    pub length: String,
    pub age: u32,
    pub maturity: u8,
    pub count: String,
}
