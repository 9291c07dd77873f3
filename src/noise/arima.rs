//! The `arima` kind: a given process, or one fitted to residuals (Lassen and Medley 2001, 10.6.1).

use super::gaussian::{Arima, Gaussian, Spread};
use super::{Scale, Target, needed};
use crate::math::optimise::simplex;
use crate::problem::{Checked, Problem, Under};
use crate::units::NonNegative;
use ndarray::Array1;
use schemars::JsonSchema;
use serde::Deserialize;

const MOST_DIFFERENCES: usize = 2;
/// Keeps a fitted process strictly stationary and invertible.
const STRONGEST_CORRELATION: f64 = 0.9999;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Settings {
    /// The autoregressive coefficients.
    #[schemars(length(max = 12))]
    ar: Option<Vec<f64>>,
    /// How many times x is differenced. By default 0.
    #[schemars(range(max = MOST_DIFFERENCES))]
    d: Option<usize>,
    /// The moving-average coefficients, with the signs of R's `arima`.
    #[schemars(length(max = 12))]
    ma: Option<Vec<f64>>,
    /// The mean of the differenced x; with no differencing, the slope of x per year. By default 0, but fitted with an `order` that differences.
    drift: Option<f64>,
    /// The standard deviation of the innovations. For a fitted index it may be left to the residuals.
    sigma: Option<NonNegative>,
    /// [p, d, q]: fits a process of this order to the residuals, in place of `ar`, `d`, `ma` and `sigma`.
    #[schemars(inner(range(max = 5)))]
    order: Option<[usize; 3]>,
}

impl Settings {
    pub(super) fn build(&self, target: &Target, scale: Scale) -> Checked<Gaussian> {
        let spread = Spread::of(self.sigma);
        let mut model = match self.order {
            Some(order) => self.fitted(order, target, scale)?,
            None => self.given()?,
        };
        if self.sigma.is_none() {
            let residuals = needed(target.residuals, "a left-out `sigma`", "give `sigma`")?;
            model.sigma = model.filter(&spread.series(residuals, scale)).sigma;
        }
        Ok(Gaussian::new(model, target, scale, spread))
    }

    fn given(&self) -> Checked<Arima> {
        let ar = self.ar.clone().unwrap_or_default();
        if !is_stationary(&ar) {
            let fix = "use smaller coefficients, or `d = 1` for a random walk";
            return Err(Problem::new(
                "these `ar` coefficients are not stationary: the error would grow without end",
                fix,
            )
            .at("ar"));
        }
        Ok(Arima {
            ar,
            d: self.d.unwrap_or(0),
            ma: self.ma.clone().unwrap_or_default(),
            drift: self.drift.unwrap_or(0.0),
            sigma: self.sigma.map_or(0.0, |sigma| sigma.0),
        })
    }

    fn fitted(&self, [p, d, q]: [usize; 3], target: &Target, scale: Scale) -> Checked<Arima> {
        let given = [
            ("ar", self.ar.is_some()),
            ("d", self.d.is_some()),
            ("ma", self.ma.is_some()),
            ("sigma", self.sigma.is_some()),
        ];
        if let Some((key, _)) = given.iter().find(|(_, given)| *given) {
            return Err(Problem::no_effect(key, "`order` fits it to the residuals"));
        }
        let residuals =
            needed(target.residuals, "`order`", "give `ar`, `d`, `ma` and `sigma`").under(&["order"])?;
        let needed = 2 * (p + q) + d + 3;
        if d > MOST_DIFFERENCES || residuals.points.len() < needed {
            let message = format!(
                "this order needs d of 2 or less and {needed} residuals; there are {}",
                residuals.points.len()
            );
            return Err(Problem::new(message, "use a lower order").at("order"));
        }
        let drift = self.drift.or((d == 0).then_some(0.0));
        fit(&Spread::Weighted.series(residuals, scale), [p, d, q], drift).ok_or_else(|| {
            Problem::new("no process of this order fits the residuals", "use a lower order").at("order")
        })
    }
}

/// The exact maximum-likelihood process, but for its `sigma`. A `drift` of `None` is fitted too.
pub(super) fn fit(series: &[Option<f64>], [p, d, q]: [usize; 3], drift: Option<f64>) -> Option<Arima> {
    let size = Arima { d, ..Arima::default() }.filter(series).sigma;
    let model = |at: &Array1<f64>| Arima {
        ar: from_partial_correlations(at.iter().take(p)),
        d,
        ma: from_partial_correlations(at.iter().skip(p).take(q))
            .iter()
            .map(|coefficient| -coefficient)
            .collect(),
        drift: drift.unwrap_or_else(|| size * at[p + q]),
        sigma: 0.0,
    };
    let start = Array1::zeros(p + q + usize::from(drift.is_none()));
    simplex(|at| model(at).filter(series).misfit, start, 0.4).map(|best| model(&best.at))
}

/// Stationary coefficients from any real numbers, by the Durbin–Levinson recursion.
fn from_partial_correlations<'a>(unbounded: impl Iterator<Item = &'a f64>) -> Vec<f64> {
    unbounded.fold(Vec::new(), |earlier: Vec<f64>, &value| {
        let partial = STRONGEST_CORRELATION * libm::tanh(value);
        earlier.iter().zip(earlier.iter().rev()).map(|(a, b)| a - partial * b).chain([partial]).collect()
    })
}

/// The same recursion backwards: every partial correlation must lie inside ±1.
fn is_stationary(ar: &[f64]) -> bool {
    let Some((&partial, earlier)) = ar.split_last() else { return true };
    let lower =
        earlier.iter().zip(earlier.iter().rev()).map(|(a, b)| (a + partial * b) / (1.0 - partial * partial));
    partial.abs() < 1.0 - 1e-9 && is_stationary(&lower.collect::<Vec<_>>())
}
