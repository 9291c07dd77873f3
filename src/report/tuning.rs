//! The value that each tuning found, and the values that it tried.

use super::axis::Axis;
use super::block::Block;
use super::chart::Chart;
use super::figure::Figure;
use super::grid::{Cell, Column, Grid, Row};
use super::palette::{INK, colour};
use super::quantities::{metric_label_by_name, setting_label};
use super::tuning_map;
use crate::error::Result;
use crate::results::Results;
use crate::results::tables::{Candidate, GridTrial, Metric, Trial, Tuned};
use crate::units::limits;

fn grid(rows: &[Tuned]) -> Grid {
    let (Tuned { tuning, status, fresh_seed, .. }, settings) = (&rows[0], Tuned::settings(rows));
    let row = |row: &Tuned| {
        let small = row.value.is_some_and(|value| value.abs() < 10.0);
        let cells = [
            Cell::text(limits(row.at_least, row.at_most, 6)),
            Cell::measured(row.value, row.mc_se, small),
            Cell::measured(row.fresh_value, row.fresh_mc_se, small),
        ];
        Row::new(&row.metric, cells)
    };
    Grid {
        title: format!("Tuning {tuning} ({}): {settings}", status.name()),
        caption: format!(
            "The table compares each metric with its target at the tuned value, ± the Monte Carlo standard \
             error. \"As tuned\" uses the same replicates as the search. The last column checks the result \
             on independent replicates, which use the seed {fresh_seed} and a new run of any bootstrap."
        ),
        corner: "metric".into(),
        columns: ["target", "as tuned", "on fresh replicates"].map(Column::plain).into(),
        rows: Tuned::by_metric(rows).map(row).collect(),
    }
}

pub fn grids(results: &Results) -> Result<Vec<Grid>> {
    Ok(results.rows::<Tuned>()?.chunk_by(|a, b| a.tuning == b.tuning).map(grid).collect())
}

pub fn blocks(results: &Results) -> Result<Vec<Block>> {
    let (tuned, trials): (Vec<Tuned>, Vec<Trial>) = (results.rows()?, results.rows()?);
    if tuned.is_empty() {
        return Ok(Vec::new());
    }
    let (combinations, procedures, metrics): (Vec<GridTrial>, Vec<Candidate>, Vec<Metric>) =
        (results.rows()?, results.rows()?, results.rows()?);
    let panel = |found: &Tuned| {
        let metric_trials =
            trials.iter().filter(|row| (&row.tuning, &row.metric) == (&found.tuning, &found.metric));
        let points: Vec<[f64; 3]> = metric_trials
            .filter_map(|row| Some([row.setting, row.value?, 2.0 * row.mc_se.unwrap_or(0.0)]))
            .collect();
        let band: Vec<[f64; 3]> = points.iter().map(|&[x, y, margin]| [x, y - margin, y + margin]).collect();
        let levels = [found.at_least, found.at_most].into_iter().flatten();
        let x = Axis::around(
            &setting_label(results, &procedures, &found.key),
            points.iter().map(|point| point[0]),
        );
        let mut chart = Chart::new(
            &found.metric,
            x,
            Axis::around(
                &metric_label_by_name(results, &metrics, &found.metric),
                band.iter().flat_map(|row| [row[1], row[2]]).chain(levels.clone()),
            ),
        );
        levels.for_each(|level| chart.reference_line(level));
        chart.band(&band, colour(0), 0.2);
        chart.line(points.iter().map(|&[x, y, _]| [x, y]), colour(0), 1.8);
        chart.dots(points.iter().map(|&[x, y, _]| [x, y]), colour(0), 4.0, 1.0);
        found
            .value
            .into_iter()
            .for_each(|value| chart.marker([found.setting, value], INK, "the value found"));
        chart
    };
    let caption = "Each coloured point is a value that the search tried, plotted against the resulting \
                   metric. All trials use the same random numbers, and the band extends two Monte Carlo \
                   standard errors on each side. Dashed lines are the targets, and the black point is the \
                   value that the search chose.";
    let blocks = |rows: &[Tuned]| {
        let search =
            || Figure::new(format!("{}: the search", rows[0].tuning), caption, rows.iter().map(panel));
        [
            grid(rows).into(),
            tuning_map::figure(results, &procedures, &metrics, rows, &combinations)
                .unwrap_or_else(search)
                .into(),
        ]
    };
    Ok(tuned.chunk_by(|a, b| a.tuning == b.tuning).flat_map(blocks).collect())
}
