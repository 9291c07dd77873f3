//! Simulation of new data from a fit, for the bootstrap.

use crate::data::{AvailableData, Observation, Observations, Series};
use crate::math::Lanes;
use crate::noise::{Deviation, Residuals};
use crate::units::Year;

/// The errors of each series that has residuals: the series' position in the data, the first year, and a
/// deviation for each year from then on.
pub struct SimulatedErrors(pub Vec<(usize, Year, Vec<Deviation>)>);

impl SimulatedErrors {
    pub(super) fn apply(&self, index: usize, year: Year, expected: Lanes) -> Lanes {
        let errors = self.0.iter().find(|&&(series, ..)| series == index);
        errors.map_or(expected, |(_, first_year, deviations)| {
            deviations[(year - first_year) as usize].apply(expected)
        })
    }

    /// Returns the data with each fitted observation replaced by its expected value with a new error.
    pub(super) fn refill(&self, available: AvailableData, residuals: Vec<Residuals>) -> Observations {
        let mut simulated = available.to_owned();
        for Residuals { index, points, .. } in residuals
            .into_iter()
            .filter(|residuals| self.0.iter().any(|&(series, ..)| series == residuals.index))
        {
            let mut series = Series::new(available.index(index).timing);
            for point in available.whole_index(index).iter() {
                let fitted = points.binary_search_by_key(&point.year, |fitted| fitted.year);
                series.push(
                    point.year,
                    fitted.map_or(point.value, |i| self.apply(index, point.year, points[i].expected.into())),
                    point.weight,
                );
            }
            simulated.indices[index] = series;
        }
        simulated
    }
}

/// Scales the catches in proportion to a simulated index, so that effort keeps its recorded value. This is
/// for models that treat effort as known.
pub(super) fn keep_effort(
    recorded: AvailableData,
    mut simulated: Observations,
    index: usize,
) -> Observations {
    let values: Vec<Lanes> = simulated.all().index(index).iter().map(Observation::or_zero).collect();
    for (point, value) in recorded.index(index).iter().zip(values) {
        simulated.catch[(point.year - recorded.first_year()) as usize] *= value / point.value;
    }
    simulated
}
