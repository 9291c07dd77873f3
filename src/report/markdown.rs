//! The main tables in Markdown, for the summary page of a CI service.

use super::grid::Grid;
use super::summary::leading_grids;
use crate::error::Result;
use crate::results::Results;
use crate::results::tables::Warning;

/// Escapes text so that no Markdown renderer reads it as markup. An underscore inside a word needs no escape.
fn escaped(text: &str) -> String {
    let chars: Vec<char> = text.chars().collect();
    let in_a_word = |i: usize| {
        i > 0 && chars[i - 1].is_alphanumeric() && chars.get(i + 1).is_some_and(|next| next.is_alphanumeric())
    };
    let escape = |(i, &c): (usize, &char)| match c {
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        '&' => "&amp;".into(),
        '_' if in_a_word(i) => "_".into(),
        '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '#' | '~' | '$' | '!' => format!("\\{c}"),
        c if c.is_control() => " ".into(),
        c => String::from(c),
    };
    chars.iter().enumerate().map(escape).collect()
}

fn table(grid: &Grid) -> String {
    let line = |first: &str, rest: Vec<String>| format!("| {} | {} |\n", escaped(first), rest.join(" | "));
    let rows: String = grid
        .rows
        .iter()
        .map(|row| line(&row.label, row.cells.iter().map(|cell| escaped(&cell.to_string())).collect()))
        .collect();
    let headings =
        line(&grid.corner, grid.columns.iter().map(|column| escaped(&column.full_label())).collect());
    format!("\n## {}\n\n{headings}|{}\n{rows}", escaped(&grid.title), "---|".repeat(grid.columns.len() + 1))
}

pub fn summary(results: &Results) -> Result<String> {
    let verdict = results.check_targets().map_or_else(
        |error| {
            error
                .to_string()
                .lines()
                .map(|line| {
                    if line.starts_with(' ') {
                        format!("- {}\n", escaped(line.trim()))
                    } else {
                        format!("\n**{}**\n\n", escaped(line))
                    }
                })
                .collect()
        },
        |()| "\n**Passed.**\n".to_owned(),
    );
    let tables: String = leading_grids(results)?.iter().map(table).collect();
    let warnings: String = results
        .rows::<Warning>()?
        .iter()
        .map(|warning| format!("- {}: {}\n", escaped(&warning.subject), escaped(&warning.message)))
        .collect();
    let heading = if warnings.is_empty() { "" } else { "\n## Warnings\n\n" };
    Ok(format!("# {}\n{verdict}{tables}{heading}{warnings}", escaped(&results.manifest.title)))
}
