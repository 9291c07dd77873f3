//! The mean catch of each fleet under each procedure.

use super::axis::Axis;
use super::block::Block;
use super::chart::{Chart, SIZE};
use super::comparison::Comparison;
use super::figure::Figure;
use super::palette::Palette;
use super::quantities::in_catch_unit;
use crate::metrics::FLEET_CATCH;
use crate::results::Results;

/// The most fleets that get a panel.
const FLEETS_DRAWN: usize = 24;
/// The height, in pixels, of a bar and its label.
const ROW_HEIGHT: f64 = 25.0;

pub fn blocks(results: &Results, comparison: &Comparison, model: &str, procedures: &[&str]) -> Vec<Block> {
    let procedures = Palette::Procedures.named(procedures);
    let panel = |metric: &str| {
        let catches: Vec<f64> = procedures
            .iter()
            .map(|(procedure, _)| comparison.find(model, procedure, metric)?.value)
            .collect::<Option<_>>()?;
        let (x, rows) = (
            Axis::from_zero(&in_catch_unit(results, "Mean yearly catch"), catches.clone()),
            catches.len() as f64,
        );
        let left = 0.01 * x.high;
        let mut chart =
            Chart::new(metric.strip_prefix(FLEET_CATCH)?, x, Axis::without_ticks("Procedure", 0.0, rows))
                .with_size([SIZE[0], SIZE[1].max(82.0 + ROW_HEIGHT * rows)]);
        for ((catch, (name, style)), row) in catches.into_iter().zip(&procedures).zip(0..) {
            let top = rows - f64::from(row);
            chart.area([0.0, top - 0.92], [catch, top - 0.56], style.colour, 1.0);
            chart.text([left, top - 0.44], name);
        }
        Some(chart)
    };
    let panels = comparison
        .standard_metrics()
        .filter(|metric| metric.starts_with(FLEET_CATCH))
        .filter_map(panel)
        .take(FLEETS_DRAWN);
    let caption = "Each panel is one fleet, and each bar is its mean yearly catch under one procedure. The catch includes the \
                   discards that die. The panels have different scales.";
    vec![Figure::new("Catch by fleet", caption, panels).into()]
}
