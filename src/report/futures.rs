//! The true stock under each procedure, shown as fan charts and Kobe plots.

use super::axis::Axis;
use super::block::Block;
use super::by_model::ByModel;
use super::chart::Chart;
use super::figure::Figure;
use super::labels::with_unit;
use super::palette::{GREY, INK, KOBE, Palette};
use super::selection::Selection;
use crate::error::Result;
use crate::metrics::{POOLED, QUADRANTS};
use crate::results::Results;
use crate::results::tables::{Fan, Quadrant, Trajectory};
use crate::units::counted;

/// The number of individual replicates that are drawn over each fan chart.
const EXAMPLES: usize = 3;
/// The number of historical years that each fan chart shows before the projection.
const HISTORY_YEARS: i32 = 20;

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
        let figure = |(variable, title, label, read): (&str, &str, String, Accessor)| {
            let rows: Vec<&Fan> = rows.iter().copied().filter(|row| row.variable == variable).collect();
            let highest_median = rows.iter().map(|row| row.median).fold(1.0, f64::max);
            let is_ratio = variable != "catch";
            let y = Axis::from_zero(&label, rows.iter().map(|row| row.q95).chain(is_ratio.then_some(1.0)))
                .up_to(if is_ratio { (2.0 * highest_median).min(4.0) } else { 2.5 * highest_median });
            let panel = |(name, colour): (&str, &str)| {
                let mut chart = Chart::new(name, Axis::years(rows.iter().map(|row| row.year)), y.clone());
                let (past, future): (Vec<&Fan>, Vec<&Fan>) = rows
                    .iter()
                    .filter(|row| row.procedure.is_empty() || row.procedure == name)
                    .partition(|row| row.year < start);
                draw_fan(&mut chart, &[&past[..], &future[..future.len().min(1)]].concat(), GREY);
                draw_fan(&mut chart, &future, colour);
                for replicate in 1..=EXAMPLES {
                    chart.line(
                        examples
                            .iter()
                            .filter(|row| row.replicate == replicate && row.procedure == name)
                            .map(|row| [row.year.into(), read(row)]),
                        INK,
                        0.5,
                    );
                }
                if is_ratio {
                    chart.reference_line(1.0);
                }
                chart
            };
            let examples_note = if examples.is_empty() {
                String::new()
            } else {
                format!(
                    " Thin black lines are individual replicates of {source}, the same ones in each panel."
                )
            };
            let (meaning, threshold) = match variable {
                "b_ratio" => {
                    ("the true biomass relative to B_MSY", " Below the dashed line, the stock is overfished.")
                }
                "f_ratio" => (
                    "the true fishing rate relative to F_MSY",
                    " Above the dashed line, overfishing is occurring.",
                ),
                _ => ("the yearly catch", ""),
            };
            let replicates = counted(rows.first().map_or(0, |row| row.replicates));
            let caption = format!(
                "Each panel shows {meaning} under one procedure. The thick line is the median of \
                 {replicates} simulated futures (replicates). The dark band holds the middle 50% of them \
                 and the light band the middle 90%. Historical years are grey.{examples_note}{threshold}"
            );
            Figure::new(title, caption, Palette::Procedures.named(procedures).into_iter().map(panel)).into()
        };
        let figures: [(&str, &str, String, Accessor); 3] = [
            ("b_ratio", "Biomass", "B / B_MSY".into(), |row| row.b_ratio),
            ("f_ratio", "Fishing pressure", "F / F_MSY".into(), |row| row.f_ratio),
            ("catch", "Catch", with_unit(self.results, "Catch"), |row| row.catch),
        ];
        figures.map(figure).into()
    }

    pub fn kobe(&self, model: &str, procedures: &[&str]) -> Vec<Block> {
        let rows: Vec<&Fan> = self.fans.of(model).iter().filter(|row| !row.procedure.is_empty()).collect();
        let axis = |variable: &str, label| {
            Axis::from_zero(
                label,
                rows.iter().filter(|row| row.variable == variable).map(|row| row.q95).chain([1.9]),
            )
            .up_to(4.0)
        };
        let (x, y) = (axis("b_ratio", "B / B_MSY"), axis("f_ratio", "F / F_MSY"));
        let phase = |name: &&str| {
            let of = |variable: &'static str| {
                rows.iter().filter(move |row| row.procedure == *name && row.variable == variable)
            };
            let mut chart = kobe_chart(name, x.clone(), y.clone());
            let path: Vec<_> = of("b_ratio").zip(of("f_ratio")).collect();
            chart.line(path.iter().map(|(b, f)| [b.median, f.median]), INK, 1.2);
            if let (Some((first_b, first_f)), Some((b, f))) = (path.first(), path.last()) {
                chart.line([[b.q05, f.median], [b.q95, f.median]], INK, 0.7);
                chart.line([[b.median, f.q05], [b.median, f.q95]], INK, 0.7);
                chart.marker([first_b.median, first_f.median], GREY, &first_b.year.to_string());
                chart.marker([b.median, f.median], INK, &b.year.to_string());
            }
            chart
        };
        let caption = "Each panel traces the median stock status under one procedure, from the first \
                       projected year (grey point) to the last (black point). The cross spans the middle \
                       90% of replicates in the last year. The stock is overfished to the left of B / B_MSY \
                       = 1, and overfishing occurs above F / F_MSY = 1. In the green quadrant neither is \
                       the case, and in the red quadrant both are.";
        let shares = Figure::new(
            "The chance of each quadrant",
            "Each panel shows the chance that the stock is in each Kobe quadrant under one procedure, year \
             by year. The height of a colour is the share of replicates in that quadrant, so more green is \
             better. Overfished means that biomass is below B_MSY, and overfishing means that F is above \
             F_MSY.",
            procedures.iter().map(|name| self.shares_panel(model, name)),
        );
        let meanings = [
            "neither overfished nor overfishing",
            "overfishing only",
            "overfished only",
            "overfished and overfishing",
        ];
        vec![
            Figure::new("Kobe plots", caption, procedures.iter().map(phase)).into(),
            shares.with_legend(meanings.into_iter().zip(KOBE)).into(),
        ]
    }

    fn shares_panel(&self, model: &str, procedure: &str) -> Chart {
        let rows: Vec<&Quadrant> =
            self.quadrants.of(model).iter().filter(|row| row.procedure == procedure).collect();
        let mut chart = Chart::new(
            procedure,
            Axis::years(rows.iter().map(|row| row.year)),
            Axis::exact("Share of replicates", 0.0, 1.0),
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

fn draw_fan(chart: &mut Chart, rows: &[&Fan], colour: &str) {
    chart.band(&rows.iter().map(|row| [row.year.into(), row.q05, row.q95]).collect::<Vec<_>>(), colour, 0.2);
    chart.band(&rows.iter().map(|row| [row.year.into(), row.q25, row.q75]).collect::<Vec<_>>(), colour, 0.3);
    chart.line(rows.iter().map(|row| [row.year.into(), row.median]), colour, 2.0);
}

pub fn kobe_chart(title: &str, x: Axis, y: Axis) -> Chart {
    let corners = [[x.high, 0.0], [x.high, y.high], [0.0, 0.0], [0.0, y.high]];
    let mut chart = Chart::new(title, x, y);
    for (corner, colour) in corners.into_iter().zip(KOBE) {
        chart.area([1.0, 1.0], corner, colour, 0.45);
    }
    chart
}
