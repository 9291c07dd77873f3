//! Transposes a table that has a column for each year and a row for each series.

use super::cells::{Cell, Row};
use super::header::SEARCHED_ROWS;
use super::labels::{is_a_year, labelled};

/// Returns the years in a row after its first cell, if there are at least three and they are in order.
pub(super) fn years(row: &Row) -> Option<Vec<(usize, u32)>> {
    let filled = row.texts().enumerate().skip(1).filter(|(_, text)| !text.is_empty());
    // A column of units or notes may stand beside the years.
    let labels = filled.filter(|(_, text)| !text.starts_with(char::is_alphabetic) || is_a_year(text));
    let years: Vec<(usize, u32)> = labels
        .map(|(position, text)| Some((position, labelled(text).filter(|_| is_a_year(text))?)))
        .collect::<Option<_>>()?;
    let is_ordered = years.is_sorted_by(|a, b| a.1 < b.1) || years.is_sorted_by(|a, b| a.1 > b.1);
    (years.len() >= 3 && is_ordered && !is_a_year(row.text(0))).then_some(years)
}

/// Returns the position of the row of years, if the row under it is named and is not an age.
pub(super) fn find(rows: &[Row]) -> Option<usize> {
    let is_named = |row: &Row| row.text(0).contains(char::is_alphabetic) && labelled(row.text(0)).is_none();
    rows.windows(2).take(SEARCHED_ROWS).position(|pair| years(&pair[0]).is_some() && is_named(&pair[1]))
}

/// Returns a header and a row for each year of `year_row`, with a column for each row of `series`.
pub(super) fn transposed(year_row: &Row, series: &[Row]) -> Vec<Row> {
    let row = |first: Cell, position: usize| {
        let cells = series.iter().map(|row| row.cells.get(position).cloned().unwrap_or_default());
        Row { line: year_row.line, cells: [first].into_iter().chain(cells).collect() }
    };
    let years = years(year_row).into_iter().flatten();
    let by_year = years.map(|(position, _)| row(year_row.cells[position].clone(), position));
    [row(Cell::text("year"), 0)].into_iter().chain(by_year).collect()
}
