//! First-order autoregressive, AR(1), errors: the `lognormal` and `normal` kinds.
//!
//! ```text
//! x(t) = rho x(t − 1) + sigma sqrt(1 − rho²) ε(t),  ε ~ N(0, 1)
//! ```

use super::gaussian::{Arima, Gaussian, Weighting};
use super::process::{Target, needed};
use super::residuals::{Residuals, Scale};
use crate::problem::{Checked, Under};
use crate::units::{Estimate, GivenOrEstimated, NonNegative};
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Settings {
    /// The stationary standard deviation of x. For a fitted index it may be left out, and is then estimated
    /// from the residuals.
    sigma: Option<NonNegative>,
    /// The lag-1 autocorrelation of x, or "estimate" for a fitted index. By default 0.
    rho: Option<GivenOrEstimated<Correlation>>,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline, extend("exclusiveMinimum" = -1, "exclusiveMaximum" = 1))]
struct Correlation(f64);

impl Settings {
    pub(super) fn fitted(sigma: Option<f64>, estimates_rho: bool) -> Self {
        Self {
            sigma: sigma.map(NonNegative),
            rho: estimates_rho.then_some(GivenOrEstimated::Estimated(Estimate::Estimate)),
        }
    }

    pub(super) fn build(&self, target: &Target, scale: Scale) -> Checked<Gaussian> {
        let weighting = Weighting::of(self.sigma);
        let sigma = match self.sigma {
            Some(sigma) => sigma.0,
            None => needed(target.pooled, "a left-out `sigma`", "give `sigma`")?.sigma_on(scale),
        };
        let rho = match self.rho {
            None => 0.0,
            Some(GivenOrEstimated::Given(rho)) => rho.0,
            Some(GivenOrEstimated::Estimated(_)) => {
                let residuals = needed(target.residuals, "`rho = \"estimate\"`", "give `rho` as a number")
                    .under(&["rho"])?;
                lag_one_correlation(&weighting.series(residuals, scale))
            }
        };
        let model = Arima { ar: vec![rho], sigma: sigma * (1.0 - rho * rho).sqrt(), ..Arima::default() };
        Ok(Gaussian::new(model, target, scale, weighting))
    }
}

impl Residuals {
    /// Returns the root mean square of the residuals, without their weights.
    pub fn unweighted_sigma(&self) -> f64 {
        mean_square(&Weighting::Unweighted.series(self, self.scale)).sqrt()
    }

    /// Returns the lag-1 autocorrelation of the residuals, without their weights.
    pub fn unweighted_rho(&self) -> f64 {
        lag_one_correlation(&Weighting::Unweighted.series(self, self.scale))
    }
}

fn mean_square(series: &[Option<f64>]) -> f64 {
    crate::math::mean(&series.iter().flatten().map(|x| x * x).collect::<Vec<_>>())
}

/// Returns the lag-1 autocorrelation about a mean of zero, limited to ±0.99. Missing years are treated as in
/// R's `acf`.
fn lag_one_correlation(series: &[Option<f64>]) -> f64 {
    let products: Vec<f64> = series.windows(2).filter_map(|pair| Some(pair[0]? * pair[1]?)).collect();
    let covariance = products.iter().sum::<f64>() / (products.len() + 1) as f64;
    (covariance / mean_square(series).max(f64::MIN_POSITIVE)).clamp(-0.99, 0.99)
}
