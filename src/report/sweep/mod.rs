//! How the results move over the cases of a sweep, and where the ranking of procedures changes.

mod cases;
mod figures;

use super::grid::{Cell, Column, Grid, Row};
use super::palette::Palette;
use super::{Block, Extent, distinct};
use crate::error::Result;
use crate::metrics::{Better, HEADLINE};
use crate::results::Results;
use crate::results::tables::{
    CaseName, Estimate, Metric, Objective, Performance, REVERSALS, Reversal, SWEEP, SWEEP_ESTIMATES,
    SWEEP_OBJECTIVES,
};
use crate::simulation::Role;
use crate::units::{counted, plural, rounded, with_decimals};
use cases::Cases;
use indexmap::IndexMap;

/// The estimates that are followed, in their last year if they have several.
const FOLLOWED: [&str; 3] = ["msy", "b_ratio", "f_ratio"];
const MOST_ROWS: usize = 40;

pub struct Sweep {
    cases: Cases,
    /// The operating model or the pool that is shown.
    model: String,
    metrics: Vec<Response>,
    estimates: Vec<Response>,
    /// By metric, the procedure that comes ahead and the one that falls behind.
    reversals: IndexMap<[String; 3], Vec<(usize, bool)>>,
    /// By procedure and objective, the cases in which it is met.
    met: IndexMap<String, IndexMap<String, usize>>,
}

/// A metric or an estimate: its value in each case, for each procedure or estimator.
struct Response {
    name: String,
    better: Option<Better>,
    is_a_share: bool,
    /// Its name with its unit.
    label: String,
    palette: Palette,
    values: IndexMap<String, Vec<Option<f64>>>,
}

impl Response {
    fn new(
        results: &Results,
        name: &str,
        better: Option<Better>,
        is_a_share: bool,
        palette: Palette,
    ) -> Self {
        Self {
            name: name.into(),
            label: super::axis_label(results, name),
            better,
            is_a_share,
            palette,
            values: IndexMap::new(),
        }
    }

    fn set(&mut self, subject: String, cases: &Cases, case: &CaseName, value: Option<f64>) {
        let values = self.values.entry(subject).or_insert_with(|| vec![None; cases.all.len()]);
        cases.all.get_index_of(&case.case).into_iter().for_each(|place| values[place] = value);
    }

    fn show(&self, value: f64) -> String {
        if self.is_a_share && value > 0.0 && value < 5e-4 {
            "<0.001".into()
        } else if self.is_a_share {
            with_decimals(value, 3)
        } else {
            rounded(value, 3)
        }
    }
}

fn extent(values: &[Option<f64>]) -> Option<[f64; 2]> {
    values
        .iter()
        .flatten()
        .map(|&value| [value; 2])
        .reduce(|[low, high], [value, _]| [low.min(value), high.max(value)])
}

