//! The true stock under each procedure, shown as fan charts and Kobe plots.

use super::axis::Axis;
use super::block::Block;
use super::by_model::ByModel;
use super::chart::Chart;
use super::figure::{Figure, Symbol};
use super::palette::{GREY, INK, KOBE, PALE_GREY, Palette, Style};
use super::quantities::{B_RATIO, F_RATIO, label};
use super::selection::Selection;
use crate::error::Result;
use crate::metrics::{POOLED, QUADRANTS};
use crate::results::Results;
use crate::results::tables::{Fan, Quadrant, Trajectory};
use crate::units::plural;

/// The number of individual replicates that are drawn over each fan chart.
const EXAMPLES: usize = 3;
/// The number of historical years that each fan chart shows before the projection.
const HISTORY_YEARS: i32 = 20;

/// The biomass, relative to B_MSY, below which the standard metrics of risk count a stock as depleted.
const LIMIT: f64 = 0.4;
/// The meaning of each Kobe quadrant, in the order of their colours.
pub const QUADRANT_MEANINGS: [&str; 4] = [
    "neither overfished nor overfishing",
    "overfishing only",
    "overfished only",
    "overfished and overfishing",
];

type Accessor = fn(&Trajectory) -> f64;

pub struct Futures<'a> {
    results: &'a Results,
    fans: ByModel<Fan>,
    quadrants: ByModel<Quadrant>,
    examples: ByModel<Trajectory>,
    first_reference: &'a str,
}

impl<'a> Futures<'a> {
    pub fn read(results: &'a Results, selection: &Selection) -> Result<Self> {
        // The pool has no replicates, so its figures show examples from the first operating model of the
        // reference set.
        let first_reference = results.manifest.reference_set().next().unwrap_or_default();
        let mut examples = results.rows_while(|row: &Trajectory| row.replicate <= EXAMPLES)?;
        examples.retain(|row| {
            row.operating_model == first_reference || selection.has(&row.operating_model, &row.procedure)
        });
        let fans = results.rows_where(|row: &Fan| selection.has(&row.operating_model, &row.procedure))?;
        let quadrants =
            results.rows_where(|row: &Quadrant| selection.has(&row.operating_model, &row.procedure))?;
        Ok(Self {
            results,
            fans: ByModel::new(fans, |row| &row.operating_model),
            quadrants: ByModel::new(quadrants, |row| &row.operating_model),
            examples: ByModel::new(examples, |row| &row.operating_model),
            first_reference,
        })
    }

