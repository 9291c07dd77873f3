//! Data made again from a fit, with other errors.

use super::Estimator;
use crate::data::{Observations, Seen, Series};
use crate::math::Lanes;
use crate::noise::Deviation;
use crate::units::Year;

/// For each fitted index, the year of its first residual and a deviation for each year from then on.
pub struct Disturbances(pub Vec<(Year, Vec<Deviation>)>);

impl Disturbances {
    pub(super) fn apply(&self, series: usize, year: Year, expected: Lanes) -> Lanes {
        let (first_year, deviations) = &self.0[series];
        deviations[(year - first_year) as usize].apply(expected)
    }

    /// The data, with each fitted index value replaced by its expected value and a new error.
    pub(super) fn refill(&self, estimator: &dyn Estimator, seen: Seen, at: &[Lanes]) -> Observations {
        let mut simulated = seen.to_owned();
        for (i, (index, residuals)) in
            estimator.indices().into_iter().zip(estimator.residuals(seen, at)).enumerate()
        {
            let mut series = Series::new(seen.index(index).timing);
            for point in seen.index(index).iter() {
                let fitted = residuals.points.binary_search_by_key(&point.year, |fitted| fitted.year);
                series.push(
                    point.year,
                    fitted.map_or(point.value, |j| {
                        self.apply(i, point.year, residuals.points[j].expected.into())
                    }),
                    point.weight,
                );
            }
            simulated.indices[index] = series;
        }
        simulated
    }
}

/// Scales the catches with a simulated index, for a model in which the effort is what is known.
pub(super) fn keep_effort(recorded: Seen, mut simulated: Observations, index: usize) -> Observations {
    let values: Vec<Lanes> = simulated
        .all()
        .index(index)
        .iter()
        .map(|point| point.weight.above(0.0).select(point.value, 0.0))
        .collect();
    for (point, value) in recorded.index(index).iter().zip(values) {
        simulated.catch[(point.year - recorded.first_year()) as usize] *= value / point.value;
    }
    simulated
}
