//! The main tables of a run, for the terminal and for `summary.md`.

use super::grid::Grid;
use super::labels::{Extent, procedures};
use super::selection::Selection;
use super::{
    checks, comparison, decisions, diagnostics, fits, intervals, objectives, projections, reference_points,
    spreads, sweep, tuning,
};
use crate::error::Result;
use crate::results::Results;

/// Returns the main tables that summarise a run.
pub fn leading_grids(results: &Results) -> Result<Vec<Grid>> {
    let mut grids = vec![
        fits::Fits::read(results)?.grid(Extent::Brief),
        diagnostics::likelihood_ratios(results)?,
        diagnostics::anova(results)?,
        reference_points::grid(results)?,
    ];
    grids.extend(intervals::grids(results)?);
    grids.extend(spreads::grids(results)?);
    grids.extend(projections::Projections::read(results)?.leading());
    let mut selection = Selection::tabulated(results, &procedures(results)?);
    selection.models.truncate(1);
    let comparison = comparison::Comparison::read(results, &selection)?;
    grids.extend(selection.models.first().map(|model| comparison.leading(model)));
    grids.extend(objectives::Objectives::read(results)?.grids());
    grids.extend(sweep::Sweep::read(results)?.leading(Extent::Brief));
    grids.extend(tuning::grids(results)?);
    grids.extend(decisions::advice_grids(results)?);
    grids.extend(decisions::Replay::read(results)?.leading());
    grids.push(checks::grid(results)?);
    grids.retain(|grid| !grid.rows.is_empty());
    Ok(grids)
}
