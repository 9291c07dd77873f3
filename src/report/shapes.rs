//! The shape of the uncertainty: likelihood profiles, joint confidence regions, histograms and correlations.

use super::axis::Axis;
use super::block::Block;
use super::chart::Chart;
use super::figure::Figure;
use super::grid::{Cell, Column, Grid, Row};
use super::labels::distinct;
use super::palette::{INK, colour};
use super::quantities::{full_label, label, title};
use crate::error::Result;
use crate::math::distributions::normal_quantile;
use crate::results::Results;
use crate::results::tables::{Bin, Covariance, Interval, ProfilePoint, Slice};
use crate::units::with_decimals;

/// The quantities whose histograms are drawn, unless an analysis asks for only a few.
const DRAWN: [&str; 8] = ["r", "k", "p", "q_inc", "msy", "biomass", "b_ratio", "forecast_tac"];
const MAX_PANELS: usize = 12;
/// The colour of a joint region. It is opaque, so that the slices of the region show no seams.
const REGION: &str = "#b4bbfd";

pub struct Shapes<'a> {
    results: &'a Results,
    profiles: Vec<ProfilePoint>,
    slices: Vec<Slice>,
    bins: Vec<Bin>,
    covariances: Vec<Covariance>,
}

/// Returns the dotted name that the other tables use for an interval's quantity.
fn name(row: &Interval) -> String {
    crate::results::tables::dotted(&row.quantity, &row.series, row.year, row.age)
}

impl<'a> Shapes<'a> {
    pub fn read(results: &'a Results) -> Result<Self> {
        Ok(Self {
            results,
            profiles: results.rows()?,
            slices: results.rows()?,
            bins: results.rows()?,
            covariances: results.rows()?,
        })
    }

    /// Returns the figures and the table of the analysis that produced these intervals.
    pub fn blocks(&self, intervals: &[Interval]) -> [Block; 3] {
        [
            self.profiles(intervals).into(),
            self.histograms(intervals).into(),
            self.correlations(&intervals[0].uncertainty).into(),
        ]
    }

    fn profiles(&self, intervals: &[Interval]) -> Figure {
        let analysis = &intervals[0].uncertainty;
        let z = normal_quantile(0.5 + 0.5 * intervals[0].level);
        let floor = -0.5 * z * z - 1.0;
        let points: Vec<&ProfilePoint> =
            self.profiles.iter().filter(|row| row.uncertainty == *analysis).collect();
        let panel = |curve: &[&ProfilePoint]| {
            let estimate = curve
                .iter()
                .min_by(|a, b| a.below_top.total_cmp(&b.below_top))
                .map_or(0.0, |optimum| optimum.value);
            let x = Axis::around(
                &label(self.results, &curve[0].quantity),
                curve
                    .iter()
                    .filter(|row| -row.below_top > floor - 0.5)
                    .map(|row| row.value.min(estimate + 7.0 * estimate.abs())),
            );
            let mut chart = Chart::new(
                &title(&curve[0].quantity),
                x,
                Axis::exact("Log-likelihood relative to the optimum", floor, 0.2),
            );
            chart.reference_line(-0.5 * z * z);
            chart.line(curve.iter().map(|row| [row.value, -row.below_top]), colour(0), 1.8);
            chart
        };
        let panels = points
            .chunk_by(|a, b| a.quantity == b.quantity)
            .take(MAX_PANELS)
            .map(panel)
            .chain(self.region(analysis));
        let caption = "Each curve shows how well the model can fit the data when one quantity is fixed at \
                       each value. The peak is the best estimate, and the values at which the curve is \
                       above the dashed line form the confidence interval. If the curve does not fall to \
                       the dashed line on one side, the data set no limit on that side. A joint region, \
                       where shown, holds the pairs of values that the data cannot rule out.";
        Figure::new(format!("{analysis}: likelihood profiles"), caption, panels)
    }

