//! Prints the summary on stdout: the report's main tables, at most 100 characters wide.

use super::options::Voice;
use super::terminal::{WIDTH, wrapped};
use crate::error::Result;
use crate::report::{Grid, leading_grids};
use crate::results::tables::{
    Advised, CASES, CaseName, CatchOption, Check, Circumstance, Ending, Estimate, Interval, Objective,
    Performance, Replayed, Step, Tuned, Warning,
};
use crate::results::{REPORT, Results, TUNED};

const MAX_LABEL_WIDTH: usize = 28;
const MAX_CELL_WIDTH: usize = WIDTH - MAX_LABEL_WIDTH - 4;

/// Prints the summary of a result. Returns an error if the result's verdict is a failure.
pub fn conclude(results: &Results, voice: &Voice) -> Result<()> {
    if let Some(shard) = results.manifest.shard {
        let sentence = format!(
            "The work of {shard} is in {}. `mse merge` joins the shards.",
            results.folder().display()
        );
        return voice.print_sentence(
            &sentence,
            serde_json::json!({ "out": results.folder().to_string_lossy(), "shard": shard }),
        );
    }
    voice.print_summary(|| text(results), || json(results))?;
    results.check_targets()
}

fn json(results: &Results) -> Result<serde_json::Value> {
    let cases = results.stream::<CaseName>(CASES)?.zip(results.rows::<Ending>()?);
    let cases = cases.map(|(name, ending)| {
        Ok(serde_json::json!({ "case": name?.case, "finished": ending.finished, "message": ending.message }))
    });
    Ok(serde_json::json!({
        "title": results.manifest.title,
        "out": results.folder().to_string_lossy(),
        "passed": results.check_targets().is_ok(),
        "estimates": results.rows::<Estimate>()?,
        "intervals": results.rows::<Interval>()?,
        "performance": results.rows::<Performance>()?,
        "objectives": results.rows::<Objective>()?,
        "checks": results.rows::<Check>()?,
        "tuning": results.rows::<Tuned>()?,
        "cases": cases.collect::<Result<Vec<_>>>()?,
        "advice": results.rows::<Advised>()?,
        "catch_options": results.rows::<CatchOption>()?,
        "circumstances": results.rows::<Circumstance>()?,
        "replay": results.rows::<Replayed>()?,
        "steps": results.rows::<Step>()?,
        "warnings": results.rows::<Warning>()?,
    }))
}

pub(super) fn text(results: &Results) -> Result<String> {
    let mut text = wrapped(&results.manifest.title);
    for grid in leading_grids(results)? {
        text += &format!("\n{}{}", wrapped(&grid.title), table(&grid));
    }
    let warnings = match results.rows::<Warning>()?.len() {
        0 => String::new(),
        1 => " Read the warning, above or in warnings.csv.".into(),
        count => format!(" Read the {count} warnings, above or in warnings.csv."),
    };
    let report = if results.manifest.files.contains_key(REPORT) {
        format!("; open {REPORT} there")
    } else {
        String::new()
    };
    let tuned = if results.manifest.files.contains_key(TUNED) {
        format!(" The tuned scenario is {TUNED}.")
    } else {
        String::new()
    };
    Ok(text
        + "\n"
        + &wrapped(&format!("The results are in {}{report}.{tuned}{warnings}", results.folder().display())))
}

fn width(text: &str) -> usize {
    text.chars().count()
}

fn shortened(label: &str, max_width: usize) -> String {
    let label = label.replace(char::is_control, " ");
    if width(&label) <= max_width {
        label
    } else {
        label.chars().take(max_width - 1).chain(['…']).collect()
    }
}

/// Formats a table as text. Columns that do not fit continue in another block below.
fn table(grid: &Grid) -> String {
    let column = |head: &str, cells: Vec<String>, left: bool| {
        let lines: Vec<String> = [shortened(head, MAX_LABEL_WIDTH)].into_iter().chain(cells).collect();
        let size = lines.iter().map(|line| width(line)).max().unwrap_or(0);
        lines
            .iter()
            .map(|line| if left { format!("  {line:<size$}") } else { format!("  {line:>size$}") })
            .collect::<Vec<_>>()
    };
    let labels = column(
        &grid.corner,
        grid.rows.iter().map(|row| shortened(&row.label, MAX_LABEL_WIDTH)).collect(),
        true,
    );
    let mut blocks = vec![labels.clone()];
    for (i, head) in grid.columns.iter().enumerate() {
        let cells = column(
            &head.full_label(),
            grid.rows.iter().map(|row| shortened(&row.cells[i].to_string(), MAX_CELL_WIDTH)).collect(),
            grid.rows.iter().any(|row| row.cells[i].is_prose),
        );
        if blocks.last().is_some_and(|block| width(&block[0]) + width(&cells[0]) > WIDTH) {
            blocks.push(labels.clone());
        }
        blocks.last_mut().into_iter().flatten().zip(cells).for_each(|(line, cell)| *line += &cell);
    }
    // A block omits the rows that have no values in it.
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
