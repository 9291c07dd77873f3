//! The estimators' fits to the recorded data.

use super::axis::Axis;
use super::block::Block;
use super::chart::Chart;
use super::figure::{Figure, Symbol};
use super::grid::{Cell, Column, Grid, Row};
use super::labels::{Extent, distinct};
use super::palette::{INK, Palette, Style, colour};
use super::quantities;
use super::stock_summary;
use crate::error::Result;
use crate::estimation::is_leading;
use crate::results::Results;
use crate::results::tables::{CurvePoint, Estimate, Fit, Residual};
use crate::units::Year;

/// The annual quantities that describe stock status. Summary tables show their last year, and figures show
/// all years.
pub const STATUS: [&str; 3] = ["biomass", "b_ratio", "f_ratio"];

/// The annual quantities by which ICES reports a stock with ages. Summary tables also show their last year.
const ICES_STATUS: [&str; 2] = ["spawning_biomass", "f_bar"];

/// The quantities that a brief table leaves out.
const SECONDARY: [&str; 20] = [
    "deterministic_b_msy",
    "deterministic_f_msy",
    "final_biomass",
    "final_f",
    "f_bar_01",
    "f_bar_max",
    "f_bar_spr",
    "f_bar_crash",
    "initial_depletion",
    "index_unfished",
    "index_msy",
    "yield_01",
    "b_01",
    "e_01",
    "index_01",
    "replacement_yield",
    "forecast_index",
    "yield_per_recruit",
    "spawners_per_recruit",
    "catch_correction",
];

pub struct Fits<'a> {
    results: &'a Results,
    fits: Vec<Fit>,
    estimates: Vec<Estimate>,
    residuals: Vec<Residual>,
    curves: Vec<CurvePoint>,
}

/// The label of a row in a summary table: a quantity, with its series and year.
#[derive(Clone, Copy, PartialEq)]
pub struct Label<'a> {
    pub quantity: &'a str,
    pub series: &'a str,
    pub year: Option<Year>,
}

impl Label<'_> {
    pub fn text(&self) -> String {
        let year = self.year.map_or(String::new(), |year| year.to_string());
        [self.quantity, self.series, &year]
            .into_iter()
            .filter(|part| !part.is_empty())
            .collect::<Vec<_>>()
            .join(" ")
    }

    /// Returns the labels that a summary table shows. Time series are left out, except for the last year of
    /// stock status.
    pub fn for_summary(labels: impl Iterator<Item = Self>, extent: Extent) -> Vec<Self> {
        let labels =
            distinct(labels.filter(|label| extent == Extent::Full || !SECONDARY.contains(&label.quantity)));
        let shown = |label: &&Self| {
            let same_quantity = labels
                .iter()
                .filter(|other| (other.quantity, other.series) == (label.quantity, label.series));
            let years = same_quantity.filter_map(|other| other.year);
            is_leading(label.quantity, label.year, years.clone())
                || (ICES_STATUS.contains(&label.quantity) && label.year == years.max())
        };
        labels.iter().filter(shown).copied().collect()
    }
}

fn label(row: &Estimate) -> Label<'_> {
    Label { quantity: &row.quantity, series: &row.series, year: row.year }
}

impl<'a> Fits<'a> {
    pub fn read(results: &'a Results) -> Result<Self> {
        Ok(Self {
            results,
            fits: results.rows()?,
            estimates: results.rows()?,
            residuals: results.rows()?,
            curves: results.rows()?,
        })
    }

    fn estimators(&self) -> Vec<(&str, Style)> {
        Palette::Others.named(&self.fits.iter().map(|fit| fit.estimator.as_str()).collect::<Vec<_>>())
    }

    pub fn grid(&self, extent: Extent) -> Grid {
        let row = |wanted: Label| {
            let value = |fit: &Fit| {
                self.estimates
                    .iter()
                    .find(|row| row.estimator == fit.estimator && label(row) == wanted)
                    .map(|row| row.value)
            };
            Row::new(wanted.text(), self.fits.iter().map(|fit| Cell::number(value(fit))))
        };
        let status = (!self.fits.is_empty())
            .then(|| Row::new("status", self.fits.iter().map(|fit| Cell::text(&fit.status))));
        Grid {
            title: "Estimates from the recorded data".into(),
            caption: "Each column is an assessment model fitted to the recorded data. Biomass is measured \
                      at the start of the year. A lower AIC (Akaike information criterion) indicates a \
                      better model, allowing for its number of parameters. The AIC can be compared between \
                      any fits to the same values of the same series, but the log-likelihood only between \
                      fits of the same kind. Both exclude the priors."
                .into(),
            corner: "quantity".into(),
            columns: self.fits.iter().map(|fit| Column::plain(&fit.estimator)).collect(),
            rows: status
                .into_iter()
                .chain(
                    Label::for_summary(
                        self.estimates
                            .iter()
                            .filter(|row| {
                                row.age.is_none()
                                    && self.fits.iter().any(|fit| fit.estimator == row.estimator)
                            })
                            .map(label),
                        extent,
                    )
                    .into_iter()
                    .map(row),
                )
                .collect(),
        }
    }

