//! The observations in a state-space model's joint density, and their residuals.

use crate::data::Age;
use crate::math::laplace::{Expr, Laplace, NodeId};
use crate::math::{Lanes, exp};
use crate::noise::{FittedPoint, Residuals, Scale};
use crate::units::Year;
use std::collections::BTreeMap;

/// One observation, with its place in the density.
pub struct Observed<'a> {
    pub index: usize,
    pub year: Year,
    pub value: Lanes,
    /// The observation's weight, which is zero where it is missing.
    pub weight: Lanes,
    pub ln_prediction: Expr<'a>,
    pub term: NodeId,
}

/// An observation of the first lane, with the nodes of its prediction and of its term in the density.
struct Point {
    fitted: FittedPoint,
    ln_prediction: NodeId,
    term: NodeId,
}

/// The observations of the first lane, by series.
pub struct Predictions(Vec<(usize, Vec<Point>)>);

impl Predictions {
    /// `series` holds the position in the data and the age of each series, in the order of the residuals.
    pub fn new(observed: &[Observed], series: impl IntoIterator<Item = (usize, Option<Age>)>) -> Self {
        let of_series = |(index, age): (usize, Option<Age>)| {
            let point = |&Observed { year, value, weight, ln_prediction, term, .. }: &Observed| Point {
                fitted: FittedPoint {
                    year,
                    age,
                    observed: value.first(),
                    expected: f64::NAN,
                    weight: weight.first(),
                },
                ln_prediction: ln_prediction.node(),
                term,
            };
            let present =
                observed.iter().filter(|observed| observed.index == index && observed.weight.first() > 0.0);
            (index, present.map(point).collect::<Vec<_>>())
        };
        Self(series.into_iter().map(of_series).filter(|(_, points)| !points.is_empty()).collect())
    }

    fn residuals(&self, completed: impl Fn(&Point) -> FittedPoint) -> Vec<Residuals> {
        let of_series = |(index, points): &(usize, Vec<Point>)| Residuals {
            index: *index,
            scale: Scale::Multiplicative,
            points: points.iter().map(&completed).collect(),
        };
        self.0.iter().map(of_series).collect()
    }

    /// Returns the residuals at the mode of the states.
    pub fn at_mode(&self, laplace: &Laplace) -> Vec<Residuals> {
        self.residuals(|point| FittedPoint {
            expected: exp(laplace.tape().value(point.ln_prediction).first()),
            ..point.fitted
        })
    }

    /// Sorts the results of `Laplace::one_step_ahead` by series. Each is the log ratio of `observed` to `expected`.
    pub fn one_step_ahead(&self, by_term: &BTreeMap<NodeId, f64>) -> Vec<Residuals> {
        self.residuals(|point| FittedPoint {
            observed: exp(by_term.get(&point.term).copied().unwrap_or(f64::NAN)),
            expected: 1.0,
            weight: 1.0,
            ..point.fitted
        })
    }
}
