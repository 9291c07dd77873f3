//! The trade-off plots: each procedure's mean catch against its risk, its stock status and its other objectives.

use super::axis::{Axis, Xy};
use super::block::Block;
use super::chart::Chart;
use super::comparison::Comparison;
use super::figure::{Figure, Symbol};
use super::labels::distinct;
use super::palette::{PALE_GREY, Palette, Style};
use super::quantities::metric_label;
use super::text::width;
use crate::error::Result;
use crate::metrics::{Better, TAC_VARIABILITY};
use crate::results::Results;
use crate::results::tables::{Metric, Objective};
use crate::units::limits;

const PANEL_SIZE: Xy = [510.0, 380.0];
const MAX_PANELS: usize = 6;
/// Points are numbered instead of named if there are more of them, or if a name is wider than this in pixels.
const MAX_NAMED: usize = 14;
const MAX_NAME_WIDTH: f64 = 150.0;

const CAPTION: &str = "The Kobe green quadrant means that the stock is neither overfished nor subject to overfishing. \
    The bars extend two Monte Carlo standard errors on each side of a point, and more replicates would shorten them. \
    Only the objectives that are judged on the operating model in the heading are shaded, and the overview gives the \
    verdict on all of them.";

pub struct TradeOffs<'a> {
    results: &'a Results,
    comparison: &'a Comparison<'a>,
    procedures: Vec<(&'a str, Style)>,
    /// The rows of the first procedure, which give each objective's limits on each operating model.
    objectives: Vec<Objective>,
}

/// A procedure's value of one metric, and the lower and upper ends of its error bar.
type Estimate = [f64; 3];

