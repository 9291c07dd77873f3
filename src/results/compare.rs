//! The first row in which a stored table and a fresh one differ.

use super::Results;
use super::tables::{Assessment, Table};
use crate::error::Result;
use csv::StringRecord;

/// Columns that a later version may word differently. A procedure's `settings` also gain any key that
/// restores an earlier behaviour.
const PROSE: [&str; 3] = ["caption", "message", "settings"];

/// A smaller value is compared as if it were this large, because it is far below the size of any share or rate.
const SMALLEST: f64 = 1e-3;

/// Where an assessment puts the stock below `SMALLEST` times b_msy, its estimate is zero for any purpose, and its
/// digits depend on where the search stopped. These columns then have no precision to compare between versions.
const FOLLOW_THE_ESTIMATE: [&str; 3] = ["estimated_biomass", "estimated_f_ratio", "advice"];

/// The tolerance is relative to the larger of the two numbers and `floor`.
fn agree(stored: &str, fresh: &str, tolerance: Option<f64>, floor: f64) -> bool {
    let near = || {
        let (a, b) = (stored.parse::<f64>().ok()?, fresh.parse::<f64>().ok()?);
        tolerance.map(|tolerance| (a - b).abs() <= tolerance * a.abs().max(b.abs()).max(floor))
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
    let number_in = |row: &StringRecord, column: &str| {
        row.get(header.iter().position(|own| own == column)?)?.parse::<f64>().ok()
    };
    for (number, row) in (1..).zip(old) {
        // A bias or a difference can be near zero, where its Monte Carlo error is the better scale.
        let floor = number_in(&row, "mc_se").map_or(SMALLEST, |error| error.max(SMALLEST));
        let is_gone = name == Assessment::FILE
            && number_in(&row, "estimated_b_ratio").is_some_and(|ratio| ratio < SMALLEST);
        let is_compared =
            |column: &str| !(tolerance.is_some() && is_gone && FOLLOW_THE_ESTIMATE.contains(&column));
        let cells = |other: &StringRecord| -> Vec<(&str, String, String)> {
            let cell = |record: &StringRecord, i| record.get(i).unwrap_or_default().to_owned();
            let differs = |&&(column, i, j): &&(&str, usize, usize)| {
                is_compared(column)
                    && !agree(
                        row.get(i).unwrap_or_default(),
                        other.get(j).unwrap_or_default(),
                        tolerance,
                        floor,
                    )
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
