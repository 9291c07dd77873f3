//! The fits to composition data, and the conflicts among the components of a likelihood.

use super::axis::Axis;
use super::block::Block;
use super::chart::Chart;
use super::figure::Figure;
use super::grid::{Cell, Column, Grid, Row};
use super::labels::distinct;
use super::palette::{INK, colour};
use super::quantities::label;
use crate::error::Result;
use crate::results::Results;
use crate::results::tables::{Conflict, Share};
use crate::units::with_decimals;

/// Returns the table of iterative reweighting. Each cell is a component's sum of squares in one fit, divided
/// by its sum of squares in the fit that emphasised its group.
fn conflicts(rows: &[Conflict]) -> Grid {
    let (fits, components) =
        (distinct(rows.iter().map(|row| &row.emphasised)), distinct(rows.iter().map(|row| &row.component)));
    let row = |component: &String| {
        let component_rows: Vec<&Conflict> = rows.iter().filter(|row| row.component == *component).collect();
        let group = component_rows
            .iter()
            .position(|row| row.is_own)
            .map_or(String::new(), |group| (group + 1).to_string());
        let ratios = component_rows.iter().map(|row| Cell {
            marked: row.is_own,
            ..if row.ratio < 1000.0 {
                Cell::text(with_decimals(row.ratio, 2))
            } else {
                Cell::number(Some(row.ratio))
            }
        });
        Row::new(
            component,
            [Cell::text(group), Cell::number(Some(component_rows[0].sigma))].into_iter().chain(ratios),
        )
    };
    let headings = ["group".to_owned(), "sigma".into()]
        .into_iter()
        .chain((1..fits.len()).map(|group| format!("fit {group}")))
        .chain(["final".into()]);
    Grid {
        title: format!("{}: iterative reweighting, and conflicts among the data sources", rows[0].estimator),
        caption: "Each row is a component of the likelihood, that is, one source of data. Each numbered fit \
                  gives extra weight to the group of components with that number. A cell is the component's \
                  sum of squares in that fit, divided by its sum of squares in the fit that emphasises its \
                  own group (in bold). A value far above 1 means that the two sources disagree, or that the \
                  emphasised source says little about what the other measures. The last column gives the \
                  same ratio for the final fit, which is a compromise among all sources."
            .into(),
        corner: "component".into(),
        columns: headings.map(|head| Column::plain(&head)).collect(),
        rows: components.into_iter().map(row).collect(),
    }
}

/// Returns a panel of one composition averaged over its samples, by length or by age.
fn panel(results: &Results, rows: &[&Share]) -> Chart {
    let composition_kind = rows[0].composition.as_str();
    let (by_length, samples) = (
        ["lengths", "maturity"].contains(&composition_kind),
        distinct(rows.iter().map(|row| (row.year, row.step))).len(),
    );
    let length_or_age =
        |row: &Share| if by_length { row.length } else { row.age.map(f64::from) }.unwrap_or_default();
    let mut classes = distinct(rows.iter().map(|row| length_or_age(row)));
    classes.sort_by(f64::total_cmp);
    let means = |value: fn(&Share) -> f64| -> Vec<[f64; 2]> {
        let mean = |&x: &f64| {
            let class_rows = rows.iter().filter(|row| length_or_age(row) == x);
            let denominator = match composition_kind {
                "maturity" => class_rows.clone().map(|row| value(row)).sum(),
                "mean-lengths" => class_rows.clone().count() as f64,
                _ => samples as f64,
            };
            (denominator > 0.0).then(|| {
                [
                    x,
                    class_rows.filter(|row| row.mature != Some(false)).map(|row| value(row)).sum::<f64>()
                        / denominator,
                ]
            })
        };
        classes.iter().filter_map(mean).collect()
    };
    let (observed, expected) = (means(|row| row.observed), means(|row| row.expected));
    let y = match composition_kind {
        "maturity" => "Share of fish that are mature".into(),
        "mean-lengths" => label(results, "mean_length"),
        _ => "Mean share of the sample".into(),
    };
    let y = Axis::from_zero(&y, observed.iter().chain(&expected).map(|point| point[1]));
    let mut chart = Chart::new(
        &format!("{}: {composition_kind}", rows[0].fleet),
        Axis::around(&label(results, if by_length { "length" } else { "age" }), classes.clone()),
        y,
    );
    chart.line(expected, colour(0), 1.8);
    chart.dots(observed, INK, 4.5, 1.0);
    chart
}

pub fn blocks(results: &Results) -> Result<Vec<Block>> {
    let (shares, reweighted): (Vec<Share>, Vec<Conflict>) = (results.rows()?, results.rows()?);
    let figure = |rows: &[Share]| {
        let rows_of_kind =
            |kind| rows.iter().filter(|row| (&row.composition, &row.fleet) == kind).collect::<Vec<_>>();
        let mut kinds = distinct(rows.iter().map(|row| (&row.composition, &row.fleet)));
        kinds.sort();
        let caption = "Each panel compares one kind of sample from one fleet (points) with the model's fit \
                       (line), averaged over all years. The line should pass close to the points. \
                       Age-length samples are summed over length.";
        Figure::new(
            format!("{}: the compositions", rows[0].estimator),
            caption,
            kinds.into_iter().map(|kind| panel(results, &rows_of_kind(kind))),
        )
        .into()
    };
    let tables = reweighted.chunk_by(|a, b| a.estimator == b.estimator).map(|rows| conflicts(rows).into());
    Ok(shares.chunk_by(|a, b| a.estimator == b.estimator).map(figure).chain(tables).collect())
}