impl<'a> TradeOffs<'a> {
    pub fn read(
        results: &'a Results,
        comparison: &'a Comparison<'a>,
        procedures: &[&'a str],
    ) -> Result<Self> {
        let objectives =
            results.rows_where(|row: &Objective| procedures.first() == Some(&row.procedure.as_str()))?;
        Ok(Self { results, comparison, procedures: Palette::Procedures.named(procedures), objectives })
    }

    pub fn blocks(&self, model: &str) -> Vec<Block> {
        let Some(catch) = self.comparison.metric("mean_catch") else { return Vec::new() };
        let mut metrics = self.vertical_metrics(model);
        let omitted: Vec<&str> =
            metrics.drain(metrics.len().min(MAX_PANELS)..).map(|metric| metric.metric.as_str()).collect();
        let caption = match &omitted[..] {
            [] => CAPTION.to_owned(),
            names => format!("{CAPTION} There is no room for a panel of {}.", names.join(", ")),
        };
        let panels = |labels: &[String]| -> (Vec<Chart>, Vec<bool>) {
            metrics.iter().map(|metric| self.panel(model, [catch, metric], labels)).unzip()
        };
        let names: Vec<String> = self.procedures.iter().map(|&(name, _)| name.to_owned()).collect();
        let are_short =
            names.len() <= MAX_NAMED && names.iter().all(|name| width(name, 11.0) <= MAX_NAME_WIDTH);
        let (panels, legend) = match are_short.then(|| panels(&names)) {
            Some((panels, are_labelled)) if !are_labelled.contains(&false) => (panels, names),
            _ => {
                let numbers: Vec<String> = (1..=names.len()).map(|number| number.to_string()).collect();
                let legend = numbers.iter().zip(&names).map(|(number, name)| format!("{number}: {name}"));
                (panels(&numbers).0, legend.collect())
            }
        };
        let has_limits =
            metrics.iter().chain([&catch]).any(|metric| self.judged(model, metric).next().is_some());
        let guide = format!(
            "Each point is a management procedure: further right means more catch, and each panel says whether \
             higher or lower is better{}.",
            if has_limits { "; a point in a grey area misses an objective" } else { "" }
        );
        let figure = Figure::new("What more catch costs", caption, panels)
            .with_guide(guide)
            .with_legend(
                Symbol::Point,
                legend.iter().map(String::as_str).zip(self.procedures.iter().map(|entry| entry.1)),
            )
            .with_legend(Symbol::Area, has_limits.then_some(("misses an objective", PALE_GREY)));
        vec![figure.into()]
    }

    /// Returns the metrics of the objectives, followed by the standard metrics of risk, status and variability.
    fn vertical_metrics(&self, model: &str) -> Vec<&Metric> {
        let variability = if self.comparison.has_tac_variability() { TAC_VARIABILITY } else { "tac_change" };
        let required = || self.objectives.iter().map(|row| row.metric.as_str());
        // An objective on the green quadrant would make the standard panel of status nearly a duplicate.
        let has_status = required()
            .filter_map(|name| self.comparison.metric(name))
            .any(|metric| metric.caption.contains("green quadrant"));
        let standard = ["p_limit_ever", "p_green", variability]
            .into_iter()
            .filter(|&name| name != "p_green" || !has_status);
        let names = required().chain(standard);
        distinct(names.filter(|&name| name != "mean_catch"))
            .into_iter()
            .filter_map(|name| self.comparison.metric(name))
            .filter(|metric| {
                self.procedures.iter().any(|(name, _)| self.estimate(model, name, metric).is_some())
            })
            .collect()
    }

    /// Returns the objectives that are judged by this metric on this operating model.
    fn judged(&self, model: &str, metric: &Metric) -> impl Iterator<Item = &Objective> {
        self.objectives.iter().filter(move |row| row.operating_model == model && row.metric == metric.metric)
    }

    fn estimate(&self, model: &str, procedure: &str, metric: &Metric) -> Option<Estimate> {
        let row = self.comparison.find(model, procedure, &metric.metric)?;
        let (value, margin) = (row.value?, 2.0 * row.mc_se.unwrap_or(0.0));
        let bar = [value, value - margin, value + margin];
        Some(if metric.is_a_share { bar.map(|share| share.clamp(0.0, 1.0)) } else { bar })
    }

    /// Returns an axis that covers the error bars and the objectives' limits, with a margin for labels.
    fn axis(&self, model: &str, metric: &Metric, estimates: impl Iterator<Item = Estimate>) -> Axis {
        let limits = self.judged(model, metric).flat_map(|row| [row.at_least, row.at_most]).flatten();
        let mut values: Vec<f64> = estimates.flatten().chain(limits).collect();
        let is_percentage = metric.is_a_share || is_tac_variability(metric);
        if is_percentage {
            // The axis spans at least five percentage points, so that a negligible difference looks small.
            let low = values.iter().copied().fold(0.95, f64::min);
            values.extend([low, low + 0.05]);
        }
        Axis::with_margin(&metric_label(self.results, metric), values, 0.13).in_percent(is_percentage)
    }

    /// Returns the panel of two metrics, and whether there was room to label every point.
    fn panel(&self, model: &str, metrics: [&Metric; 2], labels: &[String]) -> (Chart, bool) {
        let point = |(&(name, style), label)| {
            let [x, y] = metrics.map(|metric| self.estimate(model, name, metric));
            Some(([x?, y?], name, style, label))
        };
        let points: Vec<([Estimate; 2], &str, Style, &String)> =
            self.procedures.iter().zip(labels).filter_map(point).collect();
        let [x, y] = [0, 1].map(|i| self.axis(model, metrics[i], points.iter().map(|point| point.0[i])));
        let (low, high) = ([x.low, y.low], [x.high, y.high]);
        let mut chart = Chart::new(&self.title(metrics[1]), x, y)
            .with_size(PANEL_SIZE)
            .with_note(self.direction(metrics[1]));
        let mut lines = Vec::new();
        for (axis, row) in
            (0..2).flat_map(|axis| self.judged(model, metrics[axis]).map(move |row| (axis, row)))
        {
            for (limit, edge, text) in [
                (row.at_least, low, limit_text(row, metrics[axis], [row.at_least, None])),
                (row.at_most, high, limit_text(row, metrics[axis], [None, row.at_most])),
            ] {
                let Some(limit) = limit else { continue };
                let (mut line, mut corner) = ([low, high], low);
                (line[0][axis], line[1][axis], corner[axis]) = (limit, limit, edge[axis]);
                chart.area(corner, line[1], PALE_GREY, 1.0);
                lines.push((line, text));
            }
        }
        lines.iter().for_each(|&([from, to], _)| chart.dashed_line(from, to));
        for &([[x, left, right], [y, bottom, top]], _, style, _) in &points {
            chart.segments(&[[[left, y], [right, y]], [[x, bottom], [x, top]]], style.colour, 0.7);
        }
        points.iter().for_each(|&([x, y], name, style, _)| chart.marker([x[0], y[0]], style, name));
        let labelled: Vec<(Xy, &str)> =
            points.iter().map(|&([x, y], .., label)| ([x[0], y[0]], label.as_str())).collect();
        let is_labelled = chart.label(&lines, &labelled);
        (chart, is_labelled)
    }

    fn title(&self, metric: &Metric) -> String {
        match (metric.metric.as_str(), self.objectives.iter().find(|row| row.metric == metric.metric)) {
            ("p_limit_ever", _) => "Catch against the risk of a depleted stock".into(),
            ("p_green", _) => "Catch against time in the Kobe green quadrant".into(),
            _ if is_tac_variability(metric) => "Catch against the size of changes in the TAC".into(),
            (name, row) => {
                format!("Catch against the objective “{}”", row.map_or(name, |row| &row.objective))
            }
        }
    }

    /// Returns the note that says which direction is better. An objective decides it if the metric does not.
    fn direction(&self, metric: &Metric) -> &'static str {
        let objective = self.objectives.iter().find(|row| row.metric == metric.metric);
        match (metric.better, objective.map(|row| (row.at_least, row.at_most))) {
            (Some(Better::Higher), _) | (None, Some((Some(_), None))) => {
                "↗ Higher and further right is better"
            }
            (Some(Better::Lower), _) | (None, Some((None, Some(_)))) => "↘ Lower and further right is better",
            _ => "→ Further right is better",
        }
    }
}

fn is_tac_variability(metric: &Metric) -> bool {
    !metric.declared && [TAC_VARIABILITY, "tac_change"].contains(&metric.metric.as_str())
}

/// Returns the label of one of an objective's limits, such as "safety: at most 15%".
fn limit_text(objective: &Objective, metric: &Metric, [at_least, at_most]: [Option<f64>; 2]) -> String {
    let (scale, sign) =
        if metric.is_a_share || is_tac_variability(metric) { (100.0, "%") } else { (1.0, "") };
    let limit = limits(at_least.map(|limit| scale * limit), at_most.map(|limit| scale * limit), 6);
    format!("{}: {limit}{sign}", objective.objective)
}
