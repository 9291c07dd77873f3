//! The heat maps of a tuning over several parameters.

use super::axis::Axis;
use super::chart::Chart;
use super::figure::{Figure, Symbol};
use super::labels::distinct;
use super::palette::{INK, colour, heat};
use super::quantities::{metric_label_by_name, setting_label};
use crate::results::Results;
use crate::results::tables::{Candidate, GridTrial, Metric, Tuned};
use crate::units::rounded;

const CAPTION: &str = "Each cell is a combination that was tried, with the same random numbers. A darker blue is a higher value \
    of the metric, whose range is in the panel's title. A black dot marks a combination that meets every target, which for a \
    limit on risk is the precautionary region. The large point is the combination that was chosen. Any further parameters are \
    at their chosen values.";

/// Returns the axis of a parameter, and half the width of its cells.
fn axis(label: &str, mut values: Vec<f64>) -> (Axis, f64) {
    values.sort_by(f64::total_cmp);
    let half = 0.5
        * values
            .windows(2)
            .map(|pair| pair[1] - pair[0])
            .filter(|&gap| gap > 0.0)
            .reduce(f64::min)
            .unwrap_or(1.0);

    (Axis::exact(label, values[0] - half, values[values.len() - 1] + half), half)
}

/// Returns a panel for each metric over the first two parameters, or `None` if the tuning had no grid.
pub fn figure(
    results: &Results,
    procedures: &[Candidate],
    metrics: &[Metric],
    tuned: &[Tuned],
    rows: &[GridTrial],
) -> Option<Figure> {
    let chosen: Vec<(&String, f64)> = distinct(tuned.iter().map(|row| (&row.key, row.setting)));
    let is_shown = |trial: &&[GridTrial]| {
        let is_free = |row: &GridTrial| chosen.iter().take(2).any(|(key, _)| **key == row.key);
        trial[0].tuning == tuned[0].tuning
            && trial.iter().all(|row| is_free(row) || chosen.contains(&(&row.key, row.setting)))
    };
    let trials: Vec<&[GridTrial]> =
        rows.chunk_by(|a, b| (&a.tuning, a.trial) == (&b.tuning, b.trial)).filter(is_shown).collect();
    trials.first()?;
    let setting = |trial: &[GridTrial], number: usize| {
        chosen
            .get(number)
            .and_then(|(key, _)| trial.iter().find(|row| row.key == **key))
            .map_or(0.0, |row| row.setting)
    };
    let [(x, half_x), (y, half_y)] = [0, 1].map(|number| {
        let values = trials.iter().map(|trial| setting(trial, number)).collect();
        chosen.get(number).map_or((Axis::without_ticks("", -0.5, 0.5), 0.5), |(key, _)| {
            axis(&setting_label(results, procedures, key), values)
        })
    });
    let panel = |metric: &Tuned| {
        let value = |trial: &[GridTrial]| trial.iter().find(|row| row.metric == metric.metric)?.value;
        let values = || trials.iter().filter_map(|trial| value(trial));
        let (low, high) =
            (values().reduce(f64::min).unwrap_or(0.0), values().reduce(f64::max).unwrap_or(0.0));
        let mut chart = Chart::new(
            &format!("{}: from {} to {}", metric.metric, rounded(low, 3), rounded(high, 3)),
            x.clone(),
            y.clone(),
        );
        let place = |trial: &[GridTrial]| [setting(trial, 0), setting(trial, 1)];
        for (trial, value) in trials.iter().filter_map(|trial| Some((trial, value(trial)?))) {
            let ([x, y], intensity) = (place(trial), (value - low) / (high - low).max(f64::MIN_POSITIVE));
            chart.area([x - half_x, y - half_y], [x + half_x, y + half_y], &heat(0.1 + 0.9 * intensity), 1.0);
        }
        chart.dots(
            trials.iter().filter(|trial| trial[0].meets_targets).map(|trial| place(trial)),
            INK,
            3.0,
            1.0,
        );
        chart.marker(
            [chosen[0].1, chosen.get(1).map_or(0.0, |&(_, setting)| setting)],
            colour(1),
            "the combination chosen",
        );
        chart
    };
    let define =
        |row: &Tuned| format!(" {}: {}.", row.metric, metric_label_by_name(results, metrics, &row.metric));
    let definitions: String = Tuned::by_metric(tuned).map(define).collect();
    let figure = Figure::new(
        format!("{}: the combinations", tuned[0].tuning),
        format!("{CAPTION}{definitions}"),
        Tuned::by_metric(tuned).map(panel),
    );
    Some(figure.with_legend(Symbol::Point, [("meets the targets", INK), ("chosen", colour(1))]))
}
