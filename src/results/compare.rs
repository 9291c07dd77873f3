//! The first row in which a stored table and a fresh one differ.

use super::Results;
use crate::error::Result;
use csv::StringRecord;

/// Columns that a later version may word differently. A procedure's `settings` also gain any key that
/// restores an earlier behaviour.
const PROSE: [&str; 3] = ["caption", "message", "settings"];

fn agree(stored: &str, fresh: &str, tolerance: Option<f64>) -> bool {
    let near = || {
        let (a, b) = (stored.parse::<f64>().ok()?, fresh.parse::<f64>().ok()?);
        // Far below the size of any share or rate, a value is rounding.
        tolerance.map(|tolerance| (a - b).abs() <= tolerance * a.abs().max(b.abs()).max(1e-3))
    };
    stored == fresh || near() == Some(true)
}

fn is_a_label(cell: &str) -> bool {
    !cell.is_empty() && cell.parse::<f64>().is_err()
}

/// With a tolerance, the fresh table is from another version, and may have more columns and rows.
pub fn first_difference(
    name: &str,
    stored: &Results,
    fresh: &Results,
    tolerance: Option<f64>,
) -> Result<Option<String>> {
    if !fresh.manifest.tables.contains_key(name) {
        return Ok(Some(format!("the rerun wrote no {name}")));
    }
    let open = |results: &Results| -> Result<_> {
        Ok(csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .from_reader(results.file(name)?)
            .into_byte_records()
            .map_while(Result::ok)
            .map(StringRecord::from_byte_record_lossy))
    };
    let (mut old, mut new) = (open(stored)?, open(fresh)?);
    let (header, fresh_header) = (old.next().unwrap_or_default(), new.next().unwrap_or_default());
    let mut columns = Vec::new();
    for (i, column) in
        header.iter().enumerate().filter(|(_, column)| tolerance.is_none() || !PROSE.contains(column))
    {
        let Some(place) = fresh_header.iter().position(|own| own == column) else {
            return Ok(Some(format!("{name} has a column `{column}`, which the rerun lacks")));
        };
        columns.push((column, i, place));
    }
    for (number, row) in (1..).zip(old) {
        let cells = |other: &StringRecord| -> Vec<(&str, String, String)> {
            let cell = |record: &StringRecord, i| record.get(i).unwrap_or_default().to_owned();
            let differs = |&&(_, i, j): &&(&str, usize, usize)| {
                !agree(row.get(i).unwrap_or_default(), other.get(j).unwrap_or_default(), tolerance)
            };
            columns
                .iter()
                .filter(differs)
                .map(|&(column, i, j)| (column, cell(&row, i), cell(other, j)))
                .collect()
        };
        let place = || format!("{name} differs in row {number} (line {})", number + 1);
        let Some(next) = new.next() else { return Ok(Some(format!("{}, which the rerun lacks", place()))) };
        let differing = cells(&next);
        let Some((column, was, is)) = differing.first() else { continue };
        let is_another_row = |cells: &[(&str, String, String)]| {
            cells.iter().any(|(_, was, is)| is_a_label(was) || is_a_label(is))
        };
        let found_later = tolerance.is_some()
            && is_another_row(&differing)
            && new
                .by_ref()
                .map(|later| cells(&later))
                .find(|cells| !is_another_row(cells))
                .is_some_and(|cells| cells.is_empty());
        if !found_later {
            return Ok(Some(format!(
                "{}, column `{column}`: {was:?} is stored, and the rerun gives {is:?}",
                place()
            )));
        }
    }
    Ok(new.next().filter(|_| tolerance.is_none()).map(|_| format!("{name} ends before the rerun's does")))
}
