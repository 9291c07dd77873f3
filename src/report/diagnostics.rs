//! The tests of each fit: residuals, searches, nested models, peels and hindcasts.

use super::axis::Axis;
use super::chart::Chart;
use super::fits::{STATUS, status_chart};
use super::grid::{Cell, Column, Grid, Row};
use super::palette::{INK, Palette, colour};
use super::{Block, Figure, distinct};
use crate::error::Result;
use crate::results::Results;
use crate::results::tables::{Diagnostic, Estimate, Hindcast, LikelihoodRatio, LinkModel, Peel, Search};
use crate::units::{rounded, with_decimals};

pub fn blocks(results: &Results) -> Result<Vec<Block>> {
    let (peels, estimates, hindcasts): (Vec<Peel>, Vec<Estimate>, Vec<Hindcast>) =
        (results.rows()?, results.rows()?, results.rows()?);
    let mut blocks = vec![
        statistics(&results.rows()?).into(),
        likelihood_ratios(results)?.into(),
        anova(results)?.into(),
        searches(&results.rows()?).into(),
    ];
    blocks.extend(
        peels
            .chunk_by(|a, b| a.estimator == b.estimator)
            .map(|peels| retrospective(results, peels, &estimates).into()),
    );
    let panels = hindcasts
        .chunk_by(|a, b| (&a.estimator, &a.series) == (&b.estimator, &b.series))
        .filter(|rows| rows[0].age.is_none())
        .map(hindcast_panel);
    let caption = "Each year's index, as forecast from the data up to the year before. A MASE below 1 means that the model beats \"no change\".";
    blocks.push(
        Figure::new("Hindcasts", caption, panels)
            .with_legend([("observed", INK), ("forecast", colour(0)), ("no change", colour(1))])
            .into(),
    );
    Ok(blocks)
}

fn statistics(rows: &[Diagnostic]) -> Grid {
    let estimators = distinct(rows.iter().map(|row| &row.estimator));
    let row = |(statistic, of): (&String, &String)| {
        let find = |name: &&String| {
            rows.iter().find(|row| (&row.estimator, &row.statistic, &row.of) == (name, statistic, of))
        };
        let cell = |row: &Diagnostic| {
            Cell::text(if row.value.fract() == 0.0 {
                with_decimals(row.value, 0)
            } else {
                rounded(row.value, 3)
            })
        };
        Row::new(
            format!("{statistic} {of}"),
            estimators.iter().map(|name| find(name).map_or(Cell::number(None), cell)),
        )
    };
    Grid {
        title: "Residuals, retrospective bias and forecast skill".into(),
        caption: "A runs p-value below 0.05 means that residuals of one sign cluster. Mohn's rho is the mean relative error of a peel's last year; beyond ±0.2 it is a worry.".into(),
        corner: "statistic".into(),
        columns: estimators.iter().map(|name| Column::plain(name)).collect(),
        rows: distinct(rows.iter().map(|row| (&row.statistic, &row.of))).into_iter().map(row).collect(),
    }
}

pub fn likelihood_ratios(results: &Results) -> Result<Grid> {
    let row = |test: LikelihoodRatio| {
        let cells =
            [with_decimals(test.statistic, 2), test.degrees_of_freedom.to_string(), rounded(test.p_value, 2)];
        Row::new(test.simpler, [test.fuller].into_iter().chain(cells).map(Cell::text))
    };
    Ok(Grid {
        title: "Likelihood-ratio tests between nested fits".into(),
        caption: "A small p-value favours the fuller model.".into(),
        corner: "simpler".into(),
        columns: ["fuller", "statistic", "df", "p-value"].map(Column::plain).into(),
        rows: results.rows()?.into_iter().map(row).collect(),
    })
}

