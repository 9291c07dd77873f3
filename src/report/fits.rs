//! The estimators' fits to the recorded data.

use super::axis::Axis;
use super::chart::Chart;
use super::grid::{Cell, Column, Grid, Row};
use super::palette::{INK, Palette, colour};
use super::{Block, Extent, Figure, distinct, with_unit};
use crate::error::Result;
use crate::estimation::is_leading;
use crate::results::Results;
use crate::results::tables::{CurvePoint, Estimate, Fit, Residual};
use crate::units::Year;

/// The quantities by year that summaries show for their last year, and figures for all.
pub const STATUS: [(&str, &str); 3] =
    [("biomass", "Biomass"), ("b_ratio", "B / B_MSY"), ("f_ratio", "F / F_MSY")];

/// The quantities that a brief table leaves out.
const SECONDARY: [&str; 12] = [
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

/// A quantity with its series and year, as a row of a summary.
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

    /// Leaves out long runs of years, but for the last year of the stock's status.
    pub fn for_summary(labels: impl Iterator<Item = Self>, extent: Extent) -> Vec<Self> {
        let labels =
            distinct(labels.filter(|label| extent == Extent::Full || !SECONDARY.contains(&label.quantity)));
        let shown = |label: &&Self| {
            let kin = labels
                .iter()
                .filter(|other| (other.quantity, other.series) == (label.quantity, label.series));
            is_leading(label.quantity, label.year, kin.filter_map(|other| other.year))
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

    fn estimators(&self) -> Vec<(&str, &'static str)> {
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
            caption: "Biomass is at the start of the year. The log-likelihood and the AIC leave out the priors. The AIC compares any fits to the same values of the same series; the log-likelihood, only those of one kind.".into(),
            corner: "quantity".into(),
            columns: self.fits.iter().map(|fit| Column::plain(&fit.estimator)).collect(),
            rows: status
                .into_iter()
                .chain(Label::for_summary(self.estimates.iter().filter(|row| row.age.is_none()).map(label), extent).into_iter().map(row))
                .collect(),
        }
    }

    pub fn blocks(&self) -> Vec<Block> {
        let series =
            distinct(self.residuals.iter().filter(|row| row.age.is_none()).map(|row| row.series.as_str()));
        let caption = "Black points are the recorded index, and lines are the fits. A standardised residual allows for its point's weight; about 19 in 20 should lie between the dashed lines, in no pattern.";
        let fit = Figure::new(
            "The indices and their residuals",
            caption,
            series.into_iter().flat_map(|series| self.index_panels(series)),
        );
        let history = Figure::new(
            "The estimated history",
            "Dashed lines mark the MSY levels. A fit far above the others runs off the top.",
            STATUS
                .into_iter()
                .chain([("recruits", "Recruits")])
                .filter_map(|status| self.history_panel(status)),
        );
        vec![
            fit.with_legend(self.estimators()).into(),
            self.bubbles().into(),
            history.with_legend(self.estimators()).into(),
            self.curves().into(),
            self.grid(Extent::Full).into(),
        ]
    }

    fn index_panels(&self, series: &str) -> [Chart; 2] {
        let rows: Vec<&Residual> = self.residuals.iter().filter(|row| row.series == series).collect();
        let years = Axis::years(rows.iter().map(|row| row.year));
        let of_index = |row: &&&Residual| {
            self.fits.iter().any(|fit| fit.estimator == row.estimator && fit.error_in == "index")
        };
        let values = rows.iter().filter(of_index).flat_map(|row| [row.observed, row.expected]);
        let mut fit = Chart::new(series, years.clone(), Axis::from_zero("Index", values));
        let sizes = rows.iter().filter_map(|row| row.standardised).chain([-2.5, 2.5]);
        let mut residuals = Chart::new(
            &format!("Residuals of {series}"),
            years,
            Axis::around("Standardised residual", sizes),
        );
        for level in [-2.0, 0.0, 2.0] {
            residuals.reference_line(level);
        }
        for (name, colour) in self.estimators() {
            let own = || rows.iter().filter(|row| row.estimator == name);
            fit.line(own().filter(of_index).map(|row| [row.year.into(), row.expected]), colour, 1.8);
            residuals.dots(
                own().filter_map(|row| Some([row.year.into(), row.standardised?])),
                colour,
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
            "biomass" | "catch" | "spawners" => with_unit(self.results, &capitalised(name)),
            _ => capitalised(name),
        };
        let panel = |rows: &[CurvePoint]| {
            let colour = self
                .estimators()
                .into_iter()
                .find(|(name, _)| *name == rows[0].estimator)
                .map_or(INK, |(_, colour)| colour);
            let y = Axis::from_zero(&axis(&rows[0].quantity), rows.iter().map(|row| row.y.max(0.0)));
            let mut chart = Chart::new(
                format!("{} {}", rows[0].estimator, rows[0].series).trim_end(),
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
        let caption = "Each curve is the fit's, and for catch it is what the stock can sustain. Points are the history, joined in order of year.";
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

    /// A source's residuals by year and age, for each estimator.
    fn bubbles(&self) -> Figure {
        let panel = |rows: &[Residual]| {
            let ages = Axis::whole("Age", rows.iter().filter_map(|row| row.age).map(|age| age as i32));
            let mut chart = Chart::new(
                &format!("{}: {}", rows[0].estimator, rows[0].series),
                Axis::years(rows.iter().map(|row| row.year)),
                ages,
            );
            let widest = (270.0 / distinct(rows.iter().map(|row| row.year)).len() as f64).clamp(5.0, 11.0);
            // A few sizes, each one path, keep the page small.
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
        let caption = "The area of a dot is the size of its standardised residual. A row, a column or a diagonal of one colour is an age, a year or a cohort that the model misses.";
        Figure::new("Residuals by year and age", caption, sources.map(panel))
            .with_legend(Palette::Others.named(&["above the fit", "below the fit"]))
    }

    fn history_panel(&self, (quantity, title): (&str, &str)) -> Option<Chart> {
        let rows: Vec<&Estimate> =
            self.estimates.iter().filter(|row| row.quantity == quantity && row.year.is_some()).collect();
        // One wild fit must not flatten the others.
        let mut peaks: Vec<f64> = rows
            .chunk_by(|a, b| a.estimator == b.estimator)
            .map(|own| own.iter().fold(0.0, |peak, row| row.value.max(peak)))
            .collect();
        peaks.sort_by(f64::total_cmp);
        let ceiling = 2.0 * peaks.get(peaks.len().saturating_sub(1) / 2)?;
        let mut chart = status_chart(
            self.results,
            (quantity, title),
            rows.iter().filter_map(|row| row.year),
            rows.iter().map(|row| row.value.min(ceiling)),
        );
        for (name, colour) in self.estimators() {
            chart.line(
                rows.iter()
                    .filter(|row| row.estimator == name)
                    .filter_map(|row| Some([row.year?.into(), row.value])),
                colour,
                1.8,
            );
        }
        (!rows.is_empty()).then_some(chart)
    }
}

/// An empty chart of one of `STATUS` by year.
pub fn status_chart(
    results: &Results,
    (quantity, title): (&str, &str),
    years: impl Iterator<Item = Year>,
    values: impl Iterator<Item = f64>,
) -> Chart {
    if quantity == "recruits" {
        return Chart::new(title, Axis::years(years), Axis::from_zero(title, values));
    }
    if quantity == "biomass" {
        return Chart::new(title, Axis::years(years), Axis::from_zero(&with_unit(results, title), values));
    }
    let mut chart = Chart::new(title, Axis::years(years), Axis::from_zero(title, values.chain([1.0])));
    chart.reference_line(1.0);
    chart
}

pub fn capitalised(name: &str) -> String {
    name[..1].to_uppercase() + &name[1..].replace('_', " ")
}
