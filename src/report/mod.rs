//! Builds `report.html` and its figures, using only the result tables.

mod axis;
mod by_model;
mod chart;
mod checks;
mod comparison;
mod components;
mod contours;
mod decisions;
mod diagnostics;
mod estimation;
mod figure;
mod fits;
mod futures;
mod grid;
mod intervals;
mod markdown;
mod objectives;
mod overview;
mod page;
mod palette;
mod projections;
mod selection;
mod shapes;
mod spreads;
mod sweep;
mod tuning;

pub use grid::Grid;

use figure::Figure;
use selection::Selection;

use crate::error::Result;
use crate::results::tables::{Candidate, Check, Table};
use crate::results::{Command, JUNIT, REPORT, Results, SUMMARY};
use serde::Serialize;

#[derive(Serialize)]
struct Section {
    id: &'static str,
    title: &'static str,
    blocks: Vec<Block>,
}

/// One item of a section: a table, a figure or an opening paragraph.
#[derive(Default, Serialize)]
struct Block {
    /// The operating model that the block shows, if the reader can switch between models.
    model: Option<String>,
    grid: Option<Grid>,
    /// The column indices of each part of the table. A wide table is shown in several parts.
    runs: Vec<Vec<usize>>,
    figure: Option<Figure>,
    lead: Option<String>,
}

impl Block {
    fn lead(text: String) -> Self {
        Self { lead: Some(text), ..Self::default() }
    }
}

impl From<Grid> for Block {
    fn from(grid: Grid) -> Self {
        Self { runs: grid.runs(), grid: Some(grid).filter(|grid| !grid.rows.is_empty()), ..Self::default() }
    }
}

impl From<Figure> for Block {
    fn from(figure: Figure) -> Self {
        Self { figure: Some(figure).filter(|figure| !figure.panels.is_empty()), ..Self::default() }
    }
}

/// How many quantities a table lists.
#[derive(Clone, Copy, PartialEq)]
enum Extent {
    Brief,
    Full,
}

/// Returns the distinct values, in order of first appearance.
fn distinct<T: PartialEq>(values: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut unique = Vec::new();
    for value in values {
        if !unique.contains(&value) {
            unique.push(value);
        }
    }
    unique
}

/// Returns the names of the procedures that were tested, in order.
fn procedures(results: &Results) -> Result<Vec<String>> {
    Ok(results.rows::<Candidate>()?.into_iter().map(|row| row.procedure).collect())
}

/// Calls `blocks` for each selected operating model, and tags each block with the model's name.
fn by_model(selection: &Selection, blocks: impl Fn(&str) -> Vec<Block>) -> Vec<Block> {
    let tagged = |model: &String| {
        blocks(model)
            .into_iter()
            .map(|block| Block { model: Some(model.clone()), ..block })
            .collect::<Vec<_>>()
    };
    selection.models.iter().flat_map(tagged).collect()
}

/// Returns an axis label followed by the unit of catch.
fn with_unit(results: &Results, label: &str) -> String {
    format!("{label} ({})", results.manifest.unit.as_deref().unwrap_or("unit of catch"))
}

/// Returns the axis label of a quantity or a metric, with the unit of catch if it is measured in that unit.
fn axis_label(results: &Results, name: &str) -> String {
    let stem = name.split('.').next().unwrap_or(name);
    let is_an_amount = ["k", "msy", "b_msy", "b_01", "b_initial", "b_unfished", "yield_01"].contains(&stem)
        || ["biomass", "catch", "tac", "replacement_yield"]
            .iter()
            .any(|ending| stem.rsplit('_').next() == Some(ending) || stem == *ending);
    if is_an_amount { with_unit(results, name) } else { name.into() }
}

/// Returns the main tables that summarise a run.
pub fn leading_grids(results: &Results) -> Result<Vec<Grid>> {
    let mut grids = vec![
        fits::Fits::read(results)?.grid(Extent::Brief),
        diagnostics::likelihood_ratios(results)?,
        diagnostics::anova(results)?,
    ];
    grids.extend(intervals::grids(results)?);
    grids.extend(spreads::grids(results)?);
    grids.extend(projections::Projections::read(results)?.leading());
    let mut selection = Selection::tabulated(results, &procedures(results)?);
    selection.models.truncate(1);
    let comparison = comparison::Comparison::read(results, &selection)?;
    grids.extend(selection.models.first().map(|model| comparison.leading(model)));
    grids.extend(objectives::Objectives::read(results)?.grids());
    grids.extend(sweep::Sweep::read(results)?.leading(Extent::Brief));
    grids.extend(tuning::grids(results)?);
    grids.extend(decisions::advice_grids(results)?);
    grids.extend(decisions::Replay::read(results)?.leading());
    grids.push(checks::grid(results)?);
    grids.retain(|grid| !grid.rows.is_empty());
    Ok(grids)
}