    pub fn fans(&self, model: &str, procedures: &[&str]) -> Vec<Block> {
        let Some(start) = self.quadrants.of(model).first().map(|row| row.year) else { return Vec::new() };
        let rows: Vec<&Fan> =
            self.fans.of(model).iter().filter(|row| row.year >= start - HISTORY_YEARS).collect();
        let source = if model == POOLED { self.first_reference } else { model };
        let examples = self.examples.of(source);
        let figure = |(variable, title, guide, read): (&str, &str, &str, Accessor)| {
            let rows: Vec<&Fan> = rows.iter().copied().filter(|row| row.variable == variable).collect();
            let values = rows.iter().map(|row| row.q95).chain((variable != "catch").then_some(1.0));
            let y = Axis::from_zero(&label(self.results, variable), values).up_to(ceiling(&rows, variable));
            let panel = |(name, style): (&str, Style)| {
                let mut chart = Chart::new(name, Axis::years(rows.iter().map(|row| row.year)), y.clone());
                let (past, future): (Vec<&Fan>, Vec<&Fan>) = rows
                    .iter()
                    .filter(|row| row.procedure.is_empty() || row.procedure == name)
                    .partition(|row| row.year < start);
                draw_fan(&mut chart, &[&past[..], &future[..future.len().min(1)]].concat(), GREY);
                draw_fan(&mut chart, &future, style.colour);
                for replicate in 1..=EXAMPLES {
                    chart.line(
                        examples
                            .iter()
                            .filter(|row| row.replicate == replicate && row.procedure == name)
                            .map(|row| [row.year.into(), read(row)]),
                        example_style(replicate),
                        0.8,
                    );
                }
                match variable {
                    "b_ratio" => {
                        chart.labelled_reference_line(1.0, "B_MSY");
                        chart.labelled_reference_line(LIMIT, &format!("{LIMIT} B_MSY"));
                    }
                    "f_ratio" => chart.labelled_reference_line(1.0, "F_MSY"),
                    _ => {}
                }
                chart
            };
            let replicates = plural(rows.first().map_or(0, |row| row.replicates), "simulated future");
            let pooled = if model == POOLED { " of each pooled operating model" } else { "" };
            let examples_note = if examples.is_empty() {
                "Single replicates are not shown, because the result does not store them.".into()
            } else {
                format!(
                    "The median is smoother than any one future. The thin black lines are single replicates of {source}, and \
 each has the same random events in every panel, so it differs between panels only because of the procedure."
                )
            };
            let caption = format!(
                "The median and the bands summarise {replicates} (replicates){pooled}. Historical years are grey, and extreme \
 values may lie above the chart. {examples_note}"
            );
            let shown =
                (1..=EXAMPLES).filter(|&replicate| examples.iter().any(|row| row.replicate == replicate));
            let names: Vec<String> = shown.map(|replicate| format!("replicate {replicate}")).collect();
            Figure::new(title, caption, Palette::Procedures.named(procedures).into_iter().map(panel))
                .with_guide(guide.into())
                .with_legend(Symbol::Line, [("median", GREY)])
                .with_legend(Symbol::Area, [("middle 50% of futures", "#b4b4b4"), ("middle 90%", PALE_GREY)])
                .with_legend(Symbol::ThinLine, names.iter().map(String::as_str).zip((1..).map(example_style)))
                .into()
        };
        let figures: [(&str, &str, &str, Accessor); 3] = [
            (
                "b_ratio",
                "Biomass",
                "Each panel shows the stock under one procedure: it is overfished below the upper dashed line, and depleted below the lower one.",
                |row| row.b_ratio,
            ),
            (
                "f_ratio",
                "Fishing pressure",
                "Each panel shows how hard the stock is fished under one procedure: above the dashed line, overfishing is occurring.",
                |row| row.f_ratio,
            ),
            (
                "catch",
                "Catch",
                "Each panel shows the yearly catch under one procedure: higher means more catch, and a narrower band means a more predictable catch.",
                |row| row.catch,
            ),
        ];
        figures.map(figure).into()
    }

