//! The table of ICES's criteria for accepting each SPiCT fit.

use super::grid::{Cell, Column, Grid, Row};

use crate::error::Result;
use crate::results::Results;
use crate::results::tables::Criterion;
use crate::units::{limits, trimmed};

const CAPTION: &str = "ICES accepts a SPiCT assessment if the fit has converged with finite variances (1 means yes), its \
                       one-step-ahead residuals show no bias, autocorrelation or departure from normality, it has no \
                       retrospective pattern, its production curve is not extremely skewed, its intervals of the final \
                       status are not extremely wide, and its starting values do not matter. A slight miss need not \
                       invalidate the fit.";

pub fn grids(results: &Results) -> Result<Vec<Grid>> {
    let row = |row: &Criterion| {
        let value = row.value.map_or(Cell::number(None), |value| Cell::text(trimmed(value, 3)));
        Row::new(
            row.label(),
            [Cell::verdict(row.passed), value, Cell::prose(limits(row.at_least, row.at_most, 3))],
        )
    };
    let grid = |rows: &[Criterion]| Grid {
        title: format!("ICES's criteria for accepting {}", rows[0].estimator),
        caption: CAPTION.into(),
        corner: "criterion".into(),
        columns: ["verdict", "value", "requirement"].map(Column::plain).into(),
        rows: rows.iter().map(row).collect(),
    };
    Ok(results.rows::<Criterion>()?.chunk_by(|a, b| a.estimator == b.estimator).map(grid).collect())
}
