//! Tables and figures of the intervals around each fit's estimates.

use super::axis::Axis;
use super::block::Block;
use super::chart::Chart;
use super::figure::Figure;
use super::fits::{Label, STATUS, status_chart};
use super::grid::{Cell, Column, Grid, Row};
use super::labels::{Extent, distinct};
use super::palette::{INK, colour};
use super::posterior::Posteriors;
use super::quantities;
use super::shapes::Shapes;
use crate::error::Result;
use crate::results::Results;
use crate::results::tables::{Interval, Refits};
use crate::units::{counted, rounded, with_decimals};

fn label(row: &Interval) -> Label<'_> {
    Label { quantity: &row.quantity, series: &row.series, year: row.year }
}

fn by_analysis(intervals: &[Interval]) -> impl Iterator<Item = &[Interval]> {
    intervals.chunk_by(|a, b| a.uncertainty == b.uncertainty)
}

pub fn grids(results: &Results) -> Result<Vec<Grid>> {
    let refits: Vec<Refits> = results.rows()?;
    Ok(by_analysis(&results.rows::<Interval>()?).map(|rows| grid(rows, &refits, Extent::Brief)).collect())
}

pub fn blocks(results: &Results) -> Result<Vec<Block>> {
    let refits: Vec<Refits> = results.rows()?;
    let (shapes, intervals) = (Shapes::read(results)?, results.rows::<Interval>()?);
    let posteriors = Posteriors::read(results)?;
    let blocks = |rows| {
        [grid(rows, &refits, Extent::Full).into(), figure(results, rows).into()]
            .into_iter()
            .chain(shapes.blocks(rows))
            .chain(posteriors.blocks(&rows[0].uncertainty))
    };
    Ok(by_analysis(&intervals).flat_map(blocks).collect())
}

fn is_credible(rows: &[Interval]) -> bool {
    rows[0].interval == "credible"
}

/// Returns the name of the value in the middle of each interval.
fn centre(rows: &[Interval]) -> &'static str {
    if is_credible(rows) { "posterior median" } else { "best estimate" }
}

fn level(rows: &[Interval]) -> String {
    format!("{}%", (1e6 * rows[0].level).round() / 1e4)
}

fn caption(rows: &[Interval], has_sd: bool, has_mean: bool) -> String {
    let opening = format!(
        "Each row gives the {} of a quantity and the interval of plausible values around it.",
        centre(rows)
    );
    let sentences = [
        Some(opening.as_str()),
        has_sd.then_some("The cv is the standard deviation as a percentage of the estimate."),
        has_mean.then_some(
            "The bias is the mean of the refits minus the estimate, as a percentage of the estimate.",
        ),
        rows.iter().any(|row| row.open.is_some()).then_some(
            "An end marked \"open\" means that the data set no limit on that side. A value in brackets \
             after it comes from a bound of the model, not from the data.",
        ),
    ];
    sentences.into_iter().flatten().collect::<Vec<_>>().join(" ")
}

