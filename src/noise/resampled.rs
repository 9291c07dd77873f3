//! Errors resampled from a fit's ordinary or Pearson residuals (Lassen and Medley 2001, 10.6.1).

use super::process::{Process, Target, needed};
use crate::math::{LANES, Lanes, Streams, exp, ln, mean};
use crate::problem::{Checked, Under};
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Settings {
    /// Whether residuals are drawn with replacement. If false, they are permuted, with a new permutation
    /// when all have been used. By default true.
    replace: Option<bool>,
}

pub struct Resampled {
    pool: Vec<f64>,
    replace: bool,
    /// The factor that scales each year's draw, or `None` for a year that takes no draw.
    spreads: Vec<Option<f64>>,
}

impl Settings {
    pub(super) fn build(&self, target: &Target, weighted: bool) -> Checked<Resampled> {
        let instead = "use `kind = \"lognormal\"` with a `sigma`";
        let residuals = needed(target.pooled, "this kind of error", instead).under(&["kind"])?;
        let precision = |weight: f64| if weighted { weight.sqrt() } else { 1.0 };
        Ok(Resampled {
            pool: residuals
                .points
                .iter()
                .map(|point| point.residual(residuals.scale) * precision(point.weight))
                .collect(),
            replace: self.replace.unwrap_or(true),
            spreads: target
                .weights
                .iter()
                .map(|weight| weight.map(|weight| 1.0 / precision(weight)))
                .collect(),
        })
    }
}

impl Process for Resampled {
    fn draw(&self, streams: &mut Streams) -> Vec<Lanes> {
        let mut series = vec![Lanes::ZERO; self.spreads.len()];
        let mut urn = Vec::new();
        for lane in 0..LANES {
            urn.clear();
            for (x, spread) in series.iter_mut().zip(&self.spreads) {
                let Some(spread) = spread else { continue };
                if urn.is_empty() {
                    urn.extend_from_slice(&self.pool);
                }
                let pick = streams.pick(lane, urn.len());
                x.0[lane] = spread * if self.replace { urn[pick] } else { urn.swap_remove(pick) };
            }
        }
        series
    }

    fn variances(&self) -> Vec<f64> {
        let centre = mean(&self.pool);
        let squares: Vec<f64> = self.pool.iter().map(|x| (x - centre) * (x - centre)).collect();
        let variance = mean(&squares);
        self.spreads.iter().map(|spread| spread.map_or(0.0, |spread| variance * spread * spread)).collect()
    }

    /// Calculates the log of the mean multiplier from the pool itself, because residuals are seldom normal.
    fn ln_mean_multipliers(&self) -> Vec<f64> {
        let ln_mean =
            |spread: f64| ln(self.pool.iter().map(|x| exp(spread * x)).sum::<f64>() / self.pool.len() as f64);
        self.spreads.iter().map(|spread| spread.map_or(0.0, ln_mean)).collect()
    }
}