    pub fn blocks(&self) -> Vec<Block> {
        let series =
            distinct(self.residuals.iter().filter(|row| row.age.is_none()).map(|row| row.series.as_str()));
        let caption = "Each abundance index has two panels. In the first, black points are the recorded \
                       values and lines are the models' fits. The second shows the standardised residuals, \
                       which are the differences between data and fit, scaled by the expected error and \
                       each point's weight. If a model fits well, about 19 in 20 residuals lie between the \
                       outer dashed lines, with no trend or pattern.";
        let fit = Figure::new(
            "The indices and their residuals",
            caption,
            series.into_iter().flat_map(|series| self.index_panels(series)),
        );
        let history = Figure::new(
            "The estimated history",
            "Each line is one model's estimate of the stock's history. Grey lines mark the levels that \
             give the maximum sustainable yield (MSY). The stock is overfished when B / B_MSY is below 1, \
             and overfishing occurs when F / F_MSY is above 1. An estimate far above the others may run off \
             the top of the chart. In a cohort model or SAM, biomass is the spawning biomass.",
            STATUS.into_iter().chain(["recruits"]).filter_map(|status| self.history_panel(status)),
        );
        let summaries = stock_summary::figures(self.results, &self.estimates).into_iter().map(Block::from);
        let figures = [
            fit.with_legend(Symbol::Point, [("recorded", INK)])
                .with_legend(Symbol::LineWithPoints, self.estimators())
                .into(),
            self.bubbles().into(),
            history.with_legend(Symbol::Line, self.estimators()).into(),
            self.curves().into(),
            self.grid(Extent::Full).into(),
        ];
        summaries.chain(figures).collect()
    }

    fn index_panels(&self, series: &str) -> [Chart; 2] {
        let rows: Vec<&Residual> = self.residuals.iter().filter(|row| row.series == series).collect();
        let years = Axis::years(rows.iter().map(|row| row.year));
        let of_index = |row: &&&Residual| {
            self.fits.iter().any(|fit| fit.estimator == row.estimator && fit.error_in == "index")
        };
        let values = rows.iter().filter(of_index).flat_map(|row| [row.observed, row.expected]);
        let mut fit = Chart::new(
            series,
            years.clone(),
            Axis::from_zero(
                &quantities::label(self.results, if series == "catch" { series } else { "index" }),
                values,
            ),
        );
        let sizes = rows.iter().filter_map(|row| row.standardised).chain([-2.5, 2.5]);
        let mut residuals = Chart::new(
            &format!("Residuals of {series}"),
            years,
            Axis::around("Standardised residual (SDs)", sizes),
        );
        for level in [-2.0, 0.0, 2.0] {
            residuals.reference_line(level);
        }
        for (name, style) in self.estimators() {
            let estimator_rows = || rows.iter().filter(|row| row.estimator == name);
            fit.line(
                estimator_rows().filter(of_index).map(|row| [row.year.into(), row.expected]),
                style,
                1.8,
            );
            residuals.dots(
                estimator_rows().filter_map(|row| Some([row.year.into(), row.standardised?])),
                style,
                4.5,
                0.8,
            );
        }
        fit.dots(
            distinct(rows.iter().filter(of_index).map(|row| [row.year.into(), row.observed])),
            INK,
            4.5,
            1.0,
        );
        [fit, residuals]
    }

