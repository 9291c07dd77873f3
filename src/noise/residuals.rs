//! What a fit leaves unexplained in one series.

use super::Scale;
use crate::math::ln;
use crate::units::Year;

#[derive(Clone, Debug)]
pub struct Residuals {
    /// The scale on which the series was fitted.
    pub scale: Scale,
    /// In order of year, and never empty.
    pub points: Vec<FittedPoint>,
}

#[derive(Clone, Copy, Debug)]
pub struct FittedPoint {
    pub year: Year,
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

    /// The residual, as it would be at a weight of 1.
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

    /// The root mean square of the Pearson residuals.
    pub fn sigma(&self) -> f64 {
        let squares = self.points.iter().map(|point| point.pearson(self.scale) * point.pearson(self.scale));
        (squares.sum::<f64>() / self.points.len() as f64).sqrt()
    }

    /// A value for every year from the first to the last, and `None` in the gaps.
    pub fn by_year(&self, value: impl Fn(&FittedPoint) -> f64) -> Vec<Option<f64>> {
        let mut series = vec![None; (self.last_year() - self.first_year() + 1) as usize];
        for point in &self.points {
            series[(point.year - self.first_year()) as usize] = Some(value(point));
        }
        series
    }
}
