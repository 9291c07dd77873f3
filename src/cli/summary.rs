//! The summary on stdout: the report's leading tables, within 100 columns.

use crate::error::Result;
use crate::report::{Grid, leading_grids};
use crate::results::{REPORT, Results};

const WIDTH: usize = 100;
const LONGEST_LABEL: usize = 28;

pub fn json(results: &Results) -> Result<String> {
    let summary = serde_json::json!({
        "title": results.manifest.title,
        "out": results.folder().to_string_lossy(),
        "estimates": results.estimates()?,
        "intervals": results.intervals()?,
        "performance": results.performance()?,
        "warnings": results.warnings()?,
    });
    Ok(format!("{summary:#}\n"))
}

pub fn text(results: &Results) -> Result<String> {
    let mut text = wrapped(&results.manifest.title);
    for grid in leading_grids(results)? {
        text += &format!("\n{}{}", wrapped(&grid.title), table(&grid));
    }
    let warnings = match results.warnings()?.len() {
        0 => String::new(),
        1 => " Read the warning, above or in warnings.csv.".into(),
        count => format!(" Read the {count} warnings, above or in warnings.csv."),
    };
    let report = if results.manifest.files.iter().any(|file| file == REPORT) {
        format!("; open {REPORT} there")
    } else {
        String::new()
    };
    Ok(text
        + "\n"
        + &wrapped(&format!("The results are in {}{report}.{warnings}", results.folder().display())))
}

fn width(text: &str) -> usize {
    text.chars().count()
}

fn shortened(label: &str) -> String {
    let label = label.replace(char::is_control, " ");
    if width(&label) <= LONGEST_LABEL {
        label
    } else {
        label.chars().take(LONGEST_LABEL - 1).chain(['…']).collect()
    }
}

/// Columns that do not fit go in a further block below.
fn table(grid: &Grid) -> String {
    let column = |head: &str, cells: Vec<String>, left: bool| {
        let lines: Vec<String> = [shortened(head)].into_iter().chain(cells).collect();
        let size = lines.iter().map(|line| width(line)).max().unwrap_or(0);
        lines
            .iter()
            .map(|line| if left { format!("  {line:<size$}") } else { format!("  {line:>size$}") })
            .collect::<Vec<_>>()
    };
    let labels = column(&grid.corner, grid.rows.iter().map(|row| shortened(&row.label)).collect(), true);
    let mut blocks = vec![labels.clone()];
    for (i, head) in grid.columns.iter().enumerate() {
        let cells =
            column(&head.label, grid.rows.iter().map(|row| row.cells[i].to_string()).collect(), false);
        if blocks.last().is_some_and(|block| width(&block[0]) + width(&cells[0]) > WIDTH) {
            blocks.push(labels.clone());
        }
        blocks.last_mut().into_iter().flatten().zip(cells).for_each(|(line, cell)| *line += &cell);
    }
    // A row with nothing in a block is left out of it.
    let is_filled =
        |&(line, label): &(&String, &String)| line[label.len()..].chars().any(|c| !" –".contains(c));
    let text = |block: &Vec<String>| {
        block
            .iter()
            .zip(&labels)
            .filter(is_filled)
            .map(|(line, _)| line.trim_end().to_owned() + "\n")
            .collect::<String>()
    };
    blocks.iter().map(text).collect::<Vec<_>>().join("\n")
}

/// Text broken at spaces to fit, with its later lines indented.
pub fn wrapped(text: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(|c: char| c.is_whitespace() || c.is_control()).filter(|word| !word.is_empty()) {
        match lines.last_mut() {
            Some(line) if width(line) + 1 + width(word) <= WIDTH => *line += &format!(" {word}"),
            Some(_) => lines.push(format!("  {word}")),
            None => lines.push(word.to_owned()),
        }
    }
    lines.join("\n") + "\n"
}