    fn curves(&self) -> Figure {
        let axis = |name: &str| match name {
            "f" => "Fully selected F (per year)".into(),
            _ => quantities::label(self.results, name),
        };
        let panel = |rows: &[CurvePoint]| {
            let colour = self
                .estimators()
                .into_iter()
                .find(|(name, _)| *name == rows[0].estimator)
                .map_or(INK, |(_, style)| style.colour);
            let y = Axis::from_zero(&axis(&rows[0].quantity), rows.iter().map(|row| row.y.max(0.0)));
            let mut chart = Chart::new(
                &format!("{}: {}", rows[0].estimator, curve_title(&rows[0])),
                Axis::from_zero(&axis(&rows[0].against), rows.iter().map(|row| row.x)),
                y,
            );
            let points = |kind: &'static str| {
                rows.iter().filter(move |row| row.kind == kind).map(|row| [row.x, row.y])
            };
            chart.line(points("fitted"), colour, 1.8);
            chart.line(points("recorded"), INK, 0.3);
            chart.dots(points("recorded"), INK, 3.5, 1.0);
            chart
        };
        let caption = "Each coloured curve is a relationship that the model estimated. A curve of catch \
                       shows the catch that the stock can sustain in the long term, and its peak is the \
                       maximum sustainable yield. Black points, where shown, are the stock's history, \
                       joined in order of year.";
        Figure::new(
            "Yield and productivity",
            caption,
            self.curves
                .chunk_by(|a, b| {
                    (&a.estimator, &a.quantity, &a.series) == (&b.estimator, &b.quantity, &b.series)
                })
                .map(panel),
        )
    }

    /// Returns bubble plots of the residuals by year and age, with a panel for each estimator and data
    /// source.
    fn bubbles(&self) -> Figure {
        let panel = |rows: &[Residual]| {
            let ages =
                Axis::whole("Age (years)", rows.iter().filter_map(|row| row.age).map(|age| age as i32));
            let mut chart = Chart::new(
                &format!("{}: {}", rows[0].estimator, rows[0].series),
                Axis::years(rows.iter().map(|row| row.year)),
                ages,
            );
            let widest = (270.0 / distinct(rows.iter().map(|row| row.year)).len() as f64).clamp(5.0, 11.0);
            // The bubbles are rounded to a few sizes, each drawn as one path, to keep the page small.
            for (step, side) in (1..=7).flat_map(|step| [(step, 1.0), (step, -1.0)]) {
                let sized = rows.iter().filter(|row| {
                    row.standardised.is_some_and(|z| (2.0 * z * side).ceil().min(7.0) == f64::from(step))
                });
                chart.dots(
                    sized.filter_map(|row| Some([row.year.into(), row.age?.into()])),
                    colour(usize::from(side < 0.0)),
                    widest * (f64::from(step) / 4.0).sqrt(),
                    0.7,
                );
            }
            chart
        };
        let sources = self
            .residuals
            .chunk_by(|a, b| (&a.estimator, &a.series) == (&b.estimator, &b.series))
            .filter(|rows| rows[0].age.is_some());
        let caption = "Each dot is the difference between an observation and the fit, for one age in one \
                       year. Its colour shows whether the observation is above or below the fit, and its \
                       area shows the size of the standardised residual. The colours should be well mixed. \
                       A row, column or diagonal of one colour points to an age, a year or a cohort that \
                       the model fits poorly. For SAM these are one-step-ahead residuals, which compare each \
                       observation with its prediction from all earlier ones.";
        Figure::new("Residuals by year and age", caption, sources.map(panel))
            .with_legend(Symbol::Point, Palette::Others.named(&["above the fit", "below the fit"]))
    }

    fn history_panel(&self, quantity: &str) -> Option<Chart> {
        let rows: Vec<&Estimate> =
            self.estimates.iter().filter(|row| row.quantity == quantity && row.year.is_some()).collect();
        // The axis is capped at twice the median peak, so that one extreme fit does not flatten the others.
        let mut peaks: Vec<f64> = rows
            .chunk_by(|a, b| a.estimator == b.estimator)
            .map(|estimator_rows| estimator_rows.iter().fold(0.0, |peak, row| row.value.max(peak)))
            .collect();
        peaks.sort_by(f64::total_cmp);
        let ceiling = 2.0 * peaks.get(peaks.len().saturating_sub(1) / 2)?;
        let mut chart = status_chart(
            self.results,
            quantity,
            rows.iter().filter_map(|row| row.year),
            rows.iter().map(|row| row.value.min(ceiling)),
        );
        for (name, style) in self.estimators() {
            chart.line(
                rows.iter()
                    .filter(|row| row.estimator == name)
                    .filter_map(|row| Some([row.year?.into(), row.value])),
                style,
                1.8,
            );
        }
        (!rows.is_empty()).then_some(chart)
    }
}

/// Returns an empty chart of a quantity by year. A ratio to an MSY reference point gets a dashed line at 1.
pub fn status_chart(
    results: &Results,
    quantity: &str,
    years: impl Iterator<Item = Year>,
    values: impl Iterator<Item = f64>,
) -> Chart {
    let reference = quantity.ends_with("_ratio").then_some(1.0);
    let y = Axis::from_zero(&quantities::label(results, quantity), values.chain(reference));
    let mut chart = Chart::new(&quantities::title(quantity), Axis::years(years), y);
    reference.into_iter().for_each(|level| chart.reference_line(level));
    chart
}

fn curve_title(point: &CurvePoint) -> String {
    let subject = match point.quantity.as_str() {
        "catch" => "equilibrium yield".into(),
        quantity => quantities::title(quantity).to_lowercase(),
    };
    if point.series.is_empty() { subject } else { format!("{subject} of {}", point.series) }
}
