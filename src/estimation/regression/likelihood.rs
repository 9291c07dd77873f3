//! The likelihood of a weighted regression with normal errors.

use crate::data::{AvailableData, Data, Values};
use crate::estimation::estimator::lack_of_catches;
use crate::estimation::gauss_newton::{LeastSquares, levenberg_marquardt};
use crate::estimation::likelihood::Spread;
use crate::estimation::parameter::{Freedom, Parameter, Searched};
use crate::estimation::squares::{LEAST_SIGMA, Squares};
use crate::math::least_squares::Point;
use crate::math::{Free, Goal, Lanes, Mask};
use crate::noise::{FittedPoint, Residuals, Scale};
use crate::problem::Problem;
use crate::units::Year;

/// The slot of ln sigma. The coefficients follow.
pub const SIGMA: usize = 0;

/// One observation of a regression, with the derivative of its expected value with respect to each slot.
pub struct Row {
    pub year: Year,
    pub observed: Lanes,
    pub expected: Lanes,
    pub weight: Lanes,
    pub derivatives: [Lanes; 4],
}

pub fn residuals(index: usize, rows: &[Row]) -> Vec<Residuals> {
    let point = |row: &Row| FittedPoint {
        year: row.year,
        age: None,
        observed: row.observed.first(),
        expected: row.expected.first(),
        weight: row.weight.first(),
    };
    vec![Residuals { index, scale: Scale::Additive, points: rows.iter().map(point).collect() }]
}

pub fn shortage(data: &Data, rows: usize, parameters: &[Parameter], what: &str) -> Option<Problem> {
    if let Some(problem) = lack_of_catches(data) {
        return Some(problem);
    }
    (rows < parameters.len()).then(|| {
        Problem::new(
            format!("the regression needs at least {} {what}, but has {rows}", parameters.len()),
            "add values",
        )
    })
}

pub fn ln_largest(values: Values) -> Lanes {
    values.iter().fold(Lanes::ZERO, |largest, point| largest.max(point.or_zero())).ln()
}

type Rows<'a> = Box<dyn Fn(&[Lanes]) -> Vec<Row> + 'a>;
type Start<'a> = Box<dyn Fn(Spread) -> Vec<Lanes> + 'a>;

/// Weighted least squares with normal errors.
pub struct Regression<'a> {
    searched: Searched<'a>,
    rows: Rows<'a>,
    start: Start<'a>,
    can_fit: Mask,
}

impl<'a> Regression<'a> {
    pub fn new(
        parameters: &'a [Parameter],
        freedom: Freedom,
        available: AvailableData<'a>,
        ln_scale: Lanes,
        rows: Rows<'a>,
        start: Start<'a>,
    ) -> Self {
        let count: Lanes =
            rows(&start(&|_| 0.5.into())).iter().map(|row| row.weight.above(0.0).count()).sum();
        Self {
            searched: Searched::new(parameters, freedom, available, ln_scale),
            rows,
            start,
            can_fit: count.at_least(parameters.len() as f64) & ln_scale.is_finite(),
        }
    }
}

impl LeastSquares for Regression<'_> {
    fn searched(&self) -> &Searched<'_> {
        &self.searched
    }

    fn free_mut(&mut self) -> &mut [Free] {
        &mut self.searched.free
    }

    fn evaluate(&mut self, point: &mut Point) {
        let rows = (self.rows)(&point.at);
        let sum = |term: &dyn Fn(&Row) -> Lanes| rows.iter().map(term).sum::<Lanes>();
        let squares = Squares {
            sum: sum(&|row| row.weight * (row.observed - row.expected).squared()),
            count: sum(&|row| row.weight.above(0.0).count()),
        };
        if self.searched.is_closed_form(SIGMA) {
            // The residuals are in the unit of the observations, so the floor on sigma scales with the
            // observations.
            let least = LEAST_SIGMA * LEAST_SIGMA * sum(&|row| row.weight * row.observed.squared());
            point.at[SIGMA] = 0.5 * (squares.sum.max(least) / squares.count).ln();
        }
        self.searched.start_from_priors(point);
        point.value += squares.normaliser(point.at[SIGMA]);
        let inverse = (-point.at[SIGMA]).exp();
        for row in &rows {
            let scale = row.weight.sqrt() * inverse;
            point.add_square(scale * (row.observed - row.expected), |_, i| {
                -scale * row.derivatives[self.searched.free[i].slot]
            });
        }
        squares.add_sigma_derivatives(point, self.searched.place[SIGMA], inverse.squared());
    }

    fn can_fit(&self) -> Mask {
        self.can_fit
    }

    fn guess(&mut self, spread: Spread, _: Mask) -> Point {
        self.start_at((self.start)(spread))
    }

    fn minimise(&mut self, point: &mut Point, goal: Goal) -> Mask {
        levenberg_marquardt(self, point, goal)
    }
}
