//! The diagnostics of each fit: residual tests, optimiser searches, tests of nested models, retrospective
//! analysis and hindcasts.

use super::axis::Axis;
use super::block::Block;
use super::chart::Chart;
use super::figure::{Figure, Symbol};
use super::fits::{STATUS, status_chart};
use super::grid::{Cell, Column, Grid, Row};
use super::labels::distinct;
use super::palette::{INK, Palette, colour, style};
use super::quantities::series_label;
use crate::error::Result;
use crate::results::Results;
use crate::results::tables::{
    Diagnostic, Estimate, Hindcast, LeftOut, LikelihoodRatio, LinkModel, Peel, Search,
};
use crate::units::{Year, rounded, with_decimals};

const STOCK_SUMMARY: [&str; 3] = ["spawning_biomass", "f_bar", "recruits"];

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
    let left_out: Vec<LeftOut> = results.rows()?;
    blocks.extend(
        left_out
            .chunk_by(|a, b| a.estimator == b.estimator)
            .map(|rows| leave_one_out(results, rows, &estimates).into()),
    );
    let panels = hindcasts
        .chunk_by(|a, b| (&a.estimator, &a.series) == (&b.estimator, &b.series))
        .filter(|rows| rows[0].age.is_none())
        .map(|rows| hindcast_panel(results, rows));
    let caption = "Each panel tests how well the model predicts an index one year ahead, using only the \
                   index values up to the year before. The forecast should lie closer to the observed value \
                   than the \"no change\" forecast does, which repeats the previous observation. If it does \
                   so on average, the mean absolute scaled error (mase in the table above) is below 1.";
    blocks.push(
        Figure::new("Hindcasts", caption, panels)
            .with_legend(
                Symbol::Point,
                [("observed", INK), ("forecast", colour(0)), ("no change", colour(1))],
            )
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
        caption: "Each column is an assessment model. A runs-test p-value below 0.05 means that the \
                  residuals stay on one side of the fit for longer than chance would explain. Mohn's rho \
                  measures retrospective bias: it is the mean relative difference between the last-year \
                  estimate of a fit without the latest data and the full fit's estimate for that year. A \
                  value beyond ±0.2 is a cause for concern. A mean absolute scaled error (mase) below 1 \
                  means that the model forecasts the index better than assuming no change."
            .into(),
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
        caption: "Each row compares a simpler model with a fuller model that contains it, and df is the \
                  number of extra parameters. A small p-value, such as one below 0.05, means that the \
                  fuller model fits the data significantly better."
            .into(),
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
        caption: "Each row is one model for a link. It is compared with the last model listed for that link \
                  by an F-test, with the stock refitted each time. A small p-value means that the two \
                  models differ in how well they fit. The errors are not independent, so the p-values are \
                  only a guide."
            .into(),
        corner: "link".into(),
        columns: ["terms", "sum of squares", "residual df", "df", "F", "p-value"].map(Column::plain).into(),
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
        title: "Searches for the optimum".into(),
        caption: "Each row is one method of searching for the best fit (the optimum). The table gives the \
                  number of starting points that it tried, and how many of them reached the optimum. The \
                  last column is the log-likelihood of the optimum minus the best that this search found, \
                  so 0 means that it found the optimum."
            .into(),
        corner: "estimator".into(),
        columns: ["search", "starting points", "reached the optimum", "gap to the optimum"]
            .map(Column::plain)
            .into(),
        rows: rows.iter().map(row).collect(),
    }
}

/// One refit of a model: its label, and each estimate's quantity, year and value.
type Refit<'a> = (String, Vec<(&'a str, Year, f64)>);

