//! Compares the uncertainty analyses of one estimator, and shows whether each bootstrap has enough
//! replicates.

use super::axis::Axis;
use super::block::Block;
use super::chart::Chart;
use super::figure::{Figure, Symbol};
use super::fits::Label;
use super::grid::{Cell, Column, Grid, Row};
use super::labels::{Extent, distinct};
use super::palette::{INK, Palette, colour};
use super::quantities;
use crate::error::Result;
use crate::results::Results;
use crate::results::tables::{Interval, Stability};
use crate::units::with_decimals;

/// Returns the intervals that have a CV, grouped by estimator, for the estimators with more than one such
/// analysis. Intervals by age and bias-corrected intervals are left out.
fn comparable_intervals(intervals: &[Interval]) -> Vec<Vec<&Interval>> {
    let of_estimator = |estimator: &String| -> Vec<&Interval> {
        intervals
            .iter()
            .filter(|row| {
                row.estimator == *estimator
                    && row.cv.is_some()
                    && row.age.is_none()
                    && row.interval != "bias-corrected"
            })
            .collect()
    };
    distinct(intervals.iter().map(|row| &row.estimator))
        .into_iter()
        .map(of_estimator)
        .filter(|rows| analyses(rows).len() > 1)
        .collect()
}

fn analyses<'a>(rows: &[&'a Interval]) -> Vec<&'a str> {
    distinct(rows.iter().map(|row| row.uncertainty.as_str()))
}

fn label<'a>(row: &&'a Interval) -> Label<'a> {
    Label { quantity: &row.quantity, series: &row.series, year: row.year }
}

fn grid(rows: &[&Interval], extent: Extent) -> Grid {
    let names = analyses(rows);
    let row = |wanted: Label| {
        let cv = |name: &&str| {
            rows.iter().find(|row| row.uncertainty == *name && label(row) == wanted).and_then(|row| row.cv)
        };
        let cells = names.iter().map(|name| {
            cv(name).map_or(Cell::number(None), |cv| Cell::text(with_decimals(100.0 * cv, 1) + "%"))
        });
        (names.iter().filter_map(cv).filter(|&cv| cv > 1e-9).count() > 1)
            .then(|| Row::new(wanted.text(), cells))
    };
    let labels = Label::for_summary(rows.iter().map(label), extent).into_iter();
    Grid {
        title: format!("{}: the CV by each analysis", rows[0].estimator),
        caption: "Each cell is a coefficient of variation (CV), the standard deviation as a percentage of \
                  the estimate. A larger CV means a less certain estimate. The Hessian method assumes that \
                  the residuals are independent, so it understates the uncertainty when samples from the \
                  same place or year are correlated."
            .into(),
        corner: "quantity".into(),
        columns: names.iter().map(|name| Column::plain(name)).collect(),
        rows: labels.filter(|label| extent == Extent::Full || label.year.is_some()).filter_map(row).collect(),
    }
}

pub fn grids(results: &Results) -> Result<Vec<Grid>> {
    Ok(comparable_intervals(&results.rows::<Interval>()?)
        .iter()
        .map(|rows| grid(rows, Extent::Brief))
        .collect())
}

fn by_year(rows: &[&Interval]) -> Figure {
    let names = Palette::Others.named(&analyses(rows));
    let panel = |quantity: &str, title: &str, value: fn(&Interval) -> Option<f64>| {
        let points = |name: Option<&str>| -> Vec<[f64; 2]> {
            let selected = rows
                .iter()
                .filter(|row| row.quantity == quantity && name.is_none_or(|name| row.uncertainty == name));
            selected
                .filter_map(|row| {
                    Some([row.year?.into(), 100.0 * value(row).filter(|value| value.is_finite())?])
                })
                .collect()
        };
        let all = Some(points(None)).filter(|all| all.len() > 5)?;
        let (years, values) = (
            Axis::years(all.iter().map(|point| point[0] as i32)),
            all.iter().map(|point| point[1]).chain([0.0]),
        );
        let mut chart = Chart::new(&quantities::title(quantity), years, Axis::around(title, values));
        chart.reference_line(0.0);
        names.iter().for_each(|&(name, style)| chart.line(points(Some(name)), style, 1.8));
        Some(chart)
    };
    let quantities = ["biomass", "older_biomass", "recruits"];
    let panels =
        quantities.map(|name| panel(name, "CV (% of the estimate)", |row| row.cv)).into_iter().chain(
            quantities
                .map(|name| panel(name, "Bias (% of the estimate)", |row| Some(row.bias? / row.estimate))),
        );
    let caption = "Each line is one method of estimating uncertainty. The coefficient of variation (CV) is \
                   the standard deviation as a percentage of the estimate, so a higher line means a less \
                   certain estimate. The bias of a bootstrap is the mean of its refits minus the best \
                   estimate, also as a percentage of the estimate.";
    Figure::new(format!("{}: CV and bias by year", rows[0].estimator), caption, panels.flatten())
        .with_legend(Symbol::Line, names)
}

fn stability(rows: &[Stability]) -> Figure {
    let sizes = distinct(rows.iter().map(|row| row.replicates as f64));
    let panel = |title: &str, cv: fn(&Stability) -> f64| {
        let y = Axis::from_zero(
            "CV among resampled sets of refits (%)",
            rows.iter().map(|row| 100.0 * cv(row).min(0.5)),
        );
        let mut chart =
            Chart::new(title, Axis::from_zero("Number of bootstrap replicates", sizes.clone()), y);
        for quantity in distinct(rows.iter().map(|row| &row.quantity)) {
            chart.line(
                rows.iter()
                    .filter(|row| row.quantity == *quantity)
                    .map(|row| [row.replicates as f64, 100.0 * cv(row)]),
                colour(0),
                0.4,
            );
        }
        chart
    };
    let mut of_sd = panel("Standard deviation", |row| row.cv_of_sd);
    of_sd.line(sizes.iter().map(|&size| [size, 100.0 / (2.0 * size).sqrt()]), INK, 1.8);
    let caption = "These panels show whether the bootstrap has enough replicates. Each thin line is one \
                   estimated quantity. It shows how much the bootstrap's mean or standard deviation varies, \
                   as a coefficient of variation (CV), when that number of refits is resampled 100 times. A \
                   lower line means a more stable result. The black line is the value expected if the \
                   refits are normally distributed.";
    let panels = [panel("Mean", |row| row.cv_of_mean), of_sd].into_iter().filter(|_| sizes.len() > 1);
    let name = &rows[0].uncertainty;
    Figure::new(format!("{name}: Monte Carlo error of the mean and the standard deviation"), caption, panels)
        .with_file_name(format!("{name}: how settled the mean and the sd are"))
}

pub fn blocks(results: &Results) -> Result<Vec<Block>> {
    let (intervals, stability_rows): (_, Vec<Stability>) = (results.rows::<Interval>()?, results.rows()?);
    let side_by_side = comparable_intervals(&intervals)
        .into_iter()
        .flat_map(|rows| [grid(&rows, Extent::Full).into(), by_year(&rows).into()]);
    Ok(side_by_side
        .chain(
            stability_rows.chunk_by(|a, b| a.uncertainty == b.uncertainty).map(|rows| stability(rows).into()),
        )
        .collect())
}