pub fn anova(results: &Results) -> Result<Grid> {
    let count =
        |count: Option<usize>| count.map_or(Cell::number(None), |count| Cell::text(count.to_string()));
    let row = |row: LinkModel| {
        let cells = [
            Cell::text(row.terms),
            Cell::number(row.sum_of_squares),
            count(row.residual_degrees_of_freedom),
            count(row.degrees_of_freedom),
            Cell::number(row.f_statistic),
            Cell::number(row.p_value),
        ];
        Row::new(format!("{}: {}", row.estimator, row.link), cells)
    };
    Ok(Grid {
        title: "Analysis of variance of the link models".into(),
        caption: "Each is tested against the last of its link, with the stock fitted again. The errors are not independent, so take the p-values as a guide.".into(),
        corner: "link".into(),
        columns: ["terms", "squares", "residual df", "df", "F", "p-value"].map(Column::plain).into(),
        rows: results.rows()?.into_iter().map(row).collect(),
    })
}

fn searches(rows: &[Search]) -> Grid {
    let row = |search: &Search| {
        let gap = search.below_top.map_or("–".into(), |gap| with_decimals(gap, 5));
        Row::new(
            &search.estimator,
            [search.search.clone(), search.starts.to_string(), search.reached_top.to_string(), gap]
                .map(Cell::text),
        )
    };
    Grid {
        title: "The searches".into(),
        caption: "The last column is how far the search's best start ended below the top, in log-likelihood."
            .into(),
        corner: "estimator".into(),
        columns: ["search", "starts", "reached the top", "below the top"].map(Column::plain).into(),
        rows: rows.iter().map(row).collect(),
    }
}

fn retrospective(results: &Results, peels: &[Peel], estimates: &[Estimate]) -> Figure {
    let name = &peels[0].estimator;
    let last_years = distinct(peels.iter().map(|row| format!("to {}", row.last_data_year)));
    let panel = |status: (&str, &str)| {
        let own: Vec<&Peel> = peels.iter().filter(|row| row.quantity == status.0).collect();
        let full: Vec<(i32, f64)> = estimates
            .iter()
            .filter(|row| row.estimator == *name && row.quantity == status.0)
            .filter_map(|row| Some((row.year?, row.value)))
            .collect();
        let highest = full.iter().map(|point| point.1).fold(0.0, f64::max);
        let heights = own.iter().map(|row| row.value.min(3.0 * highest)).chain([highest]);
        let mut chart = status_chart(results, status, full.iter().map(|point| point.0), heights);
        for (i, peel) in own.chunk_by(|a, b| a.last_data_year == b.last_data_year).enumerate() {
            chart.line(peel.iter().map(|row| [row.year.into(), row.value]), colour(i), 1.2);
            chart.dots(peel.last().map(|row| [row.year.into(), row.value]), colour(i), 5.0, 1.0);
        }
        chart.line(full.iter().map(|&(year, value)| [year.into(), value]), INK, 1.8);
        chart
    };
    Figure::new(
        format!("Retrospective of {name}"),
        "Black is the fit to all the data. Each coloured line is a fit without the last few years; one that ran to a bound may be off the chart.",
        STATUS.map(panel)).with_legend(Palette::Others.named(&last_years.iter().map(String::as_str).collect::<Vec<_>>()))
}

fn hindcast_panel(rows: &[Hindcast]) -> Chart {
    let y =
        Axis::around(&rows[0].series, rows.iter().flat_map(|row| [row.observed, row.predicted, row.naive]));
    let mut chart = Chart::new(&rows[0].estimator, Axis::years(rows.iter().map(|row| row.year)), y);
    let points = |value: fn(&Hindcast) -> f64| rows.iter().map(move |row| [row.year.into(), value(row)]);
    chart.line(points(|row| row.observed), INK, 1.0);
    chart.dots(points(|row| row.naive), colour(1), 5.0, 0.9);
    chart.dots(points(|row| row.predicted), colour(0), 7.0, 0.9);
    chart.dots(points(|row| row.observed), INK, 5.0, 1.0);
    chart
}
