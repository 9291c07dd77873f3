//! The estimators' fits to the recorded data.

use super::axis::Axis;
use super::chart::Chart;
use super::grid::{Cell, Column, Grid, Row};
use super::palette::{INK, coloured};
use super::{Block, Figure, distinct, with_unit};
use crate::error::Result;
use crate::results::Results;
use crate::results::tables::{Estimate, Fit, Residual};
use crate::units::Year;

/// The quantities by year that summaries show for their last year, and figures for all.
pub const STATUS: [(&str, &str); 3] =
    [("biomass", "Biomass"), ("b_ratio", "B / B_MSY"), ("f_ratio", "F / F_MSY")];

pub struct Fits<'a> {
    results: &'a Results,
    fits: Vec<Fit>,
    estimates: Vec<Estimate>,
    residuals: Vec<Residual>,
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
    pub fn for_summary(labels: impl Iterator<Item = Self>) -> Vec<Self> {
        let labels = distinct(labels);
        let shown = |label: &&Self| {
            let years: Vec<Year> = labels
                .iter()
                .filter(|other| (other.quantity, other.series) == (label.quantity, label.series))
                .filter_map(|other| other.year)
                .collect();
            years.len() <= 3
                || (STATUS.iter().any(|(name, _)| *name == label.quantity)
                    && label.year == years.into_iter().max())
        };
        labels.iter().filter(shown).copied().collect()
    }
}

fn label(row: &Estimate) -> Label<'_> {
    Label { quantity: &row.quantity, series: &row.series, year: row.year }
}

impl<'a> Fits<'a> {
    pub fn read(results: &'a Results) -> Result<Self> {
        Ok(Self { results, fits: results.rows()?, estimates: results.rows()?, residuals: results.rows()? })
    }

    fn estimators(&self) -> Vec<(&str, &'static str)> {
        coloured(&self.fits.iter().map(|fit| fit.estimator.as_str()).collect::<Vec<_>>())
    }

    pub fn grid(&self) -> Grid {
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
            caption: "Biomass is at the start of the year. The log-likelihood leaves out the priors.".into(),
            corner: "quantity".into(),
            columns: self.fits.iter().map(|fit| Column::plain(&fit.estimator)).collect(),
            rows: status
                .into_iter()
                .chain(Label::for_summary(self.estimates.iter().map(label)).into_iter().map(row))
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
            self.grid().into(),
        ]
    }

    fn index_panels(&self, series: &str) -> [Chart; 2] {
        let rows: Vec<&Residual> = self.residuals.iter().filter(|row| row.series == series).collect();
        let years = Axis::years(rows.iter().map(|row| row.year));
        let mut fit = Chart::new(
            series,
            years.clone(),
            Axis::from_zero("Index", rows.iter().flat_map(|row| [row.observed, row.expected])),
        );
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
            fit.line(own().map(|row| [row.year.into(), row.expected]), colour, 1.8);
            residuals.dots(
                own().filter_map(|row| Some([row.year.into(), row.standardised?])),
                colour,
                4.5,
                0.8,
            );
        }
        fit.dots(distinct(rows.iter().map(|row| [row.year.into(), row.observed])), INK, 4.5, 1.0);
        [fit, residuals]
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
