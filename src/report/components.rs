//! The fits to compositions, and the conflicts among a likelihood's components.

use super::axis::Axis;
use super::chart::Chart;
use super::grid::{Cell, Column, Grid, Row};
use super::palette::{INK, colour};
use super::{Block, Figure, distinct};
use crate::error::Result;
use crate::results::Results;
use crate::results::tables::{Conflict, Share};
use crate::units::with_decimals;

/// A column for each fit, of each component's squares over its own best.
fn conflicts(rows: &[Conflict]) -> Grid {
    let (fits, components) =
        (distinct(rows.iter().map(|row| &row.emphasised)), distinct(rows.iter().map(|row| &row.component)));
    let row = |component: &String| {
        let own: Vec<&Conflict> = rows.iter().filter(|row| row.component == *component).collect();
        let group =
            own.iter().position(|row| row.is_own).map_or(String::new(), |group| (group + 1).to_string());
        let ratios = own.iter().map(|row| Cell {
            marked: row.is_own,
            ..if row.ratio < 1000.0 {
                Cell::text(with_decimals(row.ratio, 2))
            } else {
                Cell::number(Some(row.ratio))
            }
        });
        Row::new(component, [Cell::text(group), Cell::number(Some(own[0].sigma))].into_iter().chain(ratios))
    };
    let heads = ["group".to_owned(), "sigma".into()]
        .into_iter()
        .chain((1..fits.len()).map(|group| format!("fit {group}")))
        .chain(["final".into()]);
    Grid {
        title: format!("{}: the reweighting, and conflicts among the sources", rows[0].estimator),
        caption: "Each numbered fit emphasises that group. A cell is a component's sum of squares there, over that in the fit of its own group. Far above 1, the two disagree, or the emphasised one says little of what the other measures. The final column shows what the compromise costs each.".into(),
        corner: "component".into(),
        columns: heads.map(|head| Column::plain(&head)).collect(),
        rows: components.into_iter().map(row).collect(),
    }
}

/// One composition's mean over its samples, by length or else by age.
fn panel(rows: &[&Share]) -> Chart {
    let view = rows[0].composition.as_str();
    let (by_length, samples) = (
        ["lengths", "maturity"].contains(&view),
        distinct(rows.iter().map(|row| (row.year, row.step))).len(),
    );
    let along = |row: &Share| if by_length { row.length } else { row.age.map(f64::from) }.unwrap_or_default();
    let mut places = distinct(rows.iter().map(|row| along(row)));
    places.sort_by(f64::total_cmp);
    let means = |value: fn(&Share) -> f64| -> Vec<[f64; 2]> {
        let mean = |&x: &f64| {
            let own = rows.iter().filter(|row| along(row) == x);
            let whole = match view {
                "maturity" => own.clone().map(|row| value(row)).sum(),
                "mean-lengths" => own.clone().count() as f64,
                _ => samples as f64,
            };
            (whole > 0.0).then(|| {
                [x, own.filter(|row| row.mature != Some(false)).map(|row| value(row)).sum::<f64>() / whole]
            })
        };
        places.iter().filter_map(mean).collect()
    };
    let (observed, expected) = (means(|row| row.observed), means(|row| row.expected));
    let y = match view {
        "maturity" => "Share mature",
        "mean-lengths" => "Mean length",
        _ => "Mean share",
    };
    let y = Axis::from_zero(y, observed.iter().chain(&expected).map(|point| point[1]));
    let mut chart = Chart::new(
        &format!("{}: {view}", rows[0].fleet),
        Axis::around(if by_length { "Length" } else { "Age" }, places.clone()),
        y,
    );
    chart.line(expected, colour(0), 1.8);
    chart.dots(observed, INK, 4.5, 1.0);
    chart
}

pub fn blocks(results: &Results) -> Result<Vec<Block>> {
    let (shares, reweighted): (Vec<Share>, Vec<Conflict>) = (results.rows()?, results.rows()?);
    let figure = |rows: &[Share]| {
        let own = |kind| rows.iter().filter(|row| (&row.composition, &row.fleet) == kind).collect::<Vec<_>>();
        let mut kinds = distinct(rows.iter().map(|row| (&row.composition, &row.fleet)));
        kinds.sort();
        let caption =
            "Points are the samples, and lines the fit, over all years. Age-lengths are summed over length.";
        Figure::new(
            format!("{}: the compositions", rows[0].estimator),
            caption,
            kinds.into_iter().map(|kind| panel(&own(kind))),
        )
        .into()
    };
    let tables = reweighted.chunk_by(|a, b| a.estimator == b.estimator).map(|rows| conflicts(rows).into());
    Ok(shares.chunk_by(|a, b| a.estimator == b.estimator).map(figure).chain(tables).collect())
}
