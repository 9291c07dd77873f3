//! Data made again from a fit, with other errors.

use super::Estimator;
use crate::data::{AvailableData, Observation, Observations, Series};
use crate::math::Lanes;
use crate::noise::{Deviation, Residuals};
use crate::units::Year;

/// For each series with residuals, its place in the data, and a deviation for each year from a first.
pub struct SimulatedErrors(pub Vec<(usize, Year, Vec<Deviation>)>);

impl SimulatedErrors {
    pub(super) fn apply(&self, index: usize, year: Year, expected: Lanes) -> Lanes {
        let own = self.0.iter().find(|&&(own, ..)| own == index);
        own.map_or(expected, |(_, first_year, deviations)| {
            deviations[(year - first_year) as usize].apply(expected)
        })
    }

    /// The data, with each fitted value replaced by its expected value and a new error.
    pub(super) fn refill(
        &self,
        estimator: &dyn Estimator,
        available: AvailableData,
        at: &[Lanes],
    ) -> Observations {
        let mut simulated = available.to_owned();
        for Residuals { index, points, .. } in estimator
            .residuals(available, at)
            .into_iter()
            .filter(|residuals| self.0.iter().any(|own| own.0 == residuals.index))
        {
            let mut series = Series::new(available.index(index).timing);
            for point in available.index(index).iter() {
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

/// Scales the catches with a simulated index, for a model in which the effort is what is known.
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
