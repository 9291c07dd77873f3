//! The performance of each procedure by the levels of each factor of a grid.

use super::axis::Axis;
use super::block::Block;
use super::chart::Chart;
use super::figure::{Figure, Symbol};
use super::grid::{Cell, Column, Grid, Row};
use super::labels::distinct;
use super::palette::{Palette, Style};
use super::quantities::metric_label_by_name;
use crate::error::Result;
use crate::results::Results;
use crate::results::tables::{FactorPerformance, Metric};

const METRICS: [&str; 3] = ["p_green", "p_limit_ever", "mean_catch"];
/// The most levels of one factor that are shown.
const LEVELS_SHOWN: usize = 10;

struct ByLevel<'a> {
    factor: &'a str,
    levels: Vec<&'a str>,
    rows: Vec<&'a FactorPerformance>,
    procedures: Vec<(&'a str, Style)>,
}

pub fn blocks(results: &Results, procedures: &[&str]) -> Result<Vec<Block>> {
    let rows = results.rows_where(|row: &FactorPerformance| {
        METRICS.contains(&row.metric.as_str()) && procedures.contains(&row.procedure.as_str())
    })?;
    let metrics: Vec<Metric> = results.rows()?;
    let of_factor = |factor| {
        let rows: Vec<&FactorPerformance> = rows.iter().filter(|row| row.factor == factor).collect();
        let levels =
            distinct(rows.iter().map(|row| row.level.as_str())).into_iter().take(LEVELS_SHOWN).collect();
        let by_level = ByLevel { factor, levels, rows, procedures: Palette::Procedures.named(procedures) };
        [by_level.figure(results, &metrics).into(), by_level.grid().into()]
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

    fn figure(&self, results: &Results, metrics: &[Metric]) -> Figure {
        let titles =
            ["Stock status (higher is better)", "Risk (lower is better)", "Catch (higher is better)"];
        let panel = |(metric, title): (&str, &str)| {
            let label = metric_label_by_name(results, metrics, metric);
            let values = self.rows.iter().filter(|row| row.metric == metric).map(|row| row.value);
            let y = if metric == "mean_catch" {
                Axis::from_zero(&label, values)
            } else {
                Axis::exact(&label, -0.04, 1.04).in_percent(true)
            };
            let mut chart = Chart::new(
                title,
                Axis::named(
                    &format!("Level of the factor {}", self.factor),
                    self.levels.iter().map(|&level| level.into()).collect(),
                ),
                y,
            );
            for &(procedure, style) in &self.procedures {
                let point = |(position, level): (usize, &&str)| {
                    Some([position as f64 + 0.5, self.find(level, procedure, metric)?.value])
                };
                let points: Vec<[f64; 2]> = self.levels.iter().enumerate().filter_map(point).collect();
                chart.line(points.clone(), style, 1.4);
                points.into_iter().for_each(|point| chart.marker(point, style, procedure));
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
            METRICS.into_iter().zip(titles).map(panel),
        )
        .with_legend(Symbol::LineWithPoints, self.procedures.clone())
    }

    fn grid(&self) -> Grid {
        let columns =
            || METRICS.into_iter().flat_map(|metric| self.levels.iter().map(move |&level| (metric, level)));
        let row = |&(procedure, style): &(&str, Style)| {
            let cell = |(metric, level)| {
                let found = self.find(level, procedure, metric);
                Cell::measured(
                    found.map(|row| row.value),
                    found.and_then(|row| row.mc_se),
                    metric != "mean_catch",
                )
            };
            Row { colour: Some(style.colour), ..Row::new(procedure, columns().map(cell)) }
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