impl Sweep {
    pub fn read(results: &Results) -> Result<Self> {
        let (cases, model) =
            (Cases::read(results)?, results.manifest.leading_model().unwrap_or_default().to_owned());
        let leading = results
            .rows::<Metric>()?
            .into_iter()
            .filter(|own| own.declared || HEADLINE.contains(&own.metric.as_str()));
        let mut metrics: Vec<Response> = leading
            .map(|own| Response::new(results, &own.metric, own.better, own.is_a_share, Palette::Procedures))
            .collect();
        for row in by_case::<Performance>(results, SWEEP)? {
            let (case, row) = row?;
            if let Some(response) =
                metrics.iter_mut().find(|own| own.name == row.metric && row.operating_model == model)
            {
                response.set(row.procedure, &cases, &case, row.value);
            }
        }
        let mut estimates = FOLLOWED.map(|name| Response::new(results, name, None, false, Palette::Others));
        for row in by_case::<Estimate>(results, SWEEP_ESTIMATES)? {
            let (case, row) = row?;
            if let Some(response) = estimates.iter_mut().find(|own| own.name == row.quantity) {
                response.set(row.estimator, &cases, &case, Some(row.value));
            }
        }
        let mut reversals: IndexMap<_, Vec<_>> = IndexMap::new();
        for row in by_case::<Reversal>(results, REVERSALS)? {
            let (case, row) = row?;
            if let Some(place) = cases.all.get_index_of(&case.case).filter(|_| row.operating_model == model) {
                reversals.entry([row.metric, row.ahead, row.behind]).or_default().push((place, row.is_clear));
            }
        }
        reversals.sort_by_cached_key(|[metric, ..], _| metrics.iter().position(|own| own.name == *metric));
        metrics.retain(|response| !response.values.is_empty());
        let moves = |response: &Response| {
            metrics.is_empty()
                || response.values.values().filter_map(|own| extent(own)).any(|[low, high]| low < high)
        };
        let estimates =
            estimates.into_iter().filter(|response| !response.values.is_empty() && moves(response)).collect();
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
                format!("Lowest to highest over {cases}, on the operating model {}", self.model),
                "procedure",
                &self.metrics,
            ),
            ranges(
                format!("Lowest to highest estimate over {cases} (ratios are of the last year)"),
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
                "{} failed, and are in no table or figure here",
                plural(failed.clone().count(), "case")
            ),
            corner: "case".into(),
            columns: vec![Column::plain("why")],
            rows: failed
                .take(MOST_ROWS)
                .map(|(name, case)| Row::new(name, [Cell::prose(&case.ending.message)]))
                .collect(),
            ..Grid::default()
        }
    }

    fn objectives(&self) -> Grid {
        let names = distinct(self.met.values().flat_map(IndexMap::keys));
        let row = |(place, (procedure, met)): (usize, (&String, &IndexMap<String, usize>))| Row {
            colour: Some(Palette::Procedures.colour(place)),
            ..Row::new(
                procedure,
                names.iter().map(|&name| Cell::text(counted(met.get(name).copied().unwrap_or(0)))),
            )
        };
        Grid {
            title: format!("In how many of {} each objective is met", plural(self.cases.all.len(), "case")),
            caption: format!("{SWEEP_OBJECTIVES} has each value, with its Monte Carlo error."),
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
            .map(|(place, (name, _))| (place, name))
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
                    .filter(|own| own.1 || !clear)
                    .map(|own| own.0)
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
            title: format!("The cases that rank the procedures otherwise than case {name}"),
            caption: "A change is clear if the paired difference passes two Monte Carlo standard errors in both cases.".into(),
            corner: "metric".into(),
            columns: ["cases", "clearly", &format!("best first, in case {name}")].map(Column::plain).into(),
            rows: self.metrics.iter().filter_map(row).collect(),
        }
    }

    fn reversals(&self, extent: Extent) -> Grid {
        let row = |([metric, ahead, behind], cases): (&[String; 3], &Vec<(usize, bool)>)| {
            let clear: Vec<usize> = cases.iter().filter(|own| own.1).map(|own| own.0).collect();
            (!clear.is_empty()).then(|| {
                Row::new(
                    metric,
                    [
                        Cell::prose(format!("{ahead} passes {behind}")),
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
                "The last column gives the only levels at which it does. {REVERSALS} has every case, and each operating model."
            ),
            corner: "metric".into(),
            columns: ["change", "cases", "where"].map(Column::plain).into(),
            rows: self
                .reversals
                .iter()
                .filter_map(row)
                .take(if extent == Extent::Full { MOST_ROWS } else { 8 })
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
    let row = |(subject, colour): (&str, _)| Row {
        colour: Some(colour),
        ..Row::new(subject, responses.iter().map(|response| cell(subject, response)))
    };
    Grid {
        title,
        corner: corner.into(),
        columns: responses.iter().map(|response| Column::plain(&response.name)).collect(),
        rows: responses
            .first()
            .map_or(Palette::Others, |response| response.palette)
            .named(&subjects)
            .into_iter()
            .map(row)
            .collect(),
        ..Grid::default()
    }
}
