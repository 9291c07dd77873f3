//! The sections of a report, and the blocks that they hold.

use super::figure::Figure;
use super::grid::Grid;
use crate::metrics::POOLED;
use crate::results::FIGURES;
use crate::units::slug;
use indexmap::IndexMap;
use serde::Serialize;

#[derive(Serialize)]
pub(super) struct Section {
    pub(super) id: &'static str,
    pub(super) title: &'static str,
    pub(super) blocks: Vec<Block>,
}

/// One item of a section: a table, a figure or an opening paragraph.
#[derive(Default, Serialize)]
pub(super) struct Block {
    /// The operating model that the block shows, if the reader can switch between models.
    pub(super) model: Option<String>,
    /// The words for that operating model in a heading.
    pub(super) model_label: String,
    pub(super) grid: Option<Grid>,
    /// The column indices of each part of the table. A wide table is shown in several parts.
    pub(super) runs: Vec<Vec<usize>>,
    pub(super) figure: Option<Figure>,
    pub(super) lead: Option<String>,
}

impl Block {
    /// Marks the block as showing one operating model, or the pool.
    pub(super) fn of_model(self, model: &str) -> Self {
        let model_label = if model == POOLED { "pooled operating models" } else { model }.into();
        Self { model: Some(model.into()), model_label, ..self }
    }

    pub(super) fn lead(text: String) -> Self {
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

/// Returns the name and content of each figure's file. The name joins the section, the title and the
/// operating model.
pub fn files(sections: &[Section]) -> IndexMap<String, String> {
    let mut files = IndexMap::new();
    for (section, block) in
        sections.iter().flat_map(|section| section.blocks.iter().map(move |block| (section, block)))
    {
        let Some(figure) = &block.figure else { continue };
        let (title, file_name) = match &block.model {
            Some(model) => {
                (format!("{} ({})", figure.title, block.model_label), format!("{} {model}", figure.file_name))
            }
            None => (figure.title.clone(), figure.file_name.clone()),
        };
        let stem = format!("{FIGURES}/{}-{}", section.id, slug(&file_name, '-'));
        let names = (1..)
            .map(|number| if number == 1 { format!("{stem}.svg") } else { format!("{stem}-{number}.svg") });
        let name = names.take(files.len() + 1).find(|name| !files.contains_key(name));
        files.extend(name.map(|name| (name, figure.document(&title))));
    }
    files
}
