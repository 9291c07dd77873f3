//! Advice and replays: each step from the data to a TAC.

use super::axis::Axis;
use super::block::Block;
use super::chart::Chart;
use super::figure::{Figure, Symbol};
use super::grid::{Cell, Column, Grid, Row};
use super::labels::distinct;
use super::palette::{INK, colour};
use super::quantities::{B_RATIO, label, series_label};
use crate::error::Result;
use crate::results::Results;
use crate::results::tables::{
    Advised, CatchOption, Circumstance, CircumstanceKind as Kind, Observed, Replayed, Step,
};
use crate::units::{rounded, trimmed, with_decimals};
use std::collections::HashSet;

fn show(step: &Step) -> String {
    step.value.map_or("none".into(), |value| {
        if step.step == "last year of data" { value.to_string() } else { trimmed(value, 6) }
    })
}

fn catch_options(options: &[CatchOption]) -> Option<Grid> {
    let year = options.first()?.year;
    let change = |share: Option<f64>| {
        Cell::text(share.map_or("–".into(), |share| format!("{:+.1}%", 100.0 * share + 1e-6)))
    };
    let row = |option: &CatchOption| {
        let ssb_change = Some(option.next_spawning_biomass / option.spawning_biomass - 1.0)
            .filter(|share| share.is_finite());
        let cells = [
            Cell::text(rounded(option.catch, 5)),
            Cell::text(with_decimals(option.f_bar, 3)),
            Cell::text(rounded(option.next_spawning_biomass, 5)),
            change(ssb_change),
            change(option.tac_change),
        ];
        Row::new(&option.basis, cells)
    };
    let headings = [
        "catch".into(),
        "mean F".into(),
        format!("SSB {}", year + 1),
        "SSB change".into(),
        "TAC change".into(),
    ];
    Some(Grid {
        title: format!("Catch options for {year}"),
        caption: "Each row is the forecast for one choice of catch, before any limit on TAC changes. The change in spawning \
                  biomass (SSB) is from the year of the catch to the next. An option that no F can reach is left out."
            .into(),
        corner: "basis".into(),
        columns: headings.map(|heading| Column::plain(&heading)).into(),
        rows: options.iter().map(row).collect(),
    })
}

pub fn advice_grids(results: &Results) -> Result<Vec<Grid>> {
    let Some(advice) = results.rows::<Advised>()?.pop() else { return Ok(Vec::new()) };
    let unit = results.manifest.unit.as_ref().map_or(String::new(), |unit| format!(" {unit}"));
    let remarks = [
        advice.status.map(|status| format!("; status of the fit or rule: {status}")),
        advice.limit.map(|limit| format!("; limited by {limit}")),
    ];
    let steps = Grid {
        title: format!(
            "The TAC for {} under {} is {}{unit}{}",
            advice.year,
            advice.procedure,
            rounded(advice.tac, 5),
            remarks.into_iter().flatten().collect::<String>()
        ),
        caption: "Each row is one step of the calculation that leads from the data to the TAC.".into(),
        corner: "step".into(),
        columns: vec![Column::plain(""), Column::plain("value")],
        rows: (1..)
            .zip(results.rows::<Step>()?)
            .map(|(number, step): (usize, _)| {
                Row::new(number.to_string(), [Cell::prose(&step.step), Cell::text(show(&step))])
            })
            .collect(),
    };
    let checked: Vec<Circumstance> = results.rows()?;
    let row = |(kind, label): (Kind, &str)| {
        let rows_of_kind = || checked.iter().filter(|row| row.kind == kind);
        let found: Vec<String> = rows_of_kind()
            .filter(|row| row.is_exceptional)
            .map(|row| format!("{} {}", row.series, row.year))
            .collect();
        let verdict = match rows_of_kind().count() {
            _ if !found.is_empty() => format!("YES: {}", found.join(", ")),
            0 if kind == Kind::IndexRange => {
                "not checked: it needs new index values, and an evaluation".into()
            }
            0 if kind == Kind::CatchOverTac => {
                "not checked: no year has both a recorded catch and a TAC".into()
            }
            _ => "no".into(),
        };
        Row::new(label, [Cell { marked: !found.is_empty(), ..Cell::prose(verdict) }])
    };
    let kinds = [
        (Kind::IndexRange, "an index outside its range"),
        (Kind::CatchOverTac, "a catch over the TAC"),
        (Kind::MissingData, "missing data"),
    ];
    let grids = [
        Some(steps),
        catch_options(&results.rows()?),
        Some(Grid {
            title: "Exceptional circumstances".into(),
            caption: "An exceptional circumstance is a sign that the real fishery is outside the conditions \
                      under which the procedure was tested. If one is found, review the advice before using \
                      it."
            .into(),
            corner: "circumstance".into(),
            columns: vec![Column::plain("found")],
            rows: kinds.map(row).into(),
        }),
    ];
    Ok(grids.into_iter().flatten().collect())
}

