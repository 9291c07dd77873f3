//! A table of formatted cells, used by both the report and the terminal.

use super::palette::shade;
use crate::units::{rounded, with_decimals};
use serde::Serialize;
use std::fmt;

#[derive(Default, Serialize)]
pub struct Grid {
    pub title: String,
    pub caption: String,
    /// The heading of the column of row labels.
    pub corner: String,
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
}

#[derive(Serialize)]
pub struct Column {
    /// The heading over this column and its neighbours, or an empty string.
    pub group: String,
    pub label: String,
    /// What the column means, or an empty string.
    pub note: String,
}

#[derive(Serialize)]
pub struct Row {
    pub label: String,
    pub colour: Option<&'static str>,
    pub cells: Vec<Cell>,
}

#[derive(Clone, Default, Serialize)]
pub struct Cell {
    pub text: String,
    /// The Monte Carlo standard error, or an empty string.
    pub error: String,
    /// Whether the cell is shown in bold.
    pub marked: bool,
    /// Whether the cell holds prose, which is aligned left and may wrap.
    pub is_prose: bool,
    /// A background colour.
    pub shade: Option<String>,
}

/// The number of characters that fit across the page.
const PAGE_WIDTH: usize = 125;
/// The width assumed for a cell of prose, which can wrap.
const PROSE_WIDTH: usize = 20;

impl Grid {
    /// Returns the column indices, split into runs that each fit across the page beside the row labels.
    pub fn runs(&self) -> Vec<Vec<usize>> {
        let width = |text: &str| text.chars().count() + 2;
        let label_width =
            self.rows.iter().map(|row| width(&row.label)).max().unwrap_or(0).min(PAGE_WIDTH / 3);
        let (mut runs, mut used) = (vec![Vec::new()], label_width);
        for (index, column) in self.columns.iter().enumerate() {
            let cells = self.rows.iter().filter_map(|row| row.cells.get(index));
            let widths = cells.map(|cell| if cell.is_prose { PROSE_WIDTH } else { width(&cell.to_string()) });
            let column_width = widths.fold(width(&column.label), usize::max);
            if used + column_width > PAGE_WIDTH && used > label_width {
                runs.push(Vec::new());
                used = label_width;
            }
            runs.last_mut().into_iter().for_each(|run| run.push(index));
            used += column_width;
        }
        runs
    }
}

impl Column {
    pub fn plain(label: &str) -> Self {
        Self { group: String::new(), label: label.into(), note: String::new() }
    }

    /// Returns the label prefixed with its group, for a table that has only one row of headings.
    pub fn full_label(&self) -> String {
        if self.group.is_empty() { self.label.clone() } else { format!("{}: {}", self.group, self.label) }
    }
}

impl Row {
    pub fn new(label: impl Into<String>, cells: impl IntoIterator<Item = Cell>) -> Self {
        Self { label: label.into(), colour: None, cells: cells.into_iter().collect() }
    }
}

impl Cell {
    pub fn text(text: impl Into<String>) -> Self {
        Self { text: text.into(), ..Self::default() }
    }

    pub fn prose(text: impl Into<String>) -> Self {
        Self { is_prose: true, ..Self::text(text) }
    }

    /// Returns the cell that says whether a requirement was met.
    pub fn verdict(has_passed: bool) -> Self {
        Self {
            shade: Some(shade(1.0, has_passed)),
            marked: !has_passed,
            ..Self::text(if has_passed { "passed" } else { "MISSED" })
        }
    }

    pub fn number(value: Option<f64>) -> Self {
        Self::text(value.map_or("–".into(), |value| rounded(value, 4)))
    }

    /// Returns a cell with a value and its standard error, both to the same number of decimals. The value has
    /// three decimals if `is_small` is true, and four significant digits otherwise.
    pub fn measured(value: Option<f64>, error: Option<f64>, is_small: bool) -> Self {
        let Some(value) = value else { return Self::number(None) };
        let size = value.abs().max(error.unwrap_or(0.0));
        let decimals = if is_small || size == 0.0 {
            3
        } else {
            (3.0 - libm::log10(size).floor()).clamp(0.0, 12.0) as usize
        };
        let show = |number: f64| match with_decimals(number, decimals) {
            _ if size >= 1e10 => rounded(number, 3),
            // A small positive risk must not be shown as zero.
            text if number > 1e-9
                && !text.contains(['1', '2', '3', '4', '5', '6', '7', '8', '9'])
                && is_small =>
            {
                "<0.001".into()
            }
            text => text,
        };
        Self {
            text: show(value),
            error: error.map_or(String::new(), |error| format!("±{}", with_decimals(error, decimals))),
            ..Self::default()
        }
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(format!("{} {}", self.text, self.error).trim_end())
    }
}
