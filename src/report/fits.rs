//! The estimators' fits to the recorded data.

use super::axis::Axis;
use super::chart::Chart;
use super::grid::{Cell, Column, Grid, Row};
use super::palette::{INK, coloured};
use super::{Block, Extent, Figure, distinct, with_unit};
use crate::error::Result;
use crate::estimation::is_leading;
use crate::results::Results;
use crate::results::tables::{Estimate, Fit, Residual, YieldPoint};
use crate::units::Year;

/// The quantities by year that summaries show for their last year, and figures for all.
pub const STATUS: [(&str, &str); 3] =
    [("biomass", "Biomass"), ("b_ratio", "B / B_MSY"), ("f_ratio", "F / F_MSY")];

/// The quantities that a brief table leaves out.
const SECONDARY: [&str; 9] = [
    "initial_depletion",
    "index_unfished",
    "index_msy",
    "yield_01",
    "b_01",
    "e_01",
    "index_01",
    "replacement_yield",
    "forecast_index",
];

pub struct Fits<'a> {
    results: &'a Results,
    fits: Vec<Fit>,
    estimates: Vec<Estimate>,
    residuals: Vec<Residual>,
    yields: Vec<YieldPoint>,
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
            yields: results.rows()?,
        })
    }

    fn estimators(&self) -> Vec<(&str, &'static str)> {
        coloured(&self.fits.iter().map(|fit| fit.estimator.as_str()).collect::<Vec<_>>())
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
            caption: "Biomass is at the start of the year. The log-likelihood and AIC leave out the priors, and compare only fits with the same data and kind of likelihood.".into(),
            corner: "quantity".into(),
            columns: self.fits.iter().map(|fit| Column::plain(&fit.estimator)).collect(),
            rows: status
                .into_iter()
                .chain(Label::for_summary(self.estimates.iter().map(label), extent).into_iter().map(row))
                .collect(),
        }
    }

    pub fn blocks(&self) -> Vec<Block> {
        let series = distinct(self.residuals.iter().map(|row| row.series.as_str()));
        let caption = "Black points are the recorded index, and lines are the fits. A standardised residual allows for its point's weight; about 19 in 20 should lie between the dashed lines, in no pattern.";
        let fit = Figure::new(
            "The indices and their residuals",
            caption,
            series.into_iter().flat_map(|series| self.index_panels(series)),
        );
        let history = Figure::new(
            "The estimated history",
            "Dashed lines mark the MSY levels.",
            STATUS.into_iter().filter_map(|status| self.history_panel(status)),
        );
        vec![
            fit.with_legend(self.estimators()).into(),
            history.with_legend(self.estimators()).into(),
            self.yields().into(),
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
            residuals.level(level);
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

    fn yields(&self) -> Figure {
        let panel = |(name, colour): (&str, &str)| {
            let rows: Vec<&YieldPoint> = self.yields.iter().filter(|row| row.estimator == name).collect();
            let label = if rows.first()?.against == "biomass" {
                with_unit(self.results, "Biomass")
            } else {
                "Effort".into()
            };
            let y =
                Axis::from_zero(&with_unit(self.results, "Catch"), rows.iter().map(|row| row.catch.max(0.0)));
            let mut chart = Chart::new(name, Axis::from_zero(&label, rows.iter().map(|row| row.level)), y);
            let points = |kind: &'static str| {
                rows.iter().filter(move |row| row.kind == kind).map(|row| [row.level, row.catch])
            };
            chart.line(points("sustainable"), colour, 1.8);
            chart.line(points("recorded"), INK, 0.4);
            chart.dots(points("recorded"), INK, 3.5, 1.0);
            Some(chart)
        };
        let caption = "The curve is the yield that the fit can sustain, and the points are the recorded catches, joined in order of year.";
        Figure::new("Sustainable yield", caption, self.estimators().into_iter().filter_map(panel))
    }

    fn history_panel(&self, (quantity, title): (&str, &str)) -> Option<Chart> {
        let rows: Vec<&Estimate> =
            self.estimates.iter().filter(|row| row.quantity == quantity && row.year.is_some()).collect();
        let mut chart = status_chart(
            self.results,
            (quantity, title),
            rows.iter().filter_map(|row| row.year),
            rows.iter().map(|row| row.value),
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
    if quantity == "biomass" {
        return Chart::new(title, Axis::years(years), Axis::from_zero(&with_unit(results, title), values));
    }
    let mut chart = Chart::new(title, Axis::years(years), Axis::from_zero(title, values.chain([1.0])));
    chart.level(1.0);
    chart
}
