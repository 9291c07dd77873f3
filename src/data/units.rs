//! Sampling units, and series that are means over them (Elvarsson et al. 2014).

use crate::math::Lanes;
use crate::units::Year;

pub const SUBDIVISION: &str = "subdivision";

/// A subdivision of an area. All its data are resampled together.
#[derive(Clone, Debug)]
pub struct Unit {
    pub name: String,
    pub area: Option<String>,
}

/// One unit's value of a series.
#[derive(Clone, Copy, Debug)]
pub struct UnitValue {
    pub year: Year,
    /// Its place in `Data::units`.
    pub unit: usize,
    pub value: f64,
}

/// Each year's mean, where each unit counts so many `times`. It is NaN where none does.
pub fn yearly_means<'a>(
    values: &'a [UnitValue],
    times: &'a dyn Fn(usize) -> Lanes,
) -> impl Iterator<Item = (Year, Lanes)> + 'a {
    values.chunk_by(|a, b| a.year == b.year).map(|year| {
        let total: Lanes = year.iter().map(|own| times(own.unit) * own.value).sum();
        (year[0].year, total / year.iter().map(|own| times(own.unit)).sum::<Lanes>())
    })
}
