//! The rows and cells that every file format is split into.

use crate::data::file::InputFile;
use crate::error::Result;
use crate::units::counted;
use std::ops::Range;

pub(super) const MAX_CELLS: usize = 4_000_000;
pub(super) const MAX_COLUMNS: usize = 5000;

#[derive(Clone)]
pub struct Row {
    pub line: usize,
    pub(super) cells: Vec<Cell>,
}

#[derive(Clone, Default)]
pub(super) struct Cell {
    pub(super) text: Box<str>,
    pub(super) source: Source,
}

/// How a cell was stored.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Source {
    #[default]
    Text,
    /// A stored number, whose text always uses a decimal point.
    Number,
    /// A formula whose saved value is the placeholder that programs write when they do not calculate it.
    Uncalculated,
    /// An empty cell that is merged with the one on its left.
    Merged,
}

/// A heading that spans several columns, such as "Catch" over a column for each fleet.
#[derive(Clone)]
pub(super) struct Group {
    pub(super) heading: String,
    pub(super) columns: Range<usize>,
}

/// What separates the cells of a row.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Separator {
    Character(u8),
    Spaces,
    /// The file format itself delimits the cells, as in a workbook, so a value cannot shift into another
    /// column.
    Structured,
}

impl Cell {
    pub(super) fn text(text: &str) -> Self {
        let text = text.trim_matches(|c: char| c.is_whitespace() || "\u{feff}\u{200b}\u{1a}".contains(c));
        let unquoted = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
        Self { text: unquoted.unwrap_or(text).trim().into(), source: Source::Text }
    }

    pub(super) fn is_stored_number(&self) -> bool {
        matches!(self.source, Source::Number | Source::Uncalculated)
    }

    pub(super) fn exact(number: f64) -> Self {
        Self { text: number.to_string().into(), source: Source::Number }
    }
}

impl Row {
    pub(super) fn text(&self, position: usize) -> &str {
        self.cells.get(position).map_or("", |cell| &cell.text)
    }

    pub(super) fn texts(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(|cell| &*cell.text)
    }

    /// Returns the number of non-empty cells.
    pub(super) fn filled(&self) -> usize {
        self.texts().filter(|text| !text.is_empty()).count()
    }
}

/// Refuses a table that has too many cells or columns, before it exhausts memory. The error points to `line`,
/// the line that is being read.
pub fn check_size(file: &InputFile, line: usize, cells: usize, columns: usize) -> Result<()> {
    if cells <= MAX_CELLS && columns <= MAX_COLUMNS {
        return Ok(());
    }
    let message =
        format!("the table has over {} cells or {} columns", counted(MAX_CELLS), counted(MAX_COLUMNS));
    Err(file.error(line, "", &message, "keep only the rows and columns that are used"))
}
