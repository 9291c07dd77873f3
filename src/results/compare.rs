//! Finds the first row in which a stored table differs from the same table of a rerun.

use super::parquet::csv_name;
use super::stored::Results;
use super::tables::{Assessment, ProfilePoint, Table};
use crate::error::Result;
use csv::StringRecord;

/// Columns that a later version may word differently. A procedure's `settings` also gain any key that
/// restores an earlier behaviour.
const PROSE_COLUMNS: [&str; 3] = ["caption", "message", "settings"];

/// The smallest scale for a relative comparison. Smaller values are negligible for any share or rate, so they
/// are compared as if they were this large.
const MIN_SCALE: f64 = 1e-3;

/// Columns that are not compared between versions if the estimated B / B_MSY is below `MIN_SCALE`. Such an
/// estimate is effectively zero, and its digits depend on where the optimiser stopped.
const ESTIMATE_DEPENDENT_COLUMNS: [&str; 3] = ["estimated_biomass", "estimated_f_ratio", "advice"];

/// Between versions, a likelihood profile is not compared where it is more than this many log-likelihood units from its
/// optimum. Those points lie outside the 95% interval, and the profile can be so steep there that rounding changes them.
const HIGHEST_COMPARED_PROFILE: f64 = 2.0;

/// Returns whether two cells are identical, or are numbers within the tolerance. The tolerance is relative to
/// the largest of the two magnitudes and `floor`.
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

/// Describes the first difference between the stored and fresh versions of a table, or returns `None` if they
/// agree.
///
/// `tolerance` is given only when another version of the program made the stored table. The rerun may then
/// have extra columns and rows.
pub fn first_difference(
    name: &str,
    stored: &Results,
    fresh: &Results,
    tolerance: Option<f64>,
) -> Result<Option<String>> {
    if !fresh.manifest.tables.contains_key(name) {
        return Ok(Some(format!("the rerun wrote no {name}")));
    }
    let table = csv_name(name);
    let open = |results: &Results| -> Result<_> {
        Ok(csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .from_reader(results.table_text(name)?)
            .into_byte_records()
            .map_while(Result::ok)
            .map(StringRecord::from_byte_record_lossy))
    };
    let (mut old, mut new) = (open(stored)?, open(fresh)?);
    let (header, fresh_header) = (old.next().unwrap_or_default(), new.next().unwrap_or_default());
    let mut columns = Vec::new();
    for (i, column) in
        header.iter().enumerate().filter(|(_, column)| tolerance.is_none() || !PROSE_COLUMNS.contains(column))
    {
        let Some(fresh_index) = fresh_header.iter().position(|heading| heading == column) else {
            return Ok(Some(format!("{name} has a column `{column}`, which the rerun lacks")));
        };
        columns.push((column, i, fresh_index));
    }
    let number_in = |row: &StringRecord, column: &str| {
        row.get(header.iter().position(|heading| heading == column)?)?.parse::<f64>().ok()
    };
    for (number, row) in (1..).zip(old) {
        // A bias or a difference can be near zero, where its Monte Carlo error is the better scale.
        let floor = number_in(&row, "mc_se").map_or(MIN_SCALE, |error| error.max(MIN_SCALE));
        let is_near_zero = table == Assessment::FILE
            && number_in(&row, "estimated_b_ratio").is_some_and(|ratio| ratio < MIN_SCALE);
        let is_far_out = table == ProfilePoint::FILE
            && number_in(&row, "below_top").is_some_and(|height| height > HIGHEST_COMPARED_PROFILE);
        let is_imprecise = |column: &str| {
            (is_near_zero && ESTIMATE_DEPENDENT_COLUMNS.contains(&column))
                || (is_far_out && column == "below_top")
        };
        let is_compared = |column: &str| !(tolerance.is_some() && is_imprecise(column));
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
        let location = || format!("{name} differs in row {number} (line {})", number + 1);
        let Some(next) = new.next() else {
            return Ok(Some(format!("{}, which the rerun lacks", location())));
        };
        let differing = cells(&next);
        let Some((column, stored_cell, fresh_cell)) = differing.first() else { continue };
        let is_another_row = |cells: &[(&str, String, String)]| {
            cells.iter().any(|(_, stored_cell, fresh_cell)| is_a_label(stored_cell) || is_a_label(fresh_cell))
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
                "{}, column `{column}`: {stored_cell:?} is stored, and the rerun gives {fresh_cell:?}",
                location()
            )));
        }
    }
    Ok(new
        .next()
        .filter(|_| tolerance.is_none())
        .map(|_| format!("{name} has fewer rows than the rerun's table")))
}
