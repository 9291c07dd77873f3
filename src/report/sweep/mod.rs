//! How the results vary over the cases of a sweep, and where the ranking of procedures changes.

mod cases;
mod figures;
mod response;

use super::block::Block;
use super::grid::{Cell, Column, Grid, Row};
use super::labels::{Extent, distinct};
use super::palette::{Palette, Style};
use super::sweep::response::{MAX_ROWS, Response, extent};
use crate::error::Result;
use crate::metrics::{Better, HEADLINE};
use crate::results::Results;
use crate::results::tables::{
    CaseName, Estimate, Metric, Objective, Performance, REVERSALS, Reversal, SWEEP, SWEEP_ESTIMATES,
    SWEEP_OBJECTIVES,
};
use crate::simulation::Role;
use crate::units::{counted, plural};
use cases::Cases;
use indexmap::IndexMap;

/// The estimates that the report compares across cases. A time series is represented by its last year.
const TRACKED_ESTIMATES: [&str; 3] = ["msy", "b_ratio", "f_ratio"];

pub struct Sweep {
    cases: Cases,
    /// The operating model or the pool that is shown.
    model: String,
    metrics: Vec<Response>,
    estimates: Vec<Response>,
    /// The rank reversals, keyed by the metric, the procedure that moves ahead and the procedure that falls
    /// behind. Each entry is a case's index and whether the reversal is clear.
    reversals: IndexMap<[String; 3], Vec<(usize, bool)>>,
    /// The number of cases in which each objective is met, by procedure and then by objective.
    met: IndexMap<String, IndexMap<String, usize>>,
}

impl Sweep {
    pub fn read(results: &Results) -> Result<Self> {
        let (cases, model) =
            (Cases::read(results)?, results.manifest.leading_model().unwrap_or_default().to_owned());
        let leading = results
            .rows::<Metric>()?
            .into_iter()
            .filter(|metric| metric.declared || HEADLINE.contains(&metric.metric.as_str()));
        let mut metrics: Vec<Response> =
            leading.map(|metric| Response::of_metric(results, &metric)).collect();
        for row in by_case::<Performance>(results, SWEEP)? {
            let (case, row) = row?;
            if let Some(response) = metrics
                .iter_mut()
                .find(|response| response.name == row.metric && row.operating_model == model)
            {
                response.set(row.procedure, &cases, &case, row.value);
            }
        }
        let mut estimates = TRACKED_ESTIMATES.map(|name| Response::of_estimate(results, name));
        for row in by_case::<Estimate>(results, SWEEP_ESTIMATES)? {
            let (case, row) = row?;
            if let Some(response) = estimates.iter_mut().find(|response| response.name == row.quantity) {
                response.set(row.estimator, &cases, &case, Some(row.value));
            }
        }
        let mut reversals: IndexMap<_, Vec<_>> = IndexMap::new();
        for row in by_case::<Reversal>(results, REVERSALS)? {
            let (case, row) = row?;
            if let Some(index) = cases.all.get_index_of(&case.case).filter(|_| row.operating_model == model) {
                reversals.entry([row.metric, row.ahead, row.behind]).or_default().push((index, row.is_clear));
            }
        }
        reversals.sort_by_cached_key(|[metric, ..], _| {
            metrics.iter().position(|response| response.name == *metric)
        });
        metrics.retain(|response| !response.values.is_empty());
        let varies = |response: &Response| {
            metrics.is_empty()
                || response.values.values().filter_map(|values| extent(values)).any(|[low, high]| low < high)
        };
        let estimates = estimates
            .into_iter()
            .filter(|response| !response.values.is_empty() && varies(response))
            .collect();
        let mut met: IndexMap<String, IndexMap<String, usize>> = IndexMap::new();
        for row in results.stream::<Objective>(SWEEP_OBJECTIVES)? {
            let row = row?;
            if row.role == Role::Robustness {
                continue;
            }
            *met.entry(row.procedure).or_default().entry(row.objective).or_default() +=
                usize::from(row.is_met);
        }
        Ok(Self { cases, model, metrics, estimates, reversals, met })
    }

    pub(super) fn leading(&self, extent: Extent) -> Vec<Grid> {
        let cases = plural(self.cases.all.len(), "case");
        vec![
            self.failures(),
            self.objectives(),
            ranges(
                format!("Range of each metric over {cases}, on the operating model {}", self.model),
                "procedure",
                &self.metrics,
            ),
            ranges(
                format!("Range of each estimate over {cases} (ratios are for the last year)"),
                "estimator",
                &self.estimates,
            ),
            if extent == Extent::Full { self.rankings() } else { Grid::default() },
            self.reversals(extent),
        ]
    }

    pub fn blocks(&self) -> Vec<Block> {
        let responses = || self.metrics.iter().chain(&self.estimates);
        let tornadoes = responses().map(|response| figures::tornado(&self.cases, response).into());
        tornadoes.chain(responses().map(|response| figures::heat_map(&self.cases, response))).collect()
    }

    fn failures(&self) -> Grid {
        let failed = self.cases.all.iter().filter(|(_, case)| !case.ending.finished);
        Grid {
            title: format!(
                "{} failed (left out of all other tables and figures)",
                plural(failed.clone().count(), "case")
            ),
            corner: "case".into(),
            columns: vec![Column::plain("reason")],
            rows: failed
                .take(MAX_ROWS)
                .map(|(name, case)| Row::new(name, [Cell::prose(&case.ending.message)]))
                .collect(),
            ..Grid::default()
        }
    }

