//! Simulation of new data from a fit, for the bootstrap.

use crate::data::{AvailableData, Observation, Observations, Series};
use crate::math::Lanes;
use crate::noise::{Deviation, Residuals};
use crate::units::Year;

/// The errors of each series that has residuals.
pub struct SimulatedErrors(pub Vec<SeriesErrors>);

pub struct SeriesErrors {
    /// The position of the series in the data.
    pub index: usize,
    pub first_year: Year,
    /// The error of each year from the first.
    pub deviations: Vec<Deviation>,
}

impl SimulatedErrors {
    fn of(&self, index: usize) -> Option<&SeriesErrors> {
        self.0.iter().find(|errors| errors.index == index)
    }

    pub(super) fn apply(&self, index: usize, year: Year, expected: Lanes) -> Lanes {
        self.of(index)
            .map_or(expected, |errors| errors.deviations[(year - errors.first_year) as usize].apply(expected))
    }

    /// Returns the data with each fitted observation replaced by its expected value with a new error.
    pub(super) fn refill(&self, available: AvailableData, residuals: Vec<Residuals>) -> Observations {
        let mut simulated = available.to_owned();
        for Residuals { index, points, .. } in
            residuals.into_iter().filter(|residuals| self.of(residuals.index).is_some())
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
