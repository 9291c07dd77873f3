//! The stochastic reference points, and the long-term outcomes that they are read from.

use super::axis::Axis;
use super::block::Block;
use super::chart::Chart;
use super::figure::{Figure, Symbol};
use super::grid::{Cell, Column, Grid, Row};
use super::labels::distinct;
use super::palette::{Palette, colour};
use super::quantities::in_catch_unit;
use crate::error::Result;
use crate::results::Results;
use crate::results::tables::{Equilibrium, Estimate};

const CAPTION: &str = "Each line is the median long-term outcome of fishing at a target mean F, and each band holds 90% \
    of the simulated years. The constant-f simulation includes advice error, and gives F_MSY and its range. The \
    advice-rule simulation also reduces F when the spawning biomass is below the trigger. The no-error simulation uses \
    a hockey-stick recruitment curve with its breakpoint at B_lim, and gives F_lim. Dashed lines mark the reference points.";

pub fn grid(results: &Results) -> Result<Grid> {
    let names = distinct(results.rows::<Equilibrium>()?.into_iter().map(|row| row.reference_points));
    let estimates: Vec<Estimate> =
        results.rows::<Estimate>()?.into_iter().filter(|row| names.contains(&row.estimator)).collect();
    let row = |quantity: &String| {
        let value = |name: &String| {
            estimates
                .iter()
                .find(|row| row.estimator == *name && row.quantity == *quantity)
                .map(|row| row.value)
        };
        Row::new(quantity, names.iter().map(|name| Cell::number(value(name))))
    };
    Ok(Grid {
        title: "Stochastic reference points".into(),
        caption: "Each F is a mean over ages. Fishing at f_msy gives the highest median yield, and any F from f_msy_lower \
                  to f_msy_upper gives at least 95% of that yield. The spawning biomass is below B_lim in 5% of years at \
                  f_p05, and in half of the years at f_lim. Each share is the proportion of resampled data sets that \
                  its stock–recruit curve fitted best.".into(),
        corner: "quantity".into(),
        columns: names.iter().map(|name| Column::plain(name)).collect(),
        rows: distinct(estimates.iter().map(|row| &row.quantity)).into_iter().map(row).collect(),
    })
}

fn figure(results: &Results, rows: &[Equilibrium], estimates: &[Estimate]) -> Figure {
    let (name, runs) = (&rows[0].reference_points, || rows.chunk_by(|a, b| a.run == b.run));
    let panel = |title: &str, label: &str, marked: &[&str], values: fn(&Equilibrium) -> [f64; 3]| {
        let highest = rows.iter().map(|row| values(row)[1]).fold(0.0, f64::max);
        let y = Axis::from_zero(label, rows.iter().map(|row| values(row)[2].min(2.0 * highest)));
        let (top, mut chart) = (
            y.high,
            Chart::new(
                title,
                Axis::from_zero("Target mean F (per year)", rows.iter().map(|row| row.f_bar)),
                y,
            ),
        );
        for (i, run) in runs().enumerate() {
            chart.band(
                &run.iter().map(|row| [row.f_bar, values(row)[0], values(row)[2]]).collect::<Vec<_>>(),
                colour(i),
                0.12,
            );
            chart.line(run.iter().map(|row| [row.f_bar, values(row)[1]]), colour(i), 1.8);
        }
        let points =
            estimates.iter().filter(|row| row.estimator == *name && marked.contains(&row.quantity.as_str()));
        points.clone().for_each(|point| chart.dashed_line([point.value, 0.0], [point.value, top]));
        for (line, point) in (1..).zip(points) {
            let text =
                point.quantity.replace("f_msy_", "f_msy ").replace("f_msy", "F_MSY").replace("f_", "F_");
            chart.text([point.value, top * (1.0 - 0.07 * f64::from(line))], &text);
        }
        chart
    };
    let panels = [
        panel("Yield", &in_catch_unit(results, "Yield"), &["f_msy", "f_msy_lower", "f_msy_upper"], |row| {
            [row.yield_p05, row.yield_median, row.yield_p95]
        }),
        panel("Spawning biomass", &in_catch_unit(results, "Spawning biomass"), &["f_msy"], |row| {
            [row.spawning_biomass_p05, row.spawning_biomass_median, row.spawning_biomass_p95]
        }),
        panel("Risk", "Share of years below B_lim", &["f_p05", "f_lim"], |row| [row.risk; 3]),
    ];
    Figure::new(format!("{name}: long-term yield, biomass and risk"), CAPTION, panels)
        .with_file_name(format!("{name}: the long term"))
        .with_legend(
            Symbol::Line,
            Palette::Others.named(&runs().map(|run| run[0].run.as_str()).collect::<Vec<_>>()),
        )
}

pub fn blocks(results: &Results) -> Result<Vec<Block>> {
    let (rows, estimates): (Vec<Equilibrium>, Vec<Estimate>) = (results.rows()?, results.rows()?);
    let figures = rows
        .chunk_by(|a, b| a.reference_points == b.reference_points)
        .map(|rows| figure(results, rows, &estimates).into());
    Ok([grid(results)?.into()].into_iter().chain(figures).collect())
}
