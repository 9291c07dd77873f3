//! Writes the tables that only an MCMC analysis has.

use crate::error::Result;
use crate::math::LANES;
use crate::results::{TableSet, tables};
use crate::uncertainty::PosteriorSummary;

pub fn write(name: &str, estimator: &str, summary: &PosteriorSummary, tables: &mut TableSet) -> Result<()> {
    let &PosteriorSummary { warmup, draws, divergences, acceptance, step_size, steps, ref status, .. } =
        summary;
    let [p_green, p_overfishing_only, p_overfished_only, p_red] =
        status.as_ref().map_or([None; 4], |status| status.quadrants.map(Some));
    tables.table([tables::Sampler {
        uncertainty: name.into(),
        estimator: estimator.into(),
        chains: LANES,
        warmup,
        draws,
        divergences,
        acceptance,
        step_size,
        steps,
        year: status.as_ref().map(|status| status.year),
        p_green,
        p_overfishing_only,
        p_overfished_only,
        p_red,
    }])?;
    tables.table(summary.convergence.iter().map(|(quantity, found)| tables::Convergence {
        uncertainty: name.into(),
        quantity: quantity.to_string(),
        r_hat: found.r_hat,
        ess_bulk: found.bulk_size,
        ess_tail: found.tail_size,
    }))?;
    tables.table(summary.traces.iter().flat_map(|trace| {
        trace.iterations.iter().zip(&trace.values).map(|(&iteration, &value)| tables::TracePoint {
            uncertainty: name.into(),
            quantity: trace.quantity.to_string(),
            chain: trace.chain,
            iteration,
            value,
        })
    }))?;
    tables.table(summary.priors.iter().flat_map(|curve| {
        curve.points.iter().map(|&[value, density]| tables::PriorPoint {
            uncertainty: name.into(),
            quantity: curve.quantity.to_string(),
            value,
            density,
        })
    }))?;
    tables.table(status.iter().flat_map(|status| {
        status.points.iter().map(|&[b_ratio, f_ratio]| tables::StatusDraw {
            uncertainty: name.into(),
            year: status.year,
            b_ratio,
            f_ratio,
        })
    }))
}
