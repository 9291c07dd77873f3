//! The residuals of one fitted series.

use crate::data::Age;
use crate::math::ln;
use crate::units::Year;

#[derive(Clone, Debug)]
pub struct Residuals {
    /// The position of the series in the data, or of the first series if several are pooled.
    pub index: usize,
    /// The scale on which the series was fitted.
    pub scale: Scale,
    /// The fitted points, in order of year. There is at least one.
    pub points: Vec<FittedPoint>,
}

#[derive(Clone, Copy, Debug)]
pub struct FittedPoint {
    pub year: Year,
    pub age: Option<Age>,
    pub observed: f64,
    pub expected: f64,
    pub weight: f64,
}

impl FittedPoint {
    pub fn residual(&self, scale: Scale) -> f64 {
        match scale {
            Scale::Multiplicative => ln(self.observed / self.expected),
            Scale::Additive => self.observed - self.expected,
        }
    }

    /// Returns the Pearson residual, residual × sqrt(weight).
    pub fn pearson(&self, scale: Scale) -> f64 {
        self.residual(scale) * self.weight.sqrt()
    }
}

impl Residuals {
    pub fn first_year(&self) -> Year {
        self.points[0].year
    }

    pub fn last_year(&self) -> Year {
        self.points[self.points.len() - 1].year
    }

    /// Returns the root mean square of the Pearson residuals.
    pub fn sigma(&self) -> f64 {
        self.sigma_on(self.scale)
    }

    pub(super) fn sigma_on(&self, scale: Scale) -> f64 {
        (self.points.iter().map(|point| point.pearson(scale) * point.pearson(scale)).sum::<f64>()
            / self.points.len() as f64)
            .sqrt()
    }

    /// Pools the residuals of several series. There must be at least one.
    pub fn pool(series: &[Self]) -> Self {
        let mut points: Vec<FittedPoint> =
            series.iter().flat_map(|residuals| residuals.points.clone()).collect();
        points.sort_by_key(|point| (point.year, point.age));
        Self { points, ..series[0] }
    }

    /// Returns `value` for every year from the first to the last, with `None` for a missing year.
    pub fn by_year(&self, value: impl Fn(&FittedPoint) -> f64) -> Vec<Option<f64>> {
        let mut series = vec![None; (self.last_year() - self.first_year() + 1) as usize];
        for point in &self.points {
            series[(point.year - self.first_year()) as usize] = Some(value(point));
        }
        series
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scale {
    Multiplicative,
    Additive,
}
