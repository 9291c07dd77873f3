//! The overview: what the study compared, and which procedures meet the objectives.

use super::block::Block;
use super::grid::{Cell, Column, Grid, Row};
use super::objectives::Objectives;
use super::palette::Palette;
use super::selection::PROCEDURES_TABULATED;
use crate::error::Result;
use crate::results::Results;
use crate::results::tables::{Candidate, Quadrant};
use crate::units::{counted, plural};

pub fn blocks(results: &Results) -> Result<Vec<Block>> {
    let (candidates, objectives): (Vec<Candidate>, _) = (results.rows()?, Objectives::read(results)?);
    if candidates.is_empty() {
        return Ok(Vec::new());
    }
    let opening = format!("{} {}", scope(results, &candidates)?, objectives.finding());
    let leads = [opening].into_iter().chain(objectives.robustness_finding()).map(Block::lead);
    let grids = objectives.grids().into_iter().chain([procedures_grid(&candidates)]).map(Block::from);
    Ok(leads.chain(grids).collect())
}

/// Returns the opening sentence, which counts the procedures, operating models and replicates, and gives the
/// years.
fn scope(results: &Results, candidates: &[Candidate]) -> Result<String> {
    let manifest = &results.manifest;
    let quadrants = results.rows_while(|row: &Quadrant| {
        row.procedure == candidates[0].procedure
            && manifest.weights.get_index_of(&row.operating_model) == Some(0)
    })?;
    let span = quadrants.first().zip(quadrants.last());
    let models = match manifest.robustness.len() {
        0 => plural(manifest.weights.len(), "operating model"),
        tests => format!(
            "{} reference and {}",
            counted(manifest.reference_set().count()),
            plural(tests, "robustness operating model")
        ),
    };
    Ok(format!(
        "This study tests {} on {models}, each in {}{}.",
        plural(candidates.len(), "procedure"),
        plural(manifest.replicates.unwrap_or(0), "simulated future"),
        span.map_or(String::new(), |(first, last)| format!(" of {} to {}", first.year, last.year)),
    ))
}

fn procedures_grid(candidates: &[Candidate]) -> Grid {
    let row = |(index, candidate): (usize, &Candidate)| {
        let estimator = if candidate.estimator.is_empty() { "none" } else { &candidate.estimator };
        let cells = [
            Cell::prose(&candidate.rule),
            Cell::prose(estimator),
            Cell::text(candidate.interval.to_string()),
            Cell::prose(&candidate.settings),
        ];
        Row { colour: Some(Palette::Procedures.colour(index)), ..Row::new(&candidate.procedure, cells) }
    };
    Grid {
        title: "The procedures".into(),
        corner: "procedure".into(),
        columns: ["rule", "assessment", "years between TACs", "settings"].map(Column::plain).into(),
        rows: candidates.iter().take(PROCEDURES_TABULATED).enumerate().map(row).collect(),
        ..Grid::default()
    }
}
