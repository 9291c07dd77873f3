//! The mean catch of each fleet under each procedure.

use super::axis::Axis;
use super::block::Block;
use super::chart::Chart;
use super::comparison::Comparison;
use super::figure::Figure;
use super::labels::with_unit;
use super::palette::Palette;
use crate::metrics::FLEET_CATCH;
use crate::results::Results;

/// The most fleets that get a panel.
const FLEETS_DRAWN: usize = 24;

pub fn blocks(results: &Results, comparison: &Comparison, model: &str, procedures: &[&str]) -> Vec<Block> {
    let procedures = Palette::Procedures.named(procedures);
    let panel = |metric: &str| {
        let catches: Vec<f64> = procedures
            .iter()
            .map(|(procedure, _)| comparison.find(model, procedure, metric)?.value)
            .collect::<Option<_>>()?;
        let x = Axis::named("Procedure", vec![String::new(); procedures.len()]);
        let mut chart = Chart::new(
            metric.strip_prefix(FLEET_CATCH)?,
            x,
            Axis::from_zero(&with_unit(results, "Mean catch"), catches.clone()),
        );
        for (position, (catch, (_, colour))) in catches.into_iter().zip(&procedures).enumerate() {
            chart.area([position as f64 + 0.15, 0.0], [position as f64 + 0.85, catch], colour, 1.0);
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
    vec![Figure::new("Catch by fleet", caption, panels).with_legend(procedures.clone()).into()]
}
