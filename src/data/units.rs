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

/// The value of a series in one sampling unit and year.
#[derive(Clone, Copy, Debug)]
pub struct UnitValue {
    pub year: Year,
    /// The unit's position in `Data::units`.
    pub unit: usize,
    pub value: f64,
}

/// Returns each year's mean over sampling units, counting each unit `multiplicity(unit)` times. The mean is
/// NaN if all of a year's units have a multiplicity of zero.
pub fn yearly_means<'a>(
    values: &'a [UnitValue],
    multiplicity: &'a dyn Fn(usize) -> Lanes,
) -> impl Iterator<Item = (Year, Lanes)> + 'a {
    values.chunk_by(|a, b| a.year == b.year).map(|year| {
        let total: Lanes = year.iter().map(|entry| multiplicity(entry.unit) * entry.value).sum();
        (year[0].year, total / year.iter().map(|entry| multiplicity(entry.unit)).sum::<Lanes>())
    })
}