    pub fn kobe(&self, model: &str, procedures: &[&str]) -> Vec<Block> {
        let rows: Vec<&Fan> = self.fans.of(model).iter().filter(|row| !row.procedure.is_empty()).collect();
        let [x, y] = [("b_ratio", B_RATIO), ("f_ratio", F_RATIO)].map(|(variable, label)| {
            let rows: Vec<&Fan> = rows.iter().copied().filter(|row| row.variable == variable).collect();
            Axis::from_zero(label, rows.iter().map(|row| row.q95).chain([1.9]))
                .up_to(ceiling(&rows, variable))
        });
        let phase = |name: &&str| {
            let of = |variable: &'static str| {
                rows.iter().filter(move |row| row.procedure == *name && row.variable == variable)
            };
            let mut chart = kobe_chart(name, x.clone(), y.clone());
            let path: Vec<_> = of("b_ratio").zip(of("f_ratio")).collect();
            let medians = || path.iter().map(|(b, f)| [b.median, f.median]);
            chart.line(medians(), "#fff", 2.9);
            chart.line(medians(), INK, 1.4);
            if let (Some((first_b, first_f)), Some((b, f))) = (path.first(), path.last()) {
                chart.outlined_segments(
                    &[[[b.q05, f.median], [b.q95, f.median]], [[b.median, f.q05], [b.median, f.q95]]],
                    0.8,
                );
                chart.marker([first_b.median, first_f.median.min(y.high)], GREY, &first_b.year.to_string());
                chart.marker([b.median, f.median.min(y.high)], INK, &b.year.to_string());
            }
            chart
        };
        let caption = "Each panel traces the median stock status under one procedure, from the first projected year to the \
 last. The cross spans the middle 90% of replicates in the last year. A point on the top edge lies above the chart.";
        let plots = Figure::new("Kobe plots", caption, procedures.iter().map(phase))
            .with_legend(Symbol::Area, QUADRANT_MEANINGS.into_iter().zip(KOBE))
            .with_legend(Symbol::Point, [("first year", GREY), ("last year", INK)]);
        let shares = Figure::new(
            "The chance of each quadrant",
            "Each panel shows the chance that the stock is in each Kobe quadrant under one procedure, year \
             by year. The height of a colour is the share of replicates in that quadrant, so more green is \
             better. Overfished means that biomass is below B_MSY, and overfishing means that F is above \
             F_MSY.",
            procedures.iter().map(|name| self.shares_panel(model, name)),
        );
        vec![plots.into(), shares.with_legend(Symbol::Area, QUADRANT_MEANINGS.into_iter().zip(KOBE)).into()]
    }

    fn shares_panel(&self, model: &str, procedure: &str) -> Chart {
        let rows: Vec<&Quadrant> =
            self.quadrants.of(model).iter().filter(|row| row.procedure == procedure).collect();
        let mut chart = Chart::new(
            procedure,
            Axis::years(rows.iter().map(|row| row.year)),
            Axis::exact("Share of replicates", 0.0, 1.0).in_percent(true),
        );
        // The cumulative shares are drawn from the top down, so each area covers the lower part of the
        // previous one.
        for (i, colour) in KOBE.into_iter().enumerate().rev() {
            let upper_edge: Vec<[f64; 2]> = rows
                .chunks(QUADRANTS.len())
                .map(|year| [year[0].year.into(), year.iter().take(i + 1).map(|row| row.share).sum()])
                .collect();
            if let (Some(&[first, first_share]), Some(&[last, last_share])) =
                (upper_edge.first(), upper_edge.last())
            {
                let edge = [[first - 0.5, first_share]]
                    .into_iter()
                    .chain(upper_edge.iter().copied())
                    .chain([[last + 0.5, last_share]]);
                chart.area_under(edge, colour);
            }
        }
        chart
    }
}

/// Returns the highest value that an axis shows, so that a few extreme replicates do not flatten the others. Only a
/// median of F can lie above it, as happens when a stock collapses.
fn ceiling(rows: &[&Fan], variable: &str) -> f64 {
    let highest_median = rows.iter().map(|row| row.median).fold(0.0, f64::max);
    match variable {
        "b_ratio" => (2.0 * highest_median).clamp(2.0, 4.0).max(1.1 * highest_median),
        "f_ratio" => (2.0 * highest_median).clamp(2.0, 4.0),
        _ if highest_median > 0.0 => 2.5 * highest_median,
        _ => f64::MAX,
    }
}

fn example_style(replicate: usize) -> Style {
    Style { colour: INK, variant: replicate - 1 }
}

fn draw_fan(chart: &mut Chart, rows: &[&Fan], colour: &'static str) {
    chart.band(&rows.iter().map(|row| [row.year.into(), row.q05, row.q95]).collect::<Vec<_>>(), colour, 0.2);
    chart.band(&rows.iter().map(|row| [row.year.into(), row.q25, row.q75]).collect::<Vec<_>>(), colour, 0.3);
    chart.line(rows.iter().map(|row| [row.year.into(), row.median]), colour, 2.0);
}

pub fn kobe_chart(title: &str, x: Axis, y: Axis) -> Chart {
    let corners = [[x.high, 0.0], [x.high, y.high], [0.0, 0.0], [0.0, y.high]];
    let mut chart = Chart::new(title, x, y);
    for (corner, colour) in corners.into_iter().zip(KOBE) {
        chart.area([1.0, 1.0], corner, colour, 1.0);
    }
    chart
}