fn grid(rows: &[Interval], refits: &[Refits], extent: Extent) -> Grid {
    let name = &rows[0].uncertainty;
    let kinds = distinct(rows.iter().map(|row| row.interval.as_str()));
    let (has_sd, has_mean) = (
        rows.iter().any(|row| row.sd.is_some()),
        rows.iter().any(|row| row.mean.is_some()) && !is_credible(rows),
    );
    let row = |wanted: Label| {
        let quantity_rows: Vec<&Interval> =
            rows.iter().filter(|row| row.age.is_none() && label(row) == wanted).collect();
        let first = quantity_rows[0];
        let end = |row: &Interval, side: &str, end: Option<f64>| match end {
            Some(end) if row.open.as_deref().is_none_or(|open| ![side, "both"].contains(&open)) => {
                rounded(end, 4)
            }
            Some(end) => format!("open ({})", rounded(end, 3)),
            None => "open".into(),
        };
        let range = |kind: &&str| {
            quantity_rows.iter().find(|row| row.interval == *kind).map_or(Cell::number(None), |row| {
                Cell::text(format!("{} to {}", end(row, "lower", row.lower), end(row, "upper", row.upper)))
            })
        };
        let relative = |value: Option<f64>| {
            value.map(|value| 100.0 * value / first.estimate.abs()).filter(|share| share.is_finite())
        };
        let share = |value: Option<f64>| {
            relative(value).map_or(Cell::number(None), |share| Cell::text(with_decimals(share, 1) + "%"))
        };
        let spread = [
            has_sd.then(|| share(first.sd)),
            has_mean.then(|| share(first.mean.map(|mean| mean - first.estimate))),
        ];
        let cells = [Cell::number(Some(first.estimate))]
            .into_iter()
            .chain(kinds.iter().map(range))
            .chain(spread.into_iter().flatten());
        // A fixed parameter has an interval of zero width, so it gets no row.
        (first.lower.is_none() || first.lower != first.upper).then(|| Row::new(wanted.text(), cells))
    };
    let counts = refits.iter().find(|refits| refits.uncertainty == *name && !is_credible(rows)).map_or(
        String::new(),
        |refits| {
            format!(
                " for {} ({} converged, {} on a bound, {} failed)",
                refits.estimator,
                counted(refits.converged),
                counted(refits.at_bound),
                counted(refits.failed)
            )
        },
    );
    let headings = ["estimate"]
        .into_iter()
        .chain(kinds.iter().copied())
        .chain(has_sd.then_some("cv"))
        .chain(has_mean.then_some("bias"));
    Grid {
        title: format!("{name}: {} intervals{counts}", level(rows)),
        caption: caption(rows, has_sd, has_mean),
        corner: "quantity".into(),
        columns: headings.map(Column::plain).collect(),
        rows: Label::for_summary(
            rows.iter().filter(|row| row.age.is_none()).map(label),
            if distinct(rows.iter().map(|row| &row.quantity)).len() > 10 { extent } else { Extent::Full },
        )
        .into_iter()
        .filter_map(row)
        .collect(),
    }
}

fn figure(results: &Results, rows: &[Interval]) -> Figure {
    let kind = &rows[0].interval;
    let panel = |quantity: &str| {
        let quantity_rows: Vec<&Interval> =
            rows.iter().filter(|row| row.quantity == quantity && row.interval == *kind).collect();
        let highest = quantity_rows.iter().map(|row| row.estimate).fold(0.0, f64::max);
        let values = quantity_rows
            .iter()
            .map(|row| row.upper.unwrap_or(0.0).clamp(row.estimate.min(highest), 4.0 * highest));
        let mut chart =
            status_chart(results, quantity, quantity_rows.iter().filter_map(|row| row.year), values);
        let band: Vec<[f64; 3]> = quantity_rows
            .iter()
            .filter_map(|row| {
                Some([row.year?.into(), row.lower.unwrap_or(0.0), row.upper.unwrap_or(f64::MAX)])
            })
            .collect();
        chart.band(&band, colour(0), 0.25);
        chart.line(quantity_rows.iter().filter_map(|row| Some([row.year?.into(), row.estimate])), INK, 1.8);
        (quantity_rows.len() > 3).then_some(chart)
    };
    let deviations = deviations_panel(results, rows);
    let caption = format!(
        "The black line is the {}, and the band is its {} {kind} interval in each year. A wider \
         band means a less certain estimate. Where the band reaches the top of a panel, the interval \
         continues beyond the chart.{}",
        centre(rows),
        level(rows),
        if deviations.is_some() {
            " A process deviation is the change in log biomass that neither growth nor the catch explains. A run of one sign suggests a change in productivity."
        } else {
            ""
        }
    );
    Figure::new(
        format!("{}: the history", rows[0].uncertainty),
        caption,
        STATUS.into_iter().filter_map(panel).chain(deviations),
    )
}

/// Returns the process deviations of a state-space production model, with their intervals.
fn deviations_panel(results: &Results, rows: &[Interval]) -> Option<Chart> {
    let rows: Vec<&Interval> = rows.iter().filter(|row| row.quantity == "process_deviation").collect();
    let band: Vec<[f64; 3]> =
        rows.iter().filter_map(|row| Some([row.year?.into(), row.lower?, row.upper?])).collect();
    (band.len() > 3).then(|| {
        let y = Axis::around(
            &quantities::label(results, "process_deviation"),
            band.iter().flat_map(|&[_, lower, upper]| [lower, upper]),
        );
        let mut chart =
            Chart::new("Process deviations", Axis::years(rows.iter().filter_map(|row| row.year)), y);
        chart.reference_line(0.0);
        chart.band(&band, colour(0), 0.25);
        chart.line(rows.iter().filter_map(|row| Some([row.year?.into(), row.estimate])), INK, 1.8);
        chart
    })
}