pub fn advice_blocks(results: &Results) -> Result<Vec<Block>> {
    let checked: Vec<Circumstance> =
        results.rows::<Circumstance>()?.into_iter().filter(|row| row.kind != Kind::MissingData).collect();
    let panel = |rows: &[Circumstance]| {
        let quantity = if rows[0].kind == Kind::CatchOverTac { "catch" } else { "index" };
        let y = Axis::from_zero(
            &label(results, quantity),
            rows.iter().flat_map(|row| [row.value, row.upper]).flatten(),
        );
        let mut chart = Chart::new(&rows[0].series, Axis::years(rows.iter().map(|row| row.year)), y);
        for row in rows {
            chart.area(
                [f64::from(row.year) - 0.45, row.lower.unwrap_or(0.0)],
                [f64::from(row.year) + 0.45, row.upper.unwrap_or(0.0)],
                colour(0),
                0.25,
            );
            chart.dots(
                row.value.map(|value| [row.year.into(), value]),
                if row.is_exceptional { colour(1) } else { INK },
                if row.is_exceptional { 9.0 } else { 5.0 },
                1.0,
            );
        }
        chart
    };
    let caption = "Points are the real data. For an index, each bar is the range of values that the \
                   evaluation simulated for that year. For the catch, each bar reaches up to the TAC. A \
                   large coloured point marks an exceptional circumstance. Over many years, a few index \
                   values will fall outside a 95% range by chance alone.";
    let figure = Figure::new(
        "The real data against the evaluation",
        caption,
        checked.chunk_by(|a, b| a.series == b.series).map(panel),
    )
    .with_legend(Symbol::Point, [("as expected", INK), ("exceptional", colour(1))]);
    Ok(advice_grids(results)?.into_iter().map(Block::from).chain([figure.into()]).collect())
}

pub struct Replay<'a> {
    results: &'a Results,
    years: Vec<Replayed>,
    observed: Vec<Observed>,
    steps: Vec<Step>,
}

impl<'a> Replay<'a> {
    pub fn read(results: &'a Results) -> Result<Self> {
        let years: Vec<Replayed> = results.rows()?;
        Ok(Self {
            results,
            observed: if years.is_empty() { Vec::new() } else { results.rows()? },
            steps: results.rows()?,
            years,
        })
    }

    /// Returns the rows of each replayed pair of operating model and procedure.
    fn runs(&self) -> impl Iterator<Item = &[Replayed]> {
        self.years.chunk_by(|a, b| a.year < b.year)
    }

    /// Returns the table of the first replayed run. Its title says where to find any other runs.
    pub fn leading(&self) -> Option<Grid> {
        let grid = self.grid(self.runs().next()?);
        let others = if self.runs().count() > 1 {
            ". The report shows the other runs; select one with --procedure and --operating-model"
        } else {
            ""
        };
        Some(Grid { title: grid.title.clone() + others, ..grid })
    }

    pub fn blocks(&self) -> Vec<Block> {
        self.runs()
            .flat_map(|run| [self.figure(run).into(), self.grid(run).into(), self.steps_grid(run).into()])
            .collect()
    }

    /// Returns the observations of the series that have one value a year. Series by age or by length are left out.
    fn observations(&self, run: &[Replayed]) -> Vec<&Observed> {
        let mut rows: Vec<&Observed> = self
            .observed
            .iter()
            .filter(|row| {
                (&row.operating_model, &row.procedure) == (&run[0].operating_model, &run[0].procedure)
                    && row.age.is_none()
            })
            .collect();
        let mut seen = HashSet::new();
        let by_length: HashSet<&String> = rows
            .iter()
            .copied()
            .filter(|row| !seen.insert((&row.series, row.year)))
            .map(|row| &row.series)
            .collect();
        rows.retain(|row| !by_length.contains(&row.series));
        rows
    }