    fn objectives(&self) -> Grid {
        let names = distinct(self.met.values().flat_map(IndexMap::keys));
        let row = |(index, (procedure, met)): (usize, (&String, &IndexMap<String, usize>))| Row {
            colour: Some(Palette::Procedures.colour(index)),
            ..Row::new(
                procedure,
                names.iter().map(|&name| Cell::text(counted(met.get(name).copied().unwrap_or(0)))),
            )
        };
        Grid {
            title: format!(
                "Number of cases in which each objective is met, out of {}",
                counted(self.cases.all.len())
            ),
            caption: format!(
                "Each cell counts the cases of the sweep in which the procedure meets the objective. The \
                 file {SWEEP_OBJECTIVES} lists each value, with its Monte Carlo standard error."
            ),
            corner: "procedure".into(),
            columns: names.iter().map(|name| Column::plain(name)).collect(),
            rows: self.met.iter().enumerate().map(row).collect(),
        }
    }

    fn reference(&self) -> Option<(usize, &String)> {
        self.cases
            .all
            .iter()
            .enumerate()
            .find(|(_, (_, case))| case.ending.is_reference)
            .map(|(index, (name, _))| (index, name))
    }

    fn rankings(&self) -> Grid {
        let Some((reference, name)) = self.reference() else { return Grid::default() };
        let row = |response: &Response| {
            let sign = if response.better? == Better::Higher { -1.0 } else { 1.0 };
            let mut order: Vec<(&String, f64)> = response
                .values
                .iter()
                .filter_map(|(name, values)| Some((name, sign * values[reference]?)))
                .collect();
            order.sort_by(|a, b| a.1.total_cmp(&b.1));
            let ties = order
                .chunk_by(|a, b| a.1 == b.1)
                .map(|tied| tied.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>().join(" = "));
            let reversed = self
                .reversals
                .iter()
                .filter(|([metric, ..], _)| *metric == response.name)
                .flat_map(|(_, cases)| cases);
            let count = |clear: bool| {
                reversed
                    .clone()
                    .filter(|reversal| reversal.1 || !clear)
                    .map(|reversal| reversal.0)
                    .collect::<std::collections::HashSet<_>>()
                    .len()
            };
            let cells = [
                Cell::text(counted(count(false))),
                Cell::text(counted(count(true))),
                Cell::prose(ties.collect::<Vec<_>>().join(" > ")),
            ];
            (order.len() > 1).then(|| Row::new(&response.name, cells))
        };
        Grid {
            title: format!("Cases that rank the procedures differently from case {name}"),
            caption: "For each metric, the table counts the cases in which the order of the procedures \
                      differs from the order in the last column. A change is clear if the paired difference \
                      between two procedures exceeds two Monte Carlo standard errors in both of the cases \
                      compared."
                .into(),
            corner: "metric".into(),
            columns: ["cases", "clear changes", &format!("best first, in case {name}")]
                .map(Column::plain)
                .into(),
            rows: self.metrics.iter().filter_map(row).collect(),
        }
    }

    fn reversals(&self, extent: Extent) -> Grid {
        let row = |([metric, ahead, behind], cases): (&[String; 3], &Vec<(usize, bool)>)| {
            let clear: Vec<usize> =
                cases.iter().filter(|reversal| reversal.1).map(|reversal| reversal.0).collect();
            (!clear.is_empty()).then(|| {
                Row::new(
                    metric,
                    [
                        Cell::prose(format!("{ahead} overtakes {behind}")),
                        Cell::text(counted(clear.len())),
                        Cell::prose(self.cases.describe(&clear)),
                    ],
                )
            })
        };
        Grid {
            title: format!(
                "Where the ranking clearly differs from that of case {}",
                self.reference().map_or("", |(_, name)| name)
            ),
            caption: format!(
                "Each row names a procedure that overtakes another on one metric, and counts the cases in \
                 which it clearly does so. The last column gives those cases, or the only values of the \
                 settings at which they occur. The file {REVERSALS} lists every case, for each operating \
                 model."
            ),
            corner: "metric".into(),
            columns: ["change", "cases", "where"].map(Column::plain).into(),
            rows: self
                .reversals
                .iter()
                .filter_map(row)
                .take(if extent == Extent::Full { MAX_ROWS } else { 8 })
                .collect(),
        }
    }
}

fn by_case<'a, T: serde::de::DeserializeOwned + 'a>(
    results: &'a Results,
    table: &'a str,
) -> Result<impl Iterator<Item = Result<(CaseName, T)>>> {
    Ok(results.stream(table)?.zip(results.stream(table)?).map(|(case, row)| Ok((case?, row?))))
}

fn ranges(title: String, corner: &str, responses: &[Response]) -> Grid {
    let subjects = distinct(responses.iter().flat_map(|response| response.values.keys().map(String::as_str)));
    let cell = |subject: &str, response: &Response| match response
        .values
        .get(subject)
        .and_then(|values| extent(values))
        .map(|ends| ends.map(|end| response.show(end)))
    {
        Some([low, high]) if low == high => Cell::text(low),
        Some([low, high]) => Cell::text(format!("{low} to {high}")),
        None => Cell::number(None),
    };
    let row = |(subject, style): (&str, Style)| Row {
        colour: Some(style.colour),
        ..Row::new(subject, responses.iter().map(|response| cell(subject, response)))
    };
    Grid {
        title,
        caption: "Each cell gives the lowest and highest values over the cases of the sweep. A wide range \
                  means that the result is sensitive to the settings that were varied."
            .into(),
        corner: corner.into(),
        columns: responses.iter().map(|response| Column::plain(&response.name)).collect(),
        rows: responses
            .first()
            .map_or(Palette::Others, |response| response.palette)
            .named(&subjects)
            .into_iter()
            .map(row)
            .collect(),
    }
}