/// Returns a figure with the full fit's history, and the history of each refit, which ends at a dot.
fn refits_figure(
    results: &Results,
    [title, caption]: [&str; 2],
    full: &[&Estimate],
    refits: &[Refit],
) -> Figure {
    let panel = |quantity: &str| {
        let full: Vec<(Year, f64)> = full
            .iter()
            .filter(|row| row.quantity == quantity)
            .filter_map(|row| Some((row.year?, row.value)))
            .collect();
        let line = |(_, rows): &Refit| {
            rows.iter()
                .filter(|row| row.0 == quantity)
                .map(|&(_, year, value)| [year.into(), value])
                .collect()
        };
        let lines: Vec<Vec<[f64; 2]>> = refits.iter().map(line).collect();
        let highest = full.iter().map(|point| point.1).fold(0.0, f64::max);
        let values = lines.iter().flatten().map(|point| point[1].min(3.0 * highest)).chain([highest]);
        let mut chart = status_chart(results, quantity, full.iter().map(|point| point.0), values);
        for (i, line) in lines.iter().enumerate() {
            chart.line(line.iter().copied(), style(i), 1.2);
            chart.dots(line.last().copied(), style(i), 5.0, 1.0);
        }
        chart.line(full.iter().map(|&(year, value)| [year.into(), value]), INK, 1.8);
        chart
    };
    let has_ages = refits.iter().flat_map(|(_, rows)| rows).any(|row| row.0 == STOCK_SUMMARY[0]);
    let labels: Vec<&str> = refits.iter().map(|(label, _)| label.as_str()).collect();
    Figure::new(title, caption, if has_ages { STOCK_SUMMARY } else { STATUS }.map(panel))
        .with_legend(Symbol::Line, [("all data", INK)])
        .with_legend(Symbol::LineWithPoints, Palette::Others.named(&labels))
}

fn leave_one_out(results: &Results, rows: &[LeftOut], estimates: &[Estimate]) -> Figure {
    let name = &rows[0].estimator;
    let full: Vec<&Estimate> = estimates.iter().filter(|row| row.estimator == *name).collect();
    let refits: Vec<Refit> = rows
        .chunk_by(|a, b| a.left_out == b.left_out)
        .map(|fit| {
            (
                format!("without {}", fit[0].left_out),
                fit.iter().map(|row| (row.quantity.as_str(), row.year, row.value)).collect(),
            )
        })
        .collect();
    let caption = "The black line is the fit to all the data. Each coloured line is the same model refitted without \
                   one survey or index. A line that departs from the black one shows that the assessment depends on \
                   that source.";
    refits_figure(results, [&format!("Leave-one-out fits of {name}"), caption], &full, &refits)
}

fn retrospective(results: &Results, peels: &[Peel], estimates: &[Estimate]) -> Figure {
    let name = &peels[0].estimator;
    let full: Vec<&Estimate> = estimates.iter().filter(|row| row.estimator == *name).collect();
    let refits: Vec<Refit> = peels
        .chunk_by(|a, b| a.last_data_year == b.last_data_year)
        .map(|peel| {
            (
                format!("data to {}", peel[0].last_data_year),
                peel.iter().map(|row| (row.quantity.as_str(), row.year, row.value)).collect(),
            )
        })
        .collect();
    let caption = "The black line is the fit to all the data. Each coloured line is the same model refitted without \
                   the most recent years, and ends at a dot. If the dots lie consistently above or below the black \
                   line, the assessment tends to revise its estimates in one direction as data are added. A fit that \
                   ended on a parameter bound may lie outside the chart.";
    refits_figure(results, [&format!("Retrospective of {name}"), caption], &full, &refits)
}

fn hindcast_panel(results: &Results, rows: &[Hindcast]) -> Chart {
    let y = Axis::around(
        &series_label(results, &rows[0].series),
        rows.iter().flat_map(|row| [row.observed, row.predicted, row.naive]),
    );
    let mut chart = Chart::new(
        &format!("{}: {}", rows[0].estimator, rows[0].series),
        Axis::years(rows.iter().map(|row| row.year)),
        y,
    );
    let points = |value: fn(&Hindcast) -> f64| rows.iter().map(move |row| [row.year.into(), value(row)]);
    chart.line(points(|row| row.observed), INK, 1.0);
    chart.dots(points(|row| row.naive), colour(1), 5.0, 0.9);
    chart.dots(points(|row| row.predicted), colour(0), 7.0, 0.9);
    chart.dots(points(|row| row.observed), INK, 5.0, 1.0);
    chart
}