    fn grid(&self, run: &[Replayed]) -> Grid {
        let observed = self.observations(run);
        let series = distinct(observed.iter().map(|row| row.series.as_str()));
        let word = |word: Option<String>| Cell::text(word.unwrap_or_default());
        let number = |value: Option<f64>, digits| word(value.map(|value| rounded(value, digits)));
        let row = |year: &Replayed| {
            let observations = series.iter().map(|&name| {
                number(
                    observed
                        .iter()
                        .find(|row| row.series == name && row.year == year.year)
                        .and_then(|row| row.observed),
                    3,
                )
            });
            let cells = [
                number(Some(year.biomass), 4),
                number(Some(year.b_ratio), 3),
                word(year.last_data_year.map(|year| year.to_string())),
                word(year.status.clone()),
                number(year.estimated_b_ratio, 3),
                number(year.advice, 4),
                word(year.limit.clone()),
                number(year.tac, 4),
                number(Some(year.catch), 4),
            ];
            Row::new(year.year.to_string(), cells.into_iter().chain(observations))
        };
        Grid {
            title: format!(
                "Replicate {} of {} on {}",
                run[0].replicate, run[0].procedure, run[0].operating_model
            ),
            caption: "Each row is one year of this replicate. The columns biomass and b_ratio (B / B_MSY) \
                      describe the true stock, and est. is the assessment's estimate of b_ratio, made from \
                      the data up to the year under \"data to\". The advice is the catch that the rule \
                      gave, and limit names any constraint that changed it before it became the TAC. The \
                      columns after catch are the observations made in that year, which later decisions \
                      use."
                .into(),
            corner: "year".into(),
            columns: ["biomass", "b_ratio", "data to", "fit", "est.", "advice", "limit", "TAC", "catch"]
                .into_iter()
                .chain(series.iter().copied())
                .map(Column::plain)
                .collect(),
            rows: run.iter().map(row).collect(),
        }
    }

    fn steps_grid(&self, run: &[Replayed]) -> Grid {
        let steps: Vec<&Step> = self
            .steps
            .iter()
            .filter(|row| {
                (&row.operating_model, &row.procedure) == (&run[0].operating_model, &run[0].procedure)
            })
            .collect();
        let row = |steps: &[&Step]| {
            Row::new(
                steps[0].year.to_string(),
                [Cell::prose(
                    steps
                        .iter()
                        .map(|step| format!("{}: {}", step.step, show(step)))
                        .collect::<Vec<_>>()
                        .join("; "),
                )],
            )
        };
        Grid {
            title: "Each decision".into(),
            caption: "Each row lists the steps that led from the data to that year's TAC.".into(),
            corner: "year".into(),
            columns: vec![Column::plain("steps")],
            rows: steps.chunk_by(|a, b| a.year == b.year).map(row).collect(),
        }
    }

    fn figure(&self, run: &[Replayed]) -> Figure {
        let panel = |title: &str, label: &str, true_values: Vec<[f64; 2]>, points: Vec<[f64; 2]>| {
            let mut chart = Chart::new(
                title,
                Axis::years(run.iter().map(|row| row.year)),
                Axis::from_zero(label, true_values.iter().chain(&points).map(|point| point[1])),
            );
            chart.line(true_values, INK, 1.8);
            chart.dots(points, colour(0), 5.0, 1.0);
            chart
        };
        let points = |value: fn(&Replayed) -> Option<f64>| {
            run.iter().filter_map(|row| Some([row.year.into(), value(row)?])).collect()
        };
        let mut panels = vec![
            panel(
                "True and estimated biomass",
                B_RATIO,
                points(|row| Some(row.b_ratio)),
                points(|row| row.estimated_b_ratio),
            ),
            panel(
                "Catch taken and catch advised",
                &label(self.results, "catch"),
                points(|row| Some(row.catch)),
                points(|row| row.advice),
            ),
        ];
        let observed = self.observations(run);
        panels.extend(distinct(observed.iter().map(|row| &row.series)).into_iter().take(4).map(|name| {
            let points = |value: fn(&Observed) -> Option<f64>| {
                observed
                    .iter()
                    .filter(|row| row.series == *name)
                    .filter_map(|row| Some([row.year.into(), value(row)?]))
                    .collect()
            };
            panel(
                &format!("Expected and observed {name}"),
                &series_label(self.results, name),
                points(|row| row.expected),
                points(|row| row.observed),
            )
        }));
        Figure::new(
            format!("{} on {}", run[0].procedure, run[0].operating_model),
            "Lines show the true values in this replicate: the stock's biomass, the catch taken, and each \
             index without observation error. Points show the procedure's estimates of biomass, the catch \
             that its rule advised, and the index values that were observed.",
            panels,
        )
        .with_legend(Symbol::Line, [("true", INK)])
        .with_legend(Symbol::Point, [("estimated, advised or observed", colour(0))])
    }
}
