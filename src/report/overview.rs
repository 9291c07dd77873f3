//! What was compared, and which procedures meet the objectives.

use super::grid::{Cell, Column, Grid, Row};
use super::palette::{Palette, shade};
use super::{Block, distinct};
use crate::error::Result;
use crate::metrics::POOLED;
use crate::results::Results;
use crate::results::tables::{Candidate, Metric, Objective, Quadrant};
use crate::units::{counted, limits, plural};

pub fn blocks(results: &Results) -> Result<Vec<Block>> {
    let (candidates, objectives): (Vec<Candidate>, Vec<Objective>) = (results.rows()?, results.rows()?);
    if candidates.is_empty() {
        return Ok(Vec::new());
    }
    let lead = |text: String| Block { lead: Some(text), ..Block::default() };
    Ok(vec![
        lead(format!("{} {}", scope(results, candidates.len())?, finding(&objectives))),
        verdicts(results)?.into(),
        declared(&candidates).into(),
    ])
}

fn scope(results: &Results, procedures: usize) -> Result<String> {
    let (manifest, years) =
        (&results.manifest, distinct(results.rows::<Quadrant>()?.iter().map(|row| row.year)));
    let span = years
        .first()
        .zip(years.last())
        .map_or(String::new(), |(first, last)| format!(" of {first} to {last}"));
    Ok(format!(
        "This study tests {} on {}, each in {}{span}.",
        plural(procedures, "procedure"),
        plural(manifest.weights.len(), "operating model"),
        plural(manifest.replicates.unwrap_or(0), "simulated future"),
    ))
}

/// How a procedure stands against all the objectives.
#[derive(Clone, Copy, PartialEq)]
enum Standing {
    Meets,
    /// It clearly misses none, and Monte Carlo error could decide one.
    TooClose,
    Misses,
}

fn standing<'a>(rows: impl Iterator<Item = &'a Objective> + Clone) -> Standing {
    match () {
        () if rows.clone().any(|row| !row.is_met && row.is_clear) => Standing::Misses,
        () if rows.clone().any(|row| !row.is_clear) => Standing::TooClose,
        () => Standing::Meets,
    }
}

fn finding(objectives: &[Objective]) -> String {
    if objectives.is_empty() {
        return "The scenario declares no [objectives], so none is judged to pass or fail.".into();
    }
    let those = |wanted: Standing| {
        let mut names = distinct(objectives.iter().map(|row| row.procedure.as_str()));
        names.retain(|&name| standing(objectives.iter().filter(|row| row.procedure == name)) == wanted);
        names.join(", ")
    };
    let meets = match those(Standing::Meets).as_str() {
        "" => "No procedure clearly meets every objective.".into(),
        names => format!("Every objective is met by: {names}."),
    };
    match those(Standing::TooClose).as_str() {
        "" => meets,
        names => format!("{meets} Too close to call with this many replicates: {names}."),
    }
}

pub fn verdicts(results: &Results) -> Result<Grid> {
    let (rows, metrics): (Vec<Objective>, Vec<Metric>) = (results.rows()?, results.rows()?);
    let objectives: Vec<&[Objective]> = rows.chunk_by(|a, b| a.objective == b.objective).collect();
    let metric = |row: &Objective| metrics.iter().find(|metric| metric.metric == row.metric);
    let column = |rows: &&[Objective]| {
        let own = &rows[0];
        let model =
            if own.operating_model == POOLED { "the pool of operating models" } else { &own.operating_model };
        let caption = metric(own).map_or("", |metric| &metric.caption);
        let note =
            format!("{caption} ({}): {}, on {model}.", own.metric, limits(own.at_least, own.at_most, 6));
        Column { label: own.objective.clone(), note }
    };
    let cell = |own: &Objective| {
        let cell = Cell::measured(own.value, own.mc_se, metric(own).is_some_and(|metric| metric.is_a_share));
        let sign = if !own.is_clear {
            "?"
        } else if own.is_met {
            "✓"
        } else {
            "✗"
        };
        Cell {
            text: format!("{sign} {}", cell.text),
            shade: own.is_clear.then(|| shade(0.4, own.is_met)),
            ..cell
        }
    };
    let row = |(name, colour): (&str, _)| {
        let own = rows.iter().filter(|row| row.procedure == name);
        let verdict = match standing(own.clone()) {
            Standing::Meets => Cell { marked: true, ..Cell::prose("meets all") },
            Standing::TooClose => Cell::prose("too close to call"),
            Standing::Misses => Cell::prose(format!(
                "misses {}",
                counted(own.clone().filter(|row| !row.is_met && row.is_clear).count())
            )),
        };
        Row { colour: Some(colour), ..Row::new(name, [verdict].into_iter().chain(own.map(cell))) }
    };
    Ok(Grid {
        title: "The objectives (± Monte Carlo standard error)".into(),
        caption: "✓ is met and ✗ missed, by two standard errors or more. ? is nearer its limit than that."
            .into(),
        corner: "procedure".into(),
        columns: [Column::plain("verdict")].into_iter().chain(objectives.iter().map(column)).collect(),
        rows: Palette::Procedures
            .named(&distinct(rows.iter().map(|row| row.procedure.as_str())))
            .into_iter()
            .map(row)
            .collect(),
    })
}

fn declared(candidates: &[Candidate]) -> Grid {
    let row = |(place, own): (usize, &Candidate)| {
        let estimator = if own.estimator.is_empty() { "none" } else { &own.estimator };
        let cells = [
            Cell::prose(&own.rule),
            Cell::prose(estimator),
            Cell::text(own.interval.to_string()),
            Cell::prose(&own.settings),
        ];
        Row { colour: Some(Palette::Procedures.colour(place)), ..Row::new(&own.procedure, cells) }
    };
    Grid {
        title: "The procedures".into(),
        corner: "procedure".into(),
        columns: ["rule", "assessment", "years between TACs", "settings"].map(Column::plain).into(),
        rows: candidates.iter().enumerate().map(row).collect(),
        ..Grid::default()
    }
}
