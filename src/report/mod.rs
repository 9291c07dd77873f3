//! Builds `report.html` and its figures, using only the result tables.

mod acceptance;
mod axis;
mod block;
mod by_model;
mod chart;
mod checks;
mod comparison;
mod components;
mod contours;
mod credible_region;
mod decisions;
mod diagnostics;
mod estimation;
mod factors;
mod figure;
mod fits;
mod fleets;
mod futures;
mod grid;
mod imports;
mod intervals;
mod labels;
mod markdown;
mod objectives;
mod overview;
mod page;
mod palette;
mod placement;
mod posterior;
mod projections;
mod quantities;
mod reference_points;
mod selection;
mod shapes;
mod spreads;
mod stock_summary;
mod summary;
mod sweep;
mod text;
mod trade_offs;
mod tuning;
mod tuning_map;

pub use grid::Grid;
pub use summary::leading_grids;

use crate::error::Result;
use crate::report::block::{Block, Section};
use crate::report::labels::{Extent, procedures};
use crate::results::tables::{Check, Table};
use crate::results::{Command, JUNIT, REPORT, Results, SUMMARY};
use selection::Selection;

/// Calls `blocks` for each selected operating model, and tags each block with the model's name.
fn by_model(selection: &Selection, blocks: impl Fn(&str) -> Vec<Block>) -> Vec<Block> {
    let tagged =
        |model: &String| blocks(model).into_iter().map(|block| block.of_model(model)).collect::<Vec<_>>();
    selection.models.iter().flat_map(tagged).collect()
}

/// Returns the name and content of each file that is generated from the result tables.
pub fn draw(results: &Results, with_page: bool) -> Result<Vec<(String, String)>> {
    let mut files = Vec::new();
    if with_page {
        let sections = sections(results)?;
        files.extend(block::files(&sections));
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
    let trade_offs = trade_offs::TradeOffs::read(results, &comparison, &procedures)?;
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
            title: "Trade-offs",
            blocks: by_model(&drawn, |model| trade_offs.blocks(model)),
        },
        Section {
            id: "fleets",
            title: "Fleets",
            blocks: by_model(&drawn, |model| fleets::blocks(results, &comparison, model, &procedures)),
        },
        Section { id: "factors", title: "Factors", blocks: factors::blocks(results, &procedures)? },
        Section {
            id: "imports",
            title: "Imported models",
            blocks: imports::Imports::read(results)?.blocks(&drawn),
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
            id: "reference-points",
            title: "Reference points",
            blocks: reference_points::blocks(results)?,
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
        Section {
            id: "diagnostics",
            title: "Diagnostics",
            blocks: acceptance::grids(results)?
                .into_iter()
                .map(Block::from)
                .chain(diagnostics::blocks(results)?)
                .collect(),
        },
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