/// Returns the name and content of each file that is generated from the result tables.
pub fn draw(results: &Results, with_page: bool) -> Result<Vec<(String, String)>> {
    let mut files = Vec::new();
    if with_page {
        let sections = sections(results)?;
        files.extend(figure::files(&sections));
        files.push((REPORT.into(), page::html(results, sections)?));
    }
    if matches!(results.manifest.command, Command::Sweep | Command::Tune)
        || results.manifest.tables.contains_key(Check::FILE)
    {
        files
            .extend([(JUNIT.into(), checks::junit(results)?), (SUMMARY.into(), markdown::summary(results)?)]);
    }
    Ok(files)
}

pub fn page(results: &Results) -> Result<String> {
    page::html(results, sections(results)?)
}

fn sections(results: &Results) -> Result<Vec<Section>> {
    let sweep = sweep::Sweep::read(results)?;
    let all = procedures(results)?;
    let (tabulated, drawn) = (Selection::tabulated(results, &all), Selection::drawn(results, &all));
    let (comparison, futures) =
        (comparison::Comparison::read(results, &tabulated)?, futures::Futures::read(results, &drawn)?);
    let (estimation, procedures) = (estimation::Estimation::read(results, &drawn)?, drawn.procedure_names());
    let omissions = |selection: &Selection, subject: &str| {
        Vec::from_iter(
            selection.omissions(subject, results, all.len()).filter(|_| !all.is_empty()).map(Block::lead),
        )
    };
    let mut sections = vec![
        Section { id: "overview", title: "Overview", blocks: overview::blocks(results)? },
        Section { id: "advice", title: "Advice", blocks: decisions::advice_blocks(results)? },
        Section { id: "replay", title: "Year by year", blocks: decisions::Replay::read(results)?.blocks() },
        Section { id: "checks", title: "Checks", blocks: vec![checks::grid(results)?.into()] },
        Section {
            id: "sweep",
            title: "Sweep",
            blocks: sweep.leading(Extent::Full).into_iter().map(Block::from).collect(),
        },
        Section { id: "sensitivity", title: "Sensitivity", blocks: sweep.blocks() },
        Section { id: "tuning", title: "Tuning", blocks: tuning::blocks(results)? },
        Section {
            id: "comparison",
            title: "Comparison",
            blocks: omissions(&tabulated, "The tables of this report")
                .into_iter()
                .chain(by_model(&tabulated, |model| vec![comparison.leading(model).into()]))
                .collect(),
        },
        Section {
            id: "futures",
            title: "Stock and catch",
            blocks: omissions(&drawn, "The figures of this report")
                .into_iter()
                .chain(by_model(&drawn, |model| futures.fans(model, &procedures)))
                .collect(),
        },
        Section {
            id: "kobe",
            title: "Kobe status",
            blocks: by_model(&drawn, |model| futures.kobe(model, &procedures)),
        },
        Section {
            id: "trade-offs",
            title: "Yield against risk",
            blocks: by_model(&drawn, |model| comparison.trade_offs(model, &procedures)),
        },
        Section {
            id: "estimation",
            title: "True against estimated",
            blocks: by_model(&drawn, |model| estimation.blocks(model, &procedures)),
        },
        Section {
            id: "fits",
            title: "Fits",
            blocks: fits::Fits::read(results)?
                .blocks()
                .into_iter()
                .chain(components::blocks(results)?)
                .collect(),
        },
        Section {
            id: "uncertainty",
            title: "Uncertainty",
            blocks: spreads::blocks(results)?.into_iter().chain(intervals::blocks(results)?).collect(),
        },
        Section {
            id: "projections",
            title: "Projections",
            blocks: projections::Projections::read(results)?.blocks(),
        },
        Section { id: "diagnostics", title: "Diagnostics", blocks: diagnostics::blocks(results)? },
        Section {
            id: "details",
            title: "More metrics",
            blocks: by_model(&tabulated, |model| comparison.details(model)),
        },
    ];
    for section in &mut sections {
        section.blocks.retain(|block| block.grid.is_some() || block.figure.is_some() || block.lead.is_some());
    }
    sections.retain(|section| !section.blocks.is_empty());
    if sections.is_empty() {
        let tables: Vec<&str> = results.manifest.tables.keys().map(String::as_str).collect();
        let lead = format!(
            "No model was fitted and no procedure was tested. The result contains these tables: {}.",
            tables.join(", ")
        );
        sections.push(Section { id: "overview", title: "Overview", blocks: vec![Block::lead(lead)] });
    }
    Ok(sections)
}
