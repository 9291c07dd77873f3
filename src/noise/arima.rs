//! The `arima` kind: a given process, or one fitted to residuals (Lassen and Medley 2001, 10.6.1).

use super::gaussian::{Arima, Gaussian, Weighting};
use super::process::{Target, needed};
use super::residuals::Scale;
use crate::math::optimise::simplex;
use crate::problem::{Checked, Problem, Under};
use crate::units::NonNegative;
use ndarray::Array1;
use schemars::JsonSchema;
use serde::Deserialize;

const MAX_DIFFERENCES: usize = 2;
/// The largest absolute partial autocorrelation, which keeps a fitted process strictly stationary and
/// invertible.
const MAX_PARTIAL_CORRELATION: f64 = 0.9999;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Settings {
    /// The autoregressive coefficients.
    #[schemars(length(max = 12))]
    ar: Option<Vec<f64>>,
    /// The order of differencing of x. By default 0.
    #[schemars(range(max = MAX_DIFFERENCES))]
    d: Option<usize>,
    /// The moving-average coefficients, with the signs of R's `arima`.
    #[schemars(length(max = 12))]
    ma: Option<Vec<f64>>,
    /// The mean of the differenced x or, with no differencing, the slope of x per year. By default 0, but it
    /// is fitted if `order` has a d above 0.
    drift: Option<f64>,
    /// The standard deviation of the innovations. For a fitted index it may be left out, and is then
    /// estimated from the residuals.
    sigma: Option<NonNegative>,
    /// [p, d, q]: fits a process of this order to the residuals, in place of `ar`, `d`, `ma` and `sigma`.
    #[schemars(inner(range(max = 5)))]
    order: Option<[usize; 3]>,
}

impl Settings {
    pub(super) fn build(&self, target: &Target, scale: Scale) -> Checked<Gaussian> {
        let weighting = Weighting::of(self.sigma);
        let mut model = match self.order {
            Some(order) => self.fitted(order, target, scale)?,
            None => self.given()?,
        };
        if self.sigma.is_none() {
            let residuals = needed(target.residuals, "a left-out `sigma`", "give `sigma`")?;
            model.sigma = model.filter(&weighting.series(residuals, scale)).sigma;
        }
        Ok(Gaussian::new(model, target, scale, weighting))
    }

    fn given(&self) -> Checked<Arima> {
        let ar = self.ar.clone().unwrap_or_default();
        if !is_stationary(&ar) {
            let fix = "use smaller coefficients, or `d = 1` for a random walk";
            return Err(Problem::new(
                "these `ar` coefficients are not stationary: the error would grow without limit",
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
        if d > MAX_DIFFERENCES || residuals.points.len() < needed {
            let message = format!(
                "this order needs d of 2 or less and {needed} residuals; there are {}",
                residuals.points.len()
            );
            return Err(Problem::new(message, "use a lower order").at("order"));
        }
        let drift = self.drift.or((d == 0).then_some(0.0));
        fit(&Weighting::Weighted.series(residuals, scale), [p, d, q], drift).ok_or_else(|| {
            Problem::new("no process of this order fits the residuals", "use a lower order").at("order")
        })
    }
}

/// Fits an ARIMA(p, d, q) process by exact maximum likelihood. The drift is also fitted if `drift` is
/// `None`. The result's `sigma` is zero; `Arima::filter` gives its estimate.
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
    simplex(|at| model(at).filter(series).nll, start, 0.4).map(|best| model(&best.at))
}

/// Maps any real numbers to stationary autoregressive coefficients: tanh gives partial autocorrelations, and
/// the Durbin–Levinson recursion gives the coefficients.
fn from_partial_correlations<'a>(unbounded: impl Iterator<Item = &'a f64>) -> Vec<f64> {
    unbounded.fold(Vec::new(), |earlier: Vec<f64>, &value| {
        let partial = MAX_PARTIAL_CORRELATION * libm::tanh(value);
        earlier.iter().zip(earlier.iter().rev()).map(|(a, b)| a - partial * b).chain([partial]).collect()
    })
}

/// Returns true if the autoregressive coefficients are stationary: the reverse Durbin–Levinson recursion
/// must give partial autocorrelations between −1 and 1.
fn is_stationary(ar: &[f64]) -> bool {
    let Some((&partial, earlier)) = ar.split_last() else { return true };
    let lower =
        earlier.iter().zip(earlier.iter().rev()).map(|(a, b)| (a + partial * b) / (1.0 - partial * partial));
    partial.abs() < 1.0 - 1e-9 && is_stationary(&lower.collect::<Vec<_>>())
}
