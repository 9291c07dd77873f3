//! Advice and replays: each step from the data to a TAC.

use super::axis::Axis;
use super::chart::Chart;
use super::grid::{Cell, Column, Grid, Row};
use super::palette::{INK, colour};
use super::{Block, Figure, distinct, with_unit};
use crate::error::Result;
use crate::results::Results;
use crate::results::tables::{Advised, Circumstance, CircumstanceKind as Kind, Observed, Replayed, Step};
use crate::units::{rounded, trimmed};

fn show(step: &Step) -> String {
    step.value.map_or("none".into(), |value| {
        if step.step == "last year of data" { value.to_string() } else { trimmed(value, 6) }
    })
}

pub fn advice_grids(results: &Results) -> Result<Vec<Grid>> {
    let Some(advice) = results.rows::<Advised>()?.pop() else { return Ok(Vec::new()) };
    let unit = results.manifest.unit.as_ref().map_or(String::new(), |unit| format!(" {unit}"));
    let remarks = [
        advice.status.map(|status| format!("; the fit or rule: {status}")),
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
        corner: "step".into(),
        columns: vec![Column::plain(""), Column::plain("value")],
        rows: (1..)
            .zip(results.rows::<Step>()?)
            .map(|(number, step): (usize, _)| {
                Row::new(number.to_string(), [Cell::prose(&step.step), Cell::text(show(&step))])
            })
            .collect(),
        ..Grid::default()
    };
    let checked: Vec<Circumstance> = results.rows()?;
    let row = |(kind, label): (Kind, &str)| {
        let own = || checked.iter().filter(|row| row.kind == kind);
        let found: Vec<String> = own()
            .filter(|row| row.is_exceptional)
            .map(|row| format!("{} {}", row.series, row.year))
            .collect();
        let verdict = match own().count() {
            _ if !found.is_empty() => format!("YES: {}", found.join(", ")),
            0 if kind == Kind::IndexRange => "not checked: no new values, or no --results".into(),
            0 if kind == Kind::CatchOverTac => "not checked: no year has both on record".into(),
            _ => "no".into(),
        };
        Row::new(label, [Cell { marked: !found.is_empty(), ..Cell::prose(verdict) }])
    };
    let kinds = [
        (Kind::IndexRange, "an index outside its range"),
        (Kind::CatchOverTac, "a catch over the TAC"),
        (Kind::MissingData, "missing data"),
    ];
    Ok(vec![
        steps,
        Grid {
            title: "Exceptional circumstances".into(),
            corner: "sign".into(),
            columns: vec![Column::plain("found")],
            rows: kinds.map(row).into(),
            ..Grid::default()
        },
    ])
}

pub fn advice_blocks(results: &Results) -> Result<Vec<Block>> {
    let checked: Vec<Circumstance> =
        results.rows::<Circumstance>()?.into_iter().filter(|row| row.kind != Kind::MissingData).collect();
    let panel = |rows: &[Circumstance]| {
        let label =
            if rows[0].kind == Kind::CatchOverTac { with_unit(results, "Catch") } else { "Index".into() };
        let y = Axis::from_zero(&label, rows.iter().flat_map(|row| [row.value, row.upper]).flatten());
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
    let caption = "Bars are the simulated range of each index, and the TAC. Of many years, a few fall outside a 95% range by chance.";
    let figure = Figure::new(
        "The real data against the evaluation",
        caption,
        checked.chunk_by(|a, b| a.series == b.series).map(panel),
    )
    .with_legend([("as expected", INK), ("exceptional", colour(1))]);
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

    fn runs(&self) -> impl Iterator<Item = &[Replayed]> {
        self.years.chunk_by(|a, b| a.year < b.year)
    }

    /// The first, and a word on any others.
    pub fn leading(&self) -> Option<Grid> {
        let grid = self.grid(self.runs().next()?);
        let others = if self.runs().count() > 1 {
            ". The report has the others, or choose with --procedure and --operating-model"
        } else {
            ""
        };
        Some(Grid { title: grid.title.clone() + others, ..grid })
    }

    pub fn blocks(&self) -> Vec<Block> {
        self.runs()
            .flat_map(|run| [self.figure(run).into(), self.grid(run).into(), self.working(run).into()])
            .collect()
    }

    fn observations(&self, run: &[Replayed]) -> Vec<&Observed> {
        self.observed
            .iter()
            .filter(|row| {
                (&row.operating_model, &row.procedure) == (&run[0].operating_model, &run[0].procedure)
                    && row.age.is_none()
            })
            .collect()
    }

    fn grid(&self, run: &[Replayed]) -> Grid {
        let observed = self.observations(run);
        let series = distinct(observed.iter().map(|row| row.series.as_str()));
        let word = |word: Option<String>| Cell::text(word.unwrap_or_default());
        let number = |value: Option<f64>, digits| word(value.map(|value| rounded(value, digits)));
        let row = |year: &Replayed| {
            let seen = series.iter().map(|&name| {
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
                number(Some(year.tac), 4),
                number(Some(year.catch), 4),
            ];
            Row::new(year.year.to_string(), cells.into_iter().chain(seen))
        };
        Grid {
            title: format!("Replicate {} of {} on {}", run[0].replicate, run[0].procedure, run[0].operating_model),
            caption: "Biomass and b_ratio are true, and found is the b_ratio that was estimated. The last columns are what was observed in the year, which later decisions see.".into(),
            corner: "year".into(),
            columns: ["biomass", "b_ratio", "data to", "fit", "found", "advice", "limit", "TAC", "catch"].into_iter().chain(series.iter().copied()).map(Column::plain).collect(),
            rows: run.iter().map(row).collect(),
        }
    }

    fn working(&self, run: &[Replayed]) -> Grid {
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
            corner: "year".into(),
            columns: vec![Column::plain("steps")],
            rows: steps.chunk_by(|a, b| a.year == b.year).map(row).collect(),
            ..Grid::default()
        }
    }

    fn figure(&self, run: &[Replayed]) -> Figure {
        let panel = |title: &str, label: &str, truth: Vec<[f64; 2]>, seen: Vec<[f64; 2]>| {
            let mut chart = Chart::new(
                title,
                Axis::years(run.iter().map(|row| row.year)),
                Axis::from_zero(label, truth.iter().chain(&seen).map(|point| point[1])),
            );
            chart.line(truth, INK, 1.8);
            chart.dots(seen, colour(0), 5.0, 1.0);
            chart
        };
        let points = |value: fn(&Replayed) -> Option<f64>| {
            run.iter().filter_map(|row| Some([row.year.into(), value(row)?])).collect()
        };
        let mut panels = vec![
            panel(
                "The stock, and its estimates",
                "B / B_MSY",
                points(|row| Some(row.b_ratio)),
                points(|row| row.estimated_b_ratio),
            ),
            panel(
                "The catch, and the rule's advice",
                &with_unit(self.results, "Catch"),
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
                &format!("{name}, and its observations"),
                name,
                points(|row| row.expected),
                points(|row| row.observed),
            )
        }));
        Figure::new(
            format!("{} on {}", run[0].procedure, run[0].operating_model),
            "Lines are the truth.",
            panels,
        )
    }
}
