//! Finds a table's column of years, and rewrites its cells as plain years.

use super::cells::{Cell, Row};
use super::dialect::Dialect;
use super::header::key_position;
use super::labels::{EARLIEST_YEAR, SpelledYear, USUAL_YEARS, is_a_year, labelled, normalised, spelled_year};
use super::numbers::Mark;
use std::collections::BTreeMap;

/// Other names for the column of years. They count only if the table has no column `year`.
const YEAR_NAMES: [&str; 12] =
    ["yr", "years", "año", "ano", "anno", "année", "annee", "jahr", "fishing year", "season", "date", "time"];

/// Renames the year column to `year`, or names the corner cell of a matrix `year` or `age`. Returns true if
/// the table has the column that `data.year_column` names.
pub(super) fn name_years(header: &mut Row, rows: &[Row], dialect: &Dialect) -> bool {
    let position_of =
        |header: &Row, name: &str| header.texts().position(|heading| normalised(heading) == normalised(name));
    if let Some(declared) = dialect.year_column.as_deref().and_then(|name| position_of(header, name)) {
        if let Some(other) = position_of(header, "year") {
            header.cells[other] = Cell::default();
        }
        header.cells[declared] = Cell::text("year");
        return true;
    }
    let corner = normalised(header.text(0));
    let is_a_corner = corner.is_empty() || (corner.contains("age") && corner.contains("year"));
    let is_a_late_label = |text: &str| labelled(text).is_some_and(|year| year >= EARLIEST_YEAR);
    let has_years_across = header.texts().skip(1).all(is_a_late_label);
    let holds_years = |&position: &usize| rows.iter().all(|row| is_a_year(row.text(position)));
    if has_years_across && (is_a_corner || (corner == "year" && !holds_years(&0))) {
        header.cells[0] = Cell::text("age");
    } else if is_a_corner
        && key_position(header, dialect).is_none()
        && rows.iter().all(|row| is_a_late_label(row.text(0)))
    {
        header.cells[0] = Cell::text("year");
    } else if position_of(header, "year").is_none() {
        let named = YEAR_NAMES.iter().filter_map(|name| position_of(header, name)).find(holds_years);
        let year = |row: &Row, position| labelled(row.text(position)).unwrap_or(0);
        let counts_years = |&position: &usize| {
            rows.len() > 1
                && holds_years(&position)
                && rows
                    .windows(2)
                    .all(|pair| year(&pair[0], position).abs_diff(year(&pair[1], position)) == 1)
        };
        let found =
            named.or(position_of(header, "yr")).or_else(|| (0..header.cells.len()).find(counts_years));
        found.into_iter().for_each(|position| header.cells[position] = Cell::text("year"));
    }
    false
}

/// Merges the rows of each year in a table whose column `time` has fractions of a year, as SPiCT's data have.
/// Returns a note, or `None` if there are no fractions or a series has two values in one year.
pub(super) fn merge_times(header: &Row, rows: &mut Vec<Row>) -> Option<String> {
    let position = header.texts().position(|name| normalised(name) == "time")?;
    let mut merged = BTreeMap::<u32, Row>::new();
    for row in rows.iter() {
        let time: f64 =
            row.text(position).parse().ok().filter(|&time| USUAL_YEARS.contains(&(time as u32)))?;
        let year = merged
            .entry(time as u32)
            .or_insert_with(|| Row { line: row.line, cells: vec![Cell::default(); row.cells.len()] });
        for (i, cell) in row
            .cells
            .iter()
            .enumerate()
            .filter(|&(i, cell)| i != position && !["", "NA"].contains(&&*cell.text))
        {
            std::mem::replace(year.cells.get_mut(i)?, cell.clone()).text.is_empty().then_some(())?;
        }
        year.cells[position] = Cell::exact(time.floor());
    }
    let has_fractions = rows.iter().any(|row| labelled(row.text(position)).is_none());
    (has_fractions && header.texts().all(|name| normalised(name) != "year")).then(|| {
        *rows = merged.into_values().collect();
        "each `time` is read as its year. Give an index its time of year with `timing`.".into()
    })
}

/// Returns the decimal mark that follows from a thousands separator in the years, as in `1,998`.
pub(super) fn mark_from_years(header: &Row, rows: &[Row]) -> Option<Mark> {
    let year = rows.first()?.text(header.texts().position(|name| normalised(name) == "year")?);
    let separator = year.chars().nth(1).filter(|_| year.len() == 5 && is_a_year(year))?;
    [(',', Mark::Point), ('.', Mark::Comma)]
        .into_iter()
        .find_map(|(sign, mark)| (sign == separator).then_some(mark))
}

/// Replaces each date, season or annotated year in the year column with its year. Returns a note if the rows
/// are seasons.
pub(super) fn simplify_years(header: &Row, rows: &mut [Row]) -> Option<String> {
    let position = header.texts().position(|name| normalised(name) == "year")?;
    let mut note = None;
    for cell in rows.iter_mut().map(|row| &mut row.cells[position]) {
        let prefixed = labelled(&cell.text)
            .filter(|_| cell.text.starts_with(char::is_alphabetic))
            .map(SpelledYear::Calendar);
        let Some(spelled) = spelled_year(&cell.text).or(prefixed) else { continue };
        if let SpelledYear::Season(year) = spelled {
            note.get_or_insert_with(|| {
                format!("each season is named by its first year, so `{}` is {year}.", cell.text)
            });
        }
        *cell = Cell::exact(spelled.year().into());
    }
    note
}
