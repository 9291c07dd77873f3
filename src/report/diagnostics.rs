//! The diagnostics of each fit: residual tests, optimiser searches, tests of nested models, retrospective
//! analysis and hindcasts.

use super::axis::Axis;
use super::block::Block;
use super::chart::Chart;
use super::figure::Figure;
use super::fits::{STATUS, status_chart};
use super::grid::{Cell, Column, Grid, Row};
use super::labels::distinct;
use super::palette::{INK, Palette, colour};
use crate::error::Result;
use crate::results::Results;
use crate::results::tables::{
    Diagnostic, Estimate, Hindcast, LeftOut, LikelihoodRatio, LinkModel, Peel, Search,
};
use crate::units::{rounded, with_decimals};

const STOCK_SUMMARY: [(&str, &str); 3] =
    [("spawning_biomass", "Spawning biomass"), ("f_bar", "Mean F"), ("recruits", "Recruits")];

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
        .map(hindcast_panel);
    let caption = "Each panel tests how well the model predicts an index one year ahead, using only the \
                   index values up to the year before. The forecast should lie closer to the observed value \
                   than the \"no change\" forecast does, which repeats the previous observation. If it does \
                   so on average, the mean absolute scaled error (mase in the table above) is below 1.";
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

/// Returns a panel with the full fit's series of one quantity, and the series of each refit, which ends at a dot.
fn refits_panel(
    results: &Results,
    status: (&str, &str),
    full: &[&Estimate],
    refits: &[Vec<[f64; 2]>],
) -> Chart {
    let full: Vec<(i32, f64)> = full
        .iter()
        .filter(|row| row.quantity == status.0)
        .filter_map(|row| Some((row.year?, row.value)))
        .collect();
    let highest = full.iter().map(|point| point.1).fold(0.0, f64::max);
    let values = refits.iter().flatten().map(|point| point[1].min(3.0 * highest)).chain([highest]);
    let mut chart = status_chart(results, status, full.iter().map(|point| point.0), values);
    for (i, refit) in refits.iter().enumerate() {
        chart.line(refit.iter().copied(), colour(i), 1.2);
        chart.dots(refit.last().copied(), colour(i), 5.0, 1.0);
    }
    chart.line(full.iter().map(|&(year, value)| [year.into(), value]), INK, 1.8);
    chart
}

fn leave_one_out(results: &Results, rows: &[LeftOut], estimates: &[Estimate]) -> Figure {
    let (name, fits) = (&rows[0].estimator, || rows.chunk_by(|a, b| a.left_out == b.left_out));
    let full: Vec<&Estimate> = estimates.iter().filter(|row| row.estimator == *name).collect();
    let panel = |status: (&str, &str)| {
        let series = |fit: &[LeftOut]| {
            fit.iter()
                .filter(|row| row.quantity == status.0)
                .map(|row| [row.year.into(), row.value])
                .collect()
        };
        refits_panel(results, status, &full, &fits().map(series).collect::<Vec<_>>())
    };
    let labels: Vec<String> = fits().map(|fit| format!("without {}", fit[0].left_out)).collect();
    Figure::new(
        format!("Leave-one-out fits of {name}"),
        "The black line is the fit to all the data. Each coloured line is the same model refitted without one survey \
         or index. A line that departs from the black one shows that the assessment depends on that source.",
        if rows.iter().any(|row| row.quantity == STOCK_SUMMARY[0].0) { STOCK_SUMMARY } else { STATUS }.map(panel),
    )
    .with_legend(Palette::Others.named(&labels.iter().map(String::as_str).collect::<Vec<_>>()))
}

fn retrospective(results: &Results, peels: &[Peel], estimates: &[Estimate]) -> Figure {
    let name = &peels[0].estimator;
    let last_years = distinct(peels.iter().map(|row| format!("to {}", row.last_data_year)));
    let full: Vec<&Estimate> = estimates.iter().filter(|row| row.estimator == *name).collect();
    let panel = |status: (&str, &str)| {
        let series = |peel: &[Peel]| {
            peel.iter()
                .filter(|row| row.quantity == status.0)
                .map(|row| [row.year.into(), row.value])
                .collect()
        };
        refits_panel(
            results,
            status,
            &full,
            &peels.chunk_by(|a, b| a.last_data_year == b.last_data_year).map(series).collect::<Vec<_>>(),
        )
    };
    let quantities =
        if peels.iter().any(|row| row.quantity == STOCK_SUMMARY[0].0) { STOCK_SUMMARY } else { STATUS };
    Figure::new(
        format!("Retrospective of {name}"),
        "The black line is the fit to all the data. Each coloured line is the same model refitted without \
         the most recent years, and ends at a dot. If the dots lie consistently above or below the black \
         line, the assessment tends to revise its estimates in one direction as data are added. A fit that \
         ended on a parameter bound may lie outside the chart.",
        quantities.map(panel),
    )
    .with_legend(Palette::Others.named(&last_years.iter().map(String::as_str).collect::<Vec<_>>()))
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
