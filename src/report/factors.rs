//! The performance of each procedure by the levels of each factor of a grid.

use super::axis::Axis;
use super::block::Block;
use super::chart::Chart;
use super::figure::Figure;
use super::grid::{Cell, Column, Grid, Row};
use super::labels::{distinct, with_unit};
use super::palette::Palette;
use crate::error::Result;
use crate::results::Results;
use crate::results::tables::FactorPerformance;

const METRICS: [&str; 3] = ["p_green", "p_limit_ever", "mean_catch"];
/// The most levels of one factor that are shown.
const LEVELS_SHOWN: usize = 10;

struct ByLevel<'a> {
    factor: &'a str,
    levels: Vec<&'a str>,
    rows: Vec<&'a FactorPerformance>,
    procedures: Vec<(&'a str, &'static str)>,
}

pub fn blocks(results: &Results, procedures: &[&str]) -> Result<Vec<Block>> {
    let rows = results.rows_where(|row: &FactorPerformance| {
        METRICS.contains(&row.metric.as_str()) && procedures.contains(&row.procedure.as_str())
    })?;
    let of_factor = |factor| {
        let rows: Vec<&FactorPerformance> = rows.iter().filter(|row| row.factor == factor).collect();
        let levels =
            distinct(rows.iter().map(|row| row.level.as_str())).into_iter().take(LEVELS_SHOWN).collect();
        let by_level = ByLevel { factor, levels, rows, procedures: Palette::Procedures.named(procedures) };
        [by_level.figure(results).into(), by_level.grid().into()]
    };
    Ok(distinct(rows.iter().map(|row| row.factor.as_str())).into_iter().flat_map(of_factor).collect())
}

impl ByLevel<'_> {
    fn find(&self, level: &str, procedure: &str, metric: &str) -> Option<&FactorPerformance> {
        self.rows
            .iter()
            .copied()
            .find(|row| row.level == level && row.procedure == procedure && row.metric == metric)
    }

    fn figure(&self, results: &Results) -> Figure {
        let labels = [
            "Share of years in green".into(),
            "Share ever below 0.4 B_MSY".into(),
            with_unit(results, "Mean catch"),
        ];
        let panel = |(metric, label): (&str, String)| {
            let values = self.rows.iter().filter(|row| row.metric == metric).map(|row| row.value);
            let y = if metric == "mean_catch" {
                Axis::from_zero(&label, values)
            } else {
                Axis::exact(&label, -0.04, 1.04)
            };
            let mut chart = Chart::new(
                metric,
                Axis::named(self.factor, self.levels.iter().map(|&level| level.into()).collect()),
                y,
            );
            for &(procedure, colour) in &self.procedures {
                let point = |(position, level): (usize, &&str)| {
                    Some([position as f64 + 0.5, self.find(level, procedure, metric)?.value])
                };
                let points: Vec<[f64; 2]> = self.levels.iter().enumerate().filter_map(point).collect();
                chart.line(points.clone(), colour, 1.4);
                points.into_iter().for_each(|point| chart.marker(point, colour, procedure));
            }
            chart
        };
        let caption = format!(
            "Each point pools the reference operating models that share one level of the factor, by their weights. A steep line means \
             that the procedure's performance depends on this factor. At most {LEVELS_SHOWN} levels are shown, and factor_performance.csv has them all."
        );
        Figure::new(
            format!("Performance by {}", self.factor),
            caption,
            METRICS.into_iter().zip(labels).map(panel),
        )
        .with_legend(self.procedures.clone())
    }

    fn grid(&self) -> Grid {
        let columns =
            || METRICS.into_iter().flat_map(|metric| self.levels.iter().map(move |&level| (metric, level)));
        let row = |&(procedure, colour): &(&str, &'static str)| {
            let cell = |(metric, level)| {
                let found = self.find(level, procedure, metric);
                Cell::measured(
                    found.map(|row| row.value),
                    found.and_then(|row| row.mc_se),
                    metric != "mean_catch",
                )
            };
            Row { colour: Some(colour), ..Row::new(procedure, columns().map(cell)) }
        };
        Grid {
            title: format!("Performance at each level of {} (± Monte Carlo standard error)", self.factor),
            corner: "procedure".into(),
            columns: columns()
                .map(|(metric, level)| Column { group: metric.into(), ..Column::plain(level) })
                .collect(),
            rows: self.procedures.iter().map(row).collect(),
            ..Grid::default()
        }
    }
}
