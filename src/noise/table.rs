//! Multipliers that a table supplies, so that a study made in another program can be repeated with its own draws.

use super::process::{Process, Target};
use crate::data::{ColumnSettings, Position, in_lanes};
use crate::math::{Lanes, Streams, ln, standard_deviation};
use crate::problem::{Checked, Problem};

/// The logarithm of the multipliers of each year, by replicate.
pub struct Tabulated(Vec<Vec<f64>>);

pub(super) fn build(settings: &ColumnSettings, target: &Target) -> Checked<Tabulated> {
    let only_in_the_loop = || {
        let message = "a table gives the errors of the closed loop's replicates, so only an operating model or a shortcut estimator can use one";
        Problem::new(message, "use another `kind` here").at("kind")
    };
    let values = settings.values.as_ref().ok_or_else(only_in_the_loop)?;
    values.check_positive()?;
    let of_year = |(year, weight): (_, &Option<f64>)| match weight {
        Some(_) => Ok(values
            .at(Position { year: Some(year), age: target.age.filter(|_| values.is_by_age) })?
            .iter()
            .copied()
            .map(ln)
            .collect()),
        None => Ok(vec![0.0]),
    };
    (target.first_year..).zip(target.weights).map(of_year).collect::<Checked<_>>().map(Tabulated)
}

impl Process for Tabulated {
    fn draw(&self, streams: &mut Streams) -> Vec<Lanes> {
        self.0.iter().map(|year| in_lanes(year, Some(streams.batch))).collect()
    }

    fn variances(&self) -> Vec<f64> {
        self.0.iter().map(|year| standard_deviation(year).map_or(0.0, |sd| sd * sd)).collect()
    }
}