    fn region(&self, analysis: &str) -> Option<Chart> {
        let slices: Vec<&Slice> = self.slices.iter().filter(|row| row.uncertainty == analysis).collect();
        let first = slices.first()?;
        let y = Axis::around(
            &full_label(self.results, &first.other),
            slices.iter().flat_map(|row| [row.lower, row.upper]).flatten(),
        );
        let band: Vec<[f64; 3]> = slices
            .iter()
            .map(|row| [row.value, row.lower.unwrap_or(y.low), row.upper.unwrap_or(y.high)])
            .collect();
        let mut chart = Chart::new(
            "Joint confidence region",
            Axis::around(&full_label(self.results, &first.quantity), slices.iter().map(|row| row.value)),
            y,
        );
        let columns: Vec<&[[f64; 3]]> = band.chunk_by(|a, b| a[0] == b[0]).collect();
        for (left, right) in columns.iter().zip(&columns[1..]) {
            // Segments of neighbouring slices are joined if they overlap, or if each is the other's nearest,
            // as happens in a thin tail of the region.
            let gap = |a: &[f64; 3], b: &[f64; 3]| (a[1] - b[2]).max(b[1] - a[2]).max(0.0);
            for (a, b) in left.iter().flat_map(|a| right.iter().map(move |b| (a, b))) {
                if left.iter().all(|other| gap(other, b) >= gap(a, b))
                    && right.iter().all(|other| gap(a, other) >= gap(a, b))
                {
                    chart.band(&[*a, *b], REGION, 1.0);
                    chart.line([[a[0], a[1]], [b[0], b[1]], [b[0], b[2]], [a[0], a[2]]], REGION, 1.0);
                }
            }
        }
        Some(chart)
    }

    fn histograms(&self, intervals: &[Interval]) -> Figure {
        let analysis = &intervals[0].uncertainty;
        let bins: Vec<&Bin> = self.bins.iter().filter(|row| row.uncertainty == *analysis).collect();
        let is_posterior = intervals[0].interval == "credible";
        let noun = if is_posterior { "draws" } else { "refits" };
        let histograms: Vec<&[&Bin]> = bins.chunk_by(|a, b| a.quantity == b.quantity).collect();
        let panel = |bins: &&[&Bin]| {
            let interval = intervals.iter().find(|row| name(row) == bins[0].quantity)?;
            let y = Axis::from_zero(&format!("Share of {noun}"), bins.iter().map(|bin| bin.share));
            let (y_max, mut chart) = (
                y.high,
                Chart::new(
                    &title(&bins[0].quantity),
                    Axis::around(
                        &label(self.results, &bins[0].quantity),
                        bins.iter().flat_map(|bin| [bin.from, bin.to]),
                    ),
                    y,
                ),
            );
            chart.band(
                &bins
                    .iter()
                    .flat_map(|bin| [[bin.from, 0.0, bin.share], [bin.to, 0.0, bin.share]])
                    .collect::<Vec<_>>(),
                colour(0),
                0.5,
            );
            chart.line([[interval.estimate, 0.0], [interval.estimate, y_max]], INK, 1.5);
            [interval.lower, interval.upper]
                .into_iter()
                .flatten()
                .for_each(|end| chart.dashed_line([end, 0.0], [end, y_max]));
            (histograms.len() <= 6 || DRAWN.contains(&interval.quantity.as_str())).then_some(chart)
        };
        let of_posterior = "Each histogram shows the middle 99% of the posterior draws. The solid line is their \
                       median, and the dashed lines are the ends of the credible interval.";
        let of_refits = "Each histogram shows the middle 99% of the estimates from the refits of the model. A \
                       wider histogram means a less certain estimate. The solid line is the estimate from \
                       the original data, and the dashed lines are the ends of the percentile interval.";
        Figure::new(
            format!("{analysis}: the {noun}"),
            if is_posterior { of_posterior } else { of_refits },
            histograms.iter().filter_map(panel).take(MAX_PANELS),
        )
    }

    fn correlations(&self, analysis: &str) -> Grid {
        let rows: Vec<&Covariance> =
            self.covariances.iter().filter(|row| row.uncertainty == analysis).collect();
        let names = distinct(rows.iter().map(|row| &row.parameter));
        let find = |a: &String, b: &String| rows.iter().find(|row| row.parameter == *a && row.other == *b);
        let row = |&parameter: &&String| {
            let correlations = names.iter().map(|other| {
                Cell::text(find(parameter, other).map_or("–".into(), |row| with_decimals(row.correlation, 4)))
            });
            Row::new(
                parameter,
                [Cell::number(find(parameter, parameter).map(|row| row.covariance.sqrt()))]
                    .into_iter()
                    .chain(correlations),
            )
        };
        Grid {
            title: format!("{analysis}: the parameters' standard deviations and correlations"),
            caption: "The first column is each parameter's standard deviation (sd), and the others are its \
                      correlations with each parameter. Both are on the log scale for parameters that must \
                      be positive. A correlation near ±1 means that the data determine only a combination \
                      of the two parameters, and not each one separately."
                .into(),
            corner: "parameter".into(),
            columns: ["sd"]
                .into_iter()
                .chain(names.iter().map(|name| name.as_str()))
                .map(Column::plain)
                .collect(),
            rows: names.iter().filter(|_| names.len() <= MAX_PANELS).map(row).collect(),
        }
    }
}
